"""Error against time for plain grids and trains; and time against β for cones and trains."""

from dataclasses import replace

from benchmarks import cold_start
from benchmarks.machine import THREADS
from benchmarks.plotting import Curve, Panel, draw
from benchmarks.report import Report, in_seconds
from benchmarks.solutions import ATOM, from_closed_forms, from_paper_table
from tests.oracles.distance import distance
from tests.oracles.reference import PAPER_MODEL

# On a fixed box, `tol` lies a little below the box error, so that no cycle is spent in vain.
_ATOM: dict[str, list[dict[str, object]]] = {
    "dense": [{"R": R, "tol": 0.02 / 2**R} for R in (4, 5, 6, 7)],
    "svd": [{"R": R, "tol": 0.1 / 2**R} for R in (4, 5, 6)],
    "cross-alone": [{"tol": tol} for tol in (1e-2, 1e-3, 1e-4, 1e-5)],
}
_ANDERSON: dict[str, list[dict[str, object]]] = {
    "dense": [{"R": R, "tol": 0.2 / 2**R} for R in (5, 6, 7)],
    "svd": [{"R": R, "tol": 1 / 2**R} for R in (5, 6)],
    "cross-alone": [{"tol": tol} for tol in (1e-1, 1e-2, 1e-3)],
}
_COOLING_TOL, _BETAS = 1e-3, (10, 100, 1000, 10_000, 100_000)


def run(report: Report) -> None:
    report.table("model", "engine", "R", "tol", "time", "memory", "error")
    panels = []
    for name, model, error_of, ladders in (
        ("atom", ATOM, from_closed_forms, _ATOM),
        ("Anderson", PAPER_MODEL, from_paper_table, _ANDERSON),
    ):
        panels.append(Panel(name, "seconds", "error", scales=("log", "log")))
        for engine, ladder in ladders.items():
            times, errors = [], []
            for options in ladder:
                found = cold_start.solve(model, engine=engine, threads=THREADS, **options)
                solution = found.solution
                times.append(found.seconds_in_solve)
                errors.append(error_of(solution))
                report.row(
                    name,
                    engine,
                    solution.R,
                    f"{solution.tol:.0e}",
                    in_seconds(found.seconds_in_solve),
                    f"{found.gigabytes:.2f} GB",
                    report.checked(f"{name}, {engine}", errors[-1], solution.error_estimate),
                )
            panels[-1].curves.append(Curve(engine, times, errors))
    print()
    draw(panels, report.folder / "engines.png")


def temperature(report: Report) -> None:
    """One accuracy at all frequencies of the window, which for trains grows as β."""
    report.table("β", "engine", "time", "memory", "estimate", "distance from cones")
    curves = {engine: Curve(engine, _BETAS, []) for engine in ("cones", "cross")}
    for beta in _BETAS:
        model = replace(PAPER_MODEL, beta=beta)
        runs = {
            x: cold_start.solve(model, tol=_COOLING_TOL, engine=x, threads=THREADS) for x in curves
        }
        for engine, found in runs.items():
            curves[engine].y.append(found.seconds_in_solve)
            apart = distance(found.solution, runs["cones"].solution)
            report.row(
                beta,
                engine,
                in_seconds(found.seconds_in_solve),
                f"{found.gigabytes:.2f} GB",
                f"{found.solution.error_estimate:.1e}",
                report.checked(f"{engine} at β = {beta}", apart, _COOLING_TOL),
            )
    panel = Panel(f"tol = {_COOLING_TOL:g}", "β", "seconds", scales=("log", "log"))
    panel.curves.extend(curves.values())
    print()
    draw([panel], report.folder / "temperature.png")
