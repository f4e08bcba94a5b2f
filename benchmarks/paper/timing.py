"""How the time of a channel transformation and of a Bethe-Salpeter equation grows, on one core."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.paper import vertices as v
from benchmarks.plotting import Curve, Panel


def times(quick: bool) -> list[Panel]:
    caps = [30, 45, 65, 100] if quick else [30, 45, 65, 100, 140, 200]
    sizes = [6, 9, 12, 15] if quick else [6, 8, 10, 12, 14, 16, 20]
    by_cap = Panel("R = 9 (dashed: D³ and D⁴)", "D", "seconds", scales=("log", "log"))
    by_size = Panel("D = 50 (dashed: a line)", "R", "seconds", scales=("linear", "linear"))
    for name, measure, power in (("ph to pp", _transformation, 3), ("BSE", _bethe_salpeter, 4)):
        seconds = [measure(9, D) for D in caps]
        slope = np.log(seconds[-1] / seconds[-2]) / np.log(caps[-1] / caps[-2])
        guide = seconds[-1] * (np.array(caps) / caps[-1]) ** power
        by_cap.curves.append(Curve(f"{name}, last slope {slope:.1f}", caps, seconds, guide))
        seconds = [measure(R, 50) for R in sizes]
        by_size.curves.append(
            Curve(name, sizes, seconds, np.polyval(np.polyfit(sizes, seconds, 1), sizes))
        )
    return [by_cap, by_size]


def _transformation(R: int, D: int) -> float:
    F = v.capped(v.vertex("F", "d", R), D)
    return _seconds(lambda: v.to_pairing(F, D))


def _bethe_salpeter(R: int, D: int) -> float:
    gamma, F = (v.capped(v.vertex(kind, "d", R), D) for kind in ("Gamma", "F"))
    v.bubble_train(R)
    return _seconds(lambda: v.bethe_salpeter(gamma, F, D))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
