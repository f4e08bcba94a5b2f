"""Error against time for the three engines, on the way to the infinite box."""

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
