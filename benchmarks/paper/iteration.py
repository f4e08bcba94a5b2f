"""The self-consistent error of Γ_d with the "svd" engine, beside the dense engine."""

from collections.abc import Callable, Sequence
from functools import partial

import qttparquet as qp
from benchmarks.paper.vertices import EXACT, relative_error
from benchmarks.plotting import Curve, Panel
from qttparquet._models.model import Model
from qttparquet._parquet.vertices import Vertices
from qttparquet._solver.arguments import check_request
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import start_workers
from tests.oracles.distance import window_points
from tests.oracles.reference import PAPER_MODEL, Reference

_LARGEST_DENSE_R = 7

Error = Callable[[Vertices], float]


def atom(quick: bool) -> list[Panel]:
    def error(vertices: Vertices) -> float:
        points = window_points(vertices.box.R)
        return relative_error(vertices.gamma("d", points), EXACT.Gamma["d"](*points))

    model = qp.HubbardAtom(U=1, beta=1)
    if quick:
        return _panels("atom", model, error, (5, 7, 9), (25, 50, 100), cycles=12, mixing="anderson")
    return _panels("atom", model, error, (5, 7, 9, 11), (25, 50, 100, 200), cycles=30, mixing=0.5)


def anderson(quick: bool) -> list[Panel]:
    reference = Reference("siam_paper")

    def error(vertices: Vertices) -> float:
        return relative_error(vertices.gamma("d", reference.points), reference.values["Gamma_d"])

    if quick:
        return _panels(
            "Anderson", PAPER_MODEL, error, (7, 9, 11), (20, 40, 60), cycles=14, mixing=0.4
        )
    return _panels(
        "Anderson", PAPER_MODEL, error, (7, 9, 11, 13), (25, 50, 100, 200), cycles=60, mixing=0.4
    )


def _panels(
    name: str,
    model: Model,
    error: Error,
    sizes: Sequence[int],
    caps: Sequence[int],
    cycles: int,
    mixing: str | float,
) -> list[Panel]:
    errors = partial(_errors, model, error, cycles, mixing=mixing)
    by_cap = Panel(f"{name}, last cycle (dashed: grid)", "D", "error of Γ_d")
    by_cycle = Panel(f"{name}, D = {caps[-1]} (dashed: grid)", "cycle", "error of Γ_d")
    for R in sizes:
        dense = errors(R=R, engine="dense") if R <= _LARGEST_DENSE_R else None
        runs = [errors(R=R, engine="svd", max_bond=D) for D in caps]
        last = [run[-1] for run in runs]
        by_cap.curves.append(Curve(f"R = {R}", caps, last, dense and dense[-1:] * len(caps)))
        by_cycle.curves.append(Curve(f"R = {R}", range(1, cycles + 1), runs[-1], dense))
    return [by_cap, by_cycle]


def _errors(model: Model, error: Error, cycles: int, **options: object) -> list[float]:
    """Drives the solver's loop by hand, as `solve` shows no state before the last."""
    request, irreducible = check_request(model, tol=1e-6, **options)
    with start_workers(request.settings.threads) as workers:
        iteration = Iteration(request, irreducible, workers)
        errors = []
        for _ in range(cycles):
            iteration.cycle()
            errors.append(error(iteration.record().vertices))
    return errors
