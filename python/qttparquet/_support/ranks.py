"""The processes of an MPI launcher, if they all work on the same thing."""

import os
import socket
import warnings
from typing import Any, TypeVar

Item = TypeVar("Item")

_RANK_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def is_mpi_job() -> bool:
    """Whether a launcher started several copies of this program."""
    return any(os.environ.get(name, "1") != "1" for name in _RANK_COUNTS)


class Ranks:
    """Without a communicator, this process alone."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.index: int = 0 if communicator is None else communicator.rank
        self.count: int = 1 if communicator is None else communicator.size

    @classmethod
    def sharing(cls, job: str) -> "Ranks":
        """Every rank must call it. They work together if they all name the same job."""
        if not is_mpi_job():
            return cls()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            message = f"each rank solves alone, as mpi4py or its MPI library is missing: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return cls()
        world = cls(MPI.COMM_WORLD)
        return world if len(set(world.gather(job))) == 1 else cls()

    def gather(self, item: Item) -> list[Item]:
        """Those of all ranks, on each."""
        return [item] if self._communicator is None else list(self._communicator.allgather(item))

    def on_these_cores(self) -> int:
        """How many ranks share them with this one. Every rank must call it."""
        host, cores = socket.gethostname(), usable_cores()
        return sum(x == host and bool(theirs & cores) for x, theirs in self.gather((host, cores)))
