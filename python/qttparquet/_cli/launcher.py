"""Starts MPI for a command that may share its work."""

import os
import warnings
from functools import partial
from importlib import import_module

from qttparquet import _core
from qttparquet._cli.messages import Status, line
from qttparquet._support.ranks import Ranks, is_mpi_job, launched_ranks

_WAIT, _WAIT_PER_RANK = 15, 1
"""In seconds. Each rank has loaded Python by then, so this is only for how far they lag."""
_WAIT_VARIABLE = "QTTPARQUET_MPI_WAIT"


def join_ranks() -> Ranks:
    """MPI starts only once all ranks have come. One that failed on its way cannot tell the others,
    so they give up after a while.
    """
    if not is_mpi_job():
        return Ranks()
    named = os.environ.get(_WAIT_VARIABLE, "")
    if named and not (named.isdecimal() and 0 < int(named) < 10**6):
        raise ValueError(f"{_WAIT_VARIABLE} must be from 1 to 999999 seconds, got {named!r}")
    seconds = int(named or _WAIT + _WAIT_PER_RANK * launched_ranks())
    message = line(
        f"error: not all ranks came to share this lattice within {seconds} s. If one has failed, "
        "its message is above; if they solve other models, add --no-mpi; and if they are only "
        f"slow to start, set {_WAIT_VARIABLE} to more seconds"
    )
    start = partial(import_module, "mpi4py.MPI")
    try:
        return Ranks(_core.call_or_exit(start, seconds, message, Status.BAD_INPUT).COMM_WORLD)
    except (ImportError, RuntimeError) as error:
        message = f"each rank solves alone, as mpi4py or its MPI library is missing: {error}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return Ranks()
