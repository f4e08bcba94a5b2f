"""Whole solutions from a cold start with default settings, each with its true error."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.machine import THREADS, dgemm_speed
from benchmarks.report import Report, in_seconds
from tests.oracles.distance import distance, window_points
from tests.oracles.reference import (
    BETHE_MODEL,
    COLD_MODEL,
    DOPED_MODEL,
    KONDO_MODEL,
    PAPER_MODEL,
    Reference,
)

ATOM = qp.HubbardAtom(U=1, beta=1)


class Case(NamedTuple):
    model: qp.HubbardAtom | qp.AndersonImpurity
    tol: float
    error: Callable[[qp.Solution], float]
    engine: str = "cones"


def from_closed_forms(solution: qp.Solution) -> float:
    """On cones, at indices up to 1e9."""
    R = 33 if solution.engine == "cones" else solution.R
    return distance(solution, solution.model.exact, window_points(R))


from_paper_table = Reference("siam_paper").distance
_from_wide_table = Reference("siam_paper_wide").distance

_ON_BOTH = {
    "anderson-1e-4": Case(PAPER_MODEL, 1e-4, _from_wide_table),
    "bethe-1e-3": Case(BETHE_MODEL, 1e-3, Reference("siam_bethe").distance),
    "cold-1e-4": Case(COLD_MODEL, 1e-4, Reference("siam_cold").distance),
    "doped-1e-4": Case(DOPED_MODEL, 1e-4, Reference("siam_doped").distance),
    "atom-1e-6": Case(ATOM, 1e-6, from_closed_forms),
    "hard-1e-3": Case(qp.HubbardAtom(U=2.3, beta=1.55), 1e-3, from_closed_forms),
}
CASES = {
    **_ON_BOTH,
    "anderson-1e-6": Case(PAPER_MODEL, 1e-6, _from_wide_table),
    "kondo-1e-3": Case(KONDO_MODEL, 1e-3, Reference("siam_kondo").distance),
    **{f"cross-{name}": case._replace(engine="cross") for name, case in _ON_BOTH.items()},
}


def run(report: Report, names: Sequence[str]) -> None:
    report.table("case", "cycles", "nodes or rank", "time", "memory", "error", "estimate", "dgemm")
    for name in names:
        case, before = CASES[name], dgemm_speed()
        found = cold_start.solve(case.model, tol=case.tol, engine=case.engine, threads=THREADS)
        solution, speed = found.solution, (before + dgemm_speed()) / 2
        report.row(
            name,
            solution.iterations,
            max(solution.history[-1].ranks.values(), default=""),
            in_seconds(found.seconds_in_solve),
            f"{found.gigabytes:.2f} GB",
            report.checked(name, case.error(solution), case.tol if solution.converged else 0),
            f"{solution.error_estimate:.1e}",
            f"{speed:.0f}",
        )
