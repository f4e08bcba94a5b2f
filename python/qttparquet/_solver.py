"""The one call that solves a model."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qttparquet._checkpoint import Checkpoint
from qttparquet._irreducible import Irreducible, choose_irreducible
from qttparquet._iteration import Iteration
from qttparquet._mixing import Mixing
from qttparquet._models import Model
from qttparquet._progress import Report, reporter
from qttparquet._record import Problem
from qttparquet._settings import MAX_ITERATIONS, settle
from qttparquet._solution import Solution
from qttparquet._workers import start_workers

DEFAULT_TOL = 1e-4


def solve(
    model: Model,
    tol: float = DEFAULT_TOL,
    *,
    R: int | None = None,
    engine: str = "cross",
    max_bond: int | None = None,
    irreducible: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    boundary: str = "periodic",
    mixing: Mixing | str | float | None = None,
    max_iterations: int = MAX_ITERATIONS,
    start: Solution | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: bool | Report | None = None,
) -> Solution:
    """Solves the parquet equations of a model.

    >>> import qttparquet as qp
    >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), tol=1e-2)
    >>> print(f"{solution.Gamma['d'](0, -1, 0):.1f}")
    0.8

    Args:
        model: A `HubbardAtom` or an `AndersonImpurity`.
        tol: The accuracy. For indices within ±2^(R-3), every vertex is within `tol` times the
            largest vertex value of the infinite-box solution, and Σ within `tol`·|U|.
        R: The box holds 2^R frequencies on each axis. By default it follows from `tol`; if it is
            given, `tol` refers to the solution on that box.
        engine: "cross" for tensor trains that are truncated in the max norm, "svd" for the scheme
            of Rohshap et al., or "dense" for plain grids.
        max_bond: A cap on the bond dimensions of the vertices.
        irreducible: "exact" for the half-filled atom's own Λ, which is its default; "parquet" for
            the bare interaction; or your own, as a mapping from the channels to functions of
            (n, n', m) or to arrays, or as an .npz or HDF5 file of such arrays.
        boundary: Whether a vertex beyond the box is "periodic", or zero ("open").
        mixing: "anderson" (the default), "linear", the weight of linear mixing, an
            `AndersonMixing` or a `LinearMixing`.
        max_iterations: The most cycles to run.
        start: A solution to continue from, of any model, box, engine and `tol`.
        checkpoint: A file that is rewritten after each cycle. If it exists, the run resumes.
        threads: By default the available cores, up to OMP_NUM_THREADS.
        progress: True for a display on standard error, or a function that is given each `Cycle`.

    Raises:
        ConvergenceError: If the iteration diverges, stalls or runs out of cycles.
        ValueError: Before any work, if an argument is bad or `tol` cannot be met.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be True, False or a function, got {progress!r}")
    if not (start is None or isinstance(start, Solution)):
        raise TypeError(f"start must be a Solution, got {start!r}")
    if not (checkpoint is None or isinstance(checkpoint, str | os.PathLike)):
        raise TypeError(f"checkpoint must be the name of a file, got {checkpoint!r}")
    problem, vertex = pose(
        model,
        tol=tol,
        R=R,
        engine=engine,
        max_bond=max_bond,
        irreducible=irreducible,
        boundary=boundary,
        mixing=mixing,
        max_iterations=max_iterations,
        threads=threads,
    )
    settings = problem.settings
    file = None if checkpoint is None else Checkpoint(Path(checkpoint), problem)
    _warn(problem.doubts)
    with reporter(progress, settings) as report, start_workers(settings.threads) as workers:
        iteration = Iteration(problem, vertex, workers)
        if file is not None and file.record is not None:
            iteration.resume(file.record)
        else:
            iteration.begin(start._record if start else None)
        solution = iteration.run(report, file)
    _warn(message for message in solution.warnings if message not in problem.doubts)
    return solution


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def pose(
    model: Model, tol: object = DEFAULT_TOL, irreducible: object = None, **options: object
) -> tuple[Problem, Irreducible]:
    """Checks the arguments of `solve` that say what is to be solved, and how."""
    settings = settle(model, tol=tol, **options)
    vertex = choose_irreducible(irreducible, model, settings.box, settings.tol)
    signature = np.zeros(0, complex) if vertex.given is None else vertex.given.signature()
    return Problem(model, settings, vertex.name, signature, vertex.doubts), vertex
