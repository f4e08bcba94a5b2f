"""One run from its description to its file, with a checkpoint in between."""

from pathlib import Path
from typing import Any

from qttparquet import _atomic
from qttparquet._cli.runfile import Run
from qttparquet._solution import Solution
from qttparquet._solver import solve


def checkpoint_beside(output: Path) -> Path:
    return output.with_name(f"{output.name.removesuffix('.h5')}.checkpoint.h5")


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
