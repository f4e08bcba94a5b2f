"""One run from its description to its file, with a checkpoint in between."""

from pathlib import Path
from typing import Any

from qttparquet import _atomic
from qttparquet._checkpoint import Checkpoint, OtherProblemError
from qttparquet._cli.runfile import Run
from qttparquet._record import Problem
from qttparquet._solution import Solution
from qttparquet._solver import pose, solve


def checkpoint_beside(output: Path) -> Path:
    return output.with_name(f"{output.name.removesuffix('.h5')}.checkpoint.h5")


def problem_of(run: Run) -> Problem:
    asked = {key: x for key, x in run.options.items() if key not in ("start", "checkpoint")}
    return pose(run.model, **asked)[0]


def discard_if_of_other_problem(checkpoint: Path, run: Run) -> None:
    """One of the same problem is work worth keeping, and any other file is not ours to remove."""
    if checkpoint.is_file():
        try:
            Checkpoint(checkpoint, problem_of(run))
        except OtherProblemError:
            _atomic.remove(checkpoint)


def run_job(run: Run, output: Path | None, checkpoint: Path | None, progress: bool) -> Solution:
    """The checkpoint goes only once the result is safe."""
    if output and checkpoint and output.resolve() == checkpoint.resolve():
        raise ValueError(f"the checkpoint and the result cannot both be {output}")
    options: dict[str, Any] = dict(run.options, checkpoint=checkpoint, progress=progress)
    solution = solve(run.model, **options)
    if output:
        solution.save(output)
    if checkpoint:
        _atomic.remove(checkpoint)
    return solution
