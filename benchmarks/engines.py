"""Error against time for plain grids and trains, on the way to the infinite box."""

import math
from dataclasses import replace

from benchmarks import cold_start
from benchmarks.machine import THREADS
from benchmarks.plotting import Curve, Panel, draw
from benchmarks.report import Report
from benchmarks.solutions import ATOM, from_closed_forms, from_paper_table
from tests.oracles.reference import PAPER_MODEL

# On a fixed box, `tol` lies a little below the box error, so that no cycle is spent in vain.
_ATOM: dict[str, list[dict[str, object]]] = {
    "dense": [{"R": R, "tol": 0.02 / 2**R} for R in (4, 5, 6, 7)],
    "svd": [{"R": R, "tol": 0.1 / 2**R} for R in (4, 5, 6)],
    "cross": [{"tol": tol} for tol in (1e-2, 1e-3, 1e-4, 1e-5)],
}
_ANDERSON: dict[str, list[dict[str, object]]] = {
    "dense": [{"R": R, "tol": 0.2 / 2**R} for R in (5, 6, 7)],
    "svd": [{"R": R, "tol": 1 / 2**R} for R in (5, 6)],
    "cross": [{"tol": tol} for tol in (1e-1, 1e-2, 1e-3)],
}
_COOLING_TOL, _ENERGY = 1e-3, 2
_BETAS = {"asymptotic": (10, 20, 40, 60), "cross": (10, 30, 100, 1000, 10_000)}


def run(report: Report) -> None:
    report.table("model", "engine", "R", "tol", "time", "memory", "error")
    panels = []
    for name, model, distance, ladders in (
        ("atom", ATOM, from_closed_forms, _ATOM),
        ("Anderson", PAPER_MODEL, from_paper_table, _ANDERSON),
    ):
        panels.append(Panel(name, "seconds", "error", scales=("log", "log")))
        for engine, ladder in ladders.items():
            times, errors = [], []
            for options in ladder:
                found = cold_start.solve(model, engine=engine, threads=THREADS, **options)
                solution = found.solution
                times.append(found.seconds)
                errors.append(distance(solution))
                report.row(
                    name,
                    engine,
                    solution.R,
                    f"{solution.tol:.0e}",
                    f"{found.seconds:.1f} s",
                    f"{found.gigabytes:.2f} GB",
                    report.checked(f"{name}, {engine}", errors[-1], solution.error_estimate),
                )
            panels[-1].curves.append(Curve(engine, times, errors))
    print()
    draw(panels, report.folder / "engines.png")


def temperature(report: Report) -> None:
    """One accuracy in a window of fixed energy, whose number of frequencies grows as β."""
    report.table("β", "window", "engine", "time", "memory", "estimate")
    panel = Panel(
        f"tol = {_COOLING_TOL:g} for |ν| < {_ENERGY}", "β", "seconds", scales=("log", "log")
    )
    for engine, betas in _BETAS.items():
        times = []
        for beta in betas:
            window = math.ceil(_ENERGY * beta / (2 * math.pi))
            found = cold_start.solve(
                replace(PAPER_MODEL, beta=beta),
                tol=_COOLING_TOL,
                engine=engine,
                window=window,
                threads=THREADS,
            )
            times.append(found.seconds)
            estimate = report.checked(
                f"{engine} at β = {beta}", found.solution.error_estimate, _COOLING_TOL
            )
            report.row(
                beta,
                window,
                engine,
                f"{found.seconds:.1f} s",
                f"{found.gigabytes:.2f} GB",
                estimate,
            )
        panel.curves.append(Curve(engine, betas, times))
    print()
    draw([panel], report.folder / "temperature.png")
