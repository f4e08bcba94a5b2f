"""One run from its description to its file, with a checkpoint in between."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from qttparquet._cli.runfile import Run
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._solver.arguments import check_request
from qttparquet._solver.checkpoint import Checkpoint, OtherProblemError
from qttparquet._solver.solve import solve
from qttparquet._support import safe_writing
from qttparquet._support.hdf5 import DamagedError, is_hdf5
from qttparquet._support.ownership import owning, owning_new
from qttparquet._support.ranks import Ranks
from qttparquet._support.types import Entries

_SUFFIX = ".checkpoint.h5"


def checkpoint_beside(output: Path) -> Path:
    return output.parent / (output.name.removesuffix(".h5") + _SUFFIX)


def request_of(run: Run) -> Request:
    asked = {key: x for key, x in run.options.items() if key not in ("start", "checkpoint")}
    return check_request(run.model, **asked)[0]


@contextmanager
def owning_files(
    run: Run, output: Path | None, checkpoint: Path | None, overwrite: bool
) -> Iterator[None]:
    if output and checkpoint and output.resolve() == checkpoint.resolve():
        raise ValueError(f"the checkpoint and the result cannot both be {output}")
    with ExitStack() as owned:
        if output:
            owned.enter_context(owning_new(output, overwrite))
        if checkpoint:
            owned.enter_context(owning(checkpoint))
            _discard_if_useless(checkpoint, run, overwrite)
        yield


def _discard_if_useless(checkpoint: Path, run: Run, overwrite: bool) -> None:
    """One of the same problem is work worth keeping, and any other file is not ours to remove."""
    if not checkpoint.is_file():
        return
    try:
        Checkpoint(checkpoint, request_of(run))
    except (OtherProblemError, DamagedError) as error:
        is_empty = not checkpoint.stat().st_size
        if not (is_hdf5(checkpoint) or is_empty or checkpoint.name.endswith(_SUFFIX)):
            raise
        if not overwrite:
            error.add_note("--force removes it")
            raise
        safe_writing.remove(checkpoint)


def run_job(
    run: Run, output: Path | None, checkpoint: Path | None, progress: bool, ranks: Ranks
) -> Solution:
    """The checkpoint goes only once the result is safe."""
    options: Entries = dict(run.options, checkpoint=checkpoint, progress=progress, mpi=ranks)
    solution = solve(run.model, **options)
    if ranks.index:
        return solution
    if output:
        solution.save(output)
    if checkpoint:
        safe_writing.remove(checkpoint)
    return solution
