"""How the time changes with the threads and with the size of the box."""

import statistics
import time
from dataclasses import replace

from benchmarks import cold_start
from benchmarks.machine import THREADS
from benchmarks.report import Report
from benchmarks.solutions import from_paper_table
from qttparquet._solver.arguments import check_request
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import start_workers
from tests.oracles.reference import PAPER_MODEL, Reference

_REPEATS = 3


def threads(report: Report) -> None:
    tol = 1e-6
    seconds: dict[int, list[float]] = {1: [], 2: []}
    errors = []
    for count in (1, 2, 2, 1):  # by turns, because a shared machine drifts
        run = cold_start.solve(PAPER_MODEL, tol=tol, threads=count)
        seconds[count].append(run.seconds_in_solve)
        errors.append(Reference("siam_paper_wide").distance(run.solution))
    one, two = map(statistics.mean, seconds.values())
    report.table("case", "one thread", "two", "ratio", "error")
    report.row(
        "anderson-1e-6",
        f"{one:.1f} s",
        f"{two:.1f} s",
        f"{one / two:.2f}",
        report.checked("threads", max(errors), tol),
    )


def box(report: Report) -> None:
    """Drives the loop by hand, since `solve` would choose another threshold for each box."""
    tol, threshold, sizes = 1e-3, 2e-5, (15, 30)
    request, irreducible = check_request(
        PAPER_MODEL, tol=tol, engine="cross-alone", threads=THREADS
    )
    with start_workers(THREADS) as workers:
        runs = [
            Iteration(
                replace(request, settings=replace(request.settings, R=R)), irreducible, workers
            )
            for R in sizes
        ]
        ramp = [threshold * 2**k for k in (6, 6, 6, 5, 4, 3, 2, 1, 0, 0)]
        times = [[_cycle(run, cut) for run in runs] for cut in ramp + [threshold] * _REPEATS]
        error = max(from_paper_table(run.solution()) for run in runs)
    small, large = map(statistics.median, zip(*times[len(ramp) :], strict=True))
    report.table("threshold", *(f"a cycle at R = {R}" for R in sizes), "ratio", "error")
    report.row(
        f"{threshold:g}",
        f"{small:.2f} s",
        f"{large:.2f} s",
        f"{large / small:.2f}",
        report.checked("box", error, tol),
    )


def _cycle(run: Iteration, threshold: float) -> float:
    run.control.threshold = threshold
    started = time.perf_counter()
    run.cycle()
    return time.perf_counter() - started
