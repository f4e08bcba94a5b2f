"""One run from its description to its file, with a checkpoint in between."""

from pathlib import Path

from qttparquet._cli.runfile import Run
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._solver.arguments import check_request
from qttparquet._solver.checkpoint import Checkpoint, OtherProblemError
from qttparquet._solver.solve import solve
from qttparquet._support import safe_writing
from qttparquet._support.ranks import Ranks
from qttparquet._support.types import Entries


def checkpoint_beside(output: Path) -> Path:
    return output.with_name(f"{output.name.removesuffix('.h5')}.checkpoint.h5")


def request_of(run: Run) -> Request:
    asked = {key: x for key, x in run.options.items() if key not in ("start", "checkpoint")}
    return check_request(run.model, **asked)[0]


def discard_if_of_other_problem(checkpoint: Path, run: Run) -> None:
    """One of the same problem is work worth keeping, and any other file is not ours to remove."""
    if checkpoint.is_file():
        try:
            Checkpoint(checkpoint, request_of(run))
        except OtherProblemError:
            safe_writing.remove(checkpoint)


def run_job(
    run: Run, output: Path | None, checkpoint: Path | None, progress: bool, ranks: Ranks
) -> Solution:
    """The checkpoint goes only once the result is safe."""
    if output and checkpoint and output.resolve() == checkpoint.resolve():
        raise ValueError(f"the checkpoint and the result cannot both be {output}")
    options: Entries = dict(
        run.options, checkpoint=checkpoint, progress=progress, mpi=ranks.count > 1
    )
    solution = solve(run.model, **options)
    if ranks.index:
        return solution
    if output:
        solution.save(output)
    if checkpoint:
        safe_writing.remove(checkpoint)
    return solution
