"""The processes of an MPI launcher, if they all work on the same thing."""

from typing import Any, TypeVar

Item = TypeVar("Item")


class Ranks:
    """Without a communicator, this process alone."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.index: int = 0 if communicator is None else communicator.rank
        self.count: int = 1 if communicator is None else communicator.size

    def gather(self, item: Item) -> list[Item]:
        """Those of all ranks, on each."""
        return [item] if self._communicator is None else list(self._communicator.allgather(item))
