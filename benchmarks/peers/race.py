"""Times rivals on one task, each with the number of threads that suits it."""

import math
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.machine import THREADS
from benchmarks.report import Report
from qttparquet.qtt import QTT

_ROUNDS = 2


class Rival(NamedTuple):
    settings: str
    work: Callable[[], QTT]


def threads_of_blas() -> int:
    """Those that a rival is given at the moment."""
    return min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def race(
    report: Report, rivals: Mapping[str, Rival], error: Callable[[QTT], float], allowed: float
) -> dict[str, float]:
    """Prints and returns the best time of each. They take turns, as a shared machine drifts."""
    best = dict.fromkeys(rivals, (math.inf, 0))
    results = {}
    for threads in [1, THREADS] * _ROUNDS:
        for name, rival in rivals.items():
            with threadpool_limits(threads):
                started = time.perf_counter()
                results[name] = rival.work()
                best[name] = min(best[name], (time.perf_counter() - started, threads))
    report.table("method", "settings", "threads", "rank", "time", "error")
    for name, (seconds, threads) in best.items():
        found = report.checked(name, error(results[name]), allowed)
        rank = max(results[name].bond_dims)
        report.row(name, rivals[name].settings, threads, rank, f"{seconds:.2f} s", found)
    return {name: seconds for name, (seconds, _) in best.items()}
