"""The processes of an MPI launcher, if they all work on the same thing."""

import os
import pickle
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

Item = TypeVar("Item")

_RANK_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LOCAL_RANK_COUNTS = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE")


class OtherRankError(RuntimeError):
    """A rank that shared the work has failed."""


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def launched_ranks() -> int:
    """How many copies of this program a launcher started."""
    return _largest_of(_RANK_COUNTS)


def is_mpi_job() -> bool:
    return launched_ranks() > 1


def _largest_of(variables: tuple[str, ...]) -> int:
    counts = (os.environ.get(name, "") for name in variables)
    return max([1, *(int(count) for count in counts if count.isdecimal())])


class Ranks:
    """Without a communicator, this process alone.

    `gather` is the only exchange, so that the notice of a failure fits wherever the others wait.
    """

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.index: int = 0 if communicator is None else communicator.rank
        self.count: int = 1 if communicator is None else communicator.size
        self._replies: list[bytes | str] = []
        """Of the last exchange: items as bytes, and failures as text."""

    def sharing(self, job: str) -> "Ranks":
        """They work together if they all name the same job."""
        return self if len(set(self.gather(job))) == 1 else Ranks()

    @contextmanager
    def together(self) -> Iterator[None]:
        """If one rank fails within it, all do."""
        try:
            yield
        except BaseException as error:
            if self._communicator is not None and not self._failure():
                self._exchange(f"rank {self.index} failed: {str(error) or type(error).__name__}")
            raise
        self.gather(None)

    def gather(self, item: Item) -> list[Item]:
        """Those of all ranks, on each."""
        if self._communicator is None:
            return [item]
        self._exchange(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        if failure := self._failure():
            raise OtherRankError(failure)
        replies, self._replies = self._replies, []
        return [pickle.loads(reply) for reply in replies if isinstance(reply, bytes)]

    def on_these_cores(self) -> int:
        """How many ranks share them with this one. Every rank must call it."""
        host, cores = socket.gethostname(), usable_cores()
        if self._communicator is None and len(cores) == os.cpu_count():  # it is not pinned
            return _largest_of(_LOCAL_RANK_COUNTS)
        return sum(x == host and bool(theirs & cores) for x, theirs in self.gather((host, cores)))

    def _exchange(self, message: bytes | str) -> None:
        self._replies.clear()
        # No line of Python lies between receiving and storing, so a signal cannot lose a notice.
        self._replies.extend(chain.from_iterable(map(self._communicator.allgather, [message])))

    def _failure(self) -> str | None:
        return next((reply for reply in self._replies if isinstance(reply, str)), None)
