"""Whole solutions from a cold start with default settings, each with its true error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.machine import THREADS, dgemm_speed
from benchmarks.report import Report
from tests.oracles.defect import defect
from tests.oracles.distance import distance
from tests.oracles.reference import BETHE_MODEL, DOPED_MODEL, PAPER_MODEL, Reference, slope_of_sigma

ATOM = qp.HubbardAtom(U=1, beta=1)


class Case(NamedTuple):
    model: qp.HubbardAtom | qp.AndersonImpurity
    tol: float
    error: Callable[[qp.Solution], float]
    engine: str = "cross"


def from_closed_forms(solution: qp.Solution) -> float:
    return distance(solution, solution.model.exact)


def from_series(solution: qp.Solution) -> float:
    """Of Im Σ at the lowest frequency, or the defect if that is larger."""
    model = solution.model
    slope = slope_of_sigma(model.U / (math.pi * model.bath.gamma))
    error = abs(solution.sigma(0).imag + slope * math.pi / model.beta) / model.U
    return max(error, defect(solution))


from_paper_table = Reference("siam_paper").distance

CASES = {
    "asymptotic-anderson-1e-3": Case(PAPER_MODEL, 1e-3, from_paper_table, "asymptotic"),
    "asymptotic-anderson-1e-4": Case(PAPER_MODEL, 1e-4, from_paper_table, "asymptotic"),
    "asymptotic-doped-1e-4": Case(
        DOPED_MODEL, 1e-4, Reference("siam_doped").distance, "asymptotic"
    ),
    "asymptotic-bethe-1e-3": Case(
        BETHE_MODEL, 1e-3, Reference("siam_bethe").distance, "asymptotic"
    ),
    "asymptotic-strong-3e-3": Case(
        replace(PAPER_MODEL, U=5), 3e-3, Reference("siam_flat5").distance, "asymptotic"
    ),
    "bethe-1e-3": Case(BETHE_MODEL, 1e-3, Reference("siam_bethe").distance),
    "anderson-1e-3": Case(PAPER_MODEL, 1e-3, from_paper_table),
    "anderson-1e-4": Case(PAPER_MODEL, 1e-4, from_paper_table),
    "anderson-1e-5": Case(PAPER_MODEL, 1e-5, from_paper_table),
    "cold-1e-4": Case(qp.AndersonImpurity(1, 1000, PAPER_MODEL.bath), 1e-4, defect),
    "wide-1e-4": Case(qp.AndersonImpurity(0.4 * math.pi, 1000, qp.WideBand(1)), 1e-4, from_series),
    "doped-1e-4": Case(DOPED_MODEL, 1e-4, Reference("siam_doped").distance),
    "atom-1e-3": Case(ATOM, 1e-3, from_closed_forms),
    "atom-1e-6": Case(ATOM, 1e-6, from_closed_forms),
    "atom-1e-8": Case(ATOM, 1e-8, from_closed_forms),
    "hard-1e-3": Case(qp.HubbardAtom(U=2.3, beta=1.55), 1e-3, from_closed_forms),
}


def run(report: Report, names: Sequence[str]) -> None:
    report.table(
        "case", "R", "window", "cycles", "rank", "time", "memory", "error", "estimate", "dgemm"
    )
    for name in names:
        case, before = CASES[name], dgemm_speed()
        solution, seconds, gigabytes = cold_start.solve(
            case.model, tol=case.tol, engine=case.engine, threads=THREADS
        )
        speed = (before + dgemm_speed()) / 2
        report.row(
            name,
            solution.R,
            solution.window,
            solution.iterations,
            max(solution.history[-1].ranks.values(), default=""),
            f"{seconds:.{int(seconds < 10)}f} s",
            f"{gigabytes:.2f} GB",
            report.checked(name, case.error(solution), case.tol if solution.converged else 0),
            f"{solution.error_estimate:.1e}",
            f"{speed:.0f}",
        )
