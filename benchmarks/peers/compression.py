"""The atom's F_d as a fused train from samples, against the TT-cross of teneva.

The error is the largest at points of all scales in the box, over the largest value.
"""

from unittest.mock import patch

import numpy as np
import teneva

from benchmarks.paper.vertices import EXACT, interpolated, relative_error
from benchmarks.peers.race import Rival, race
from benchmarks.report import Report
from qttparquet import qtt
from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._engines.tensor import Truncation
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._support.types import Integers, Values
from tests.oracles.distance import window_points

R = 12
_HALF = 2 ** (R - 1)
_ALLOWED = 1e-6
_VERTEX = EXACT.F["d"]


def run(report: Report) -> None:
    points = window_points(R + 2)  # whose window is this box
    exact = _VERTEX(*points)
    threshold = 0.15 * _ALLOWED * abs(exact).max()
    rivals = {
        "cross engine": Rival("LU sweeps, threshold 1.5e-7", lambda: _by_engine(threshold)),
        "`interpolate`": Rival(
            "tol = 4e-6", lambda: interpolated(_VERTEX, R, 4e-6, layout="fused")
        ),
        "teneva": Rival("one double sweep from rank 110", _by_teneva),
    }
    seconds = race(report, rivals, lambda t: relative_error(t(*points + _HALF), exact), _ALLOWED)
    report.table("teneva's time over that of", "ratio")
    for name in ("`interpolate`", "cross engine"):
        ratio = seconds["teneva"] / seconds[name]
        report.row(name, f"{ratio:.1f}")


def _by_engine(threshold: float) -> qtt.QTT:
    engine = CrossEngine(Box(R), is_complex=False, max_bond=None)
    result = engine.store(
        engine.sample(_VERTEX, engine.box.axes(OF_VERTEX)), Truncation("F", threshold)
    )
    return result.to_train(engine.box)


def _by_teneva() -> qtt.QTT:
    places = 1 << np.arange(R)[::-1]

    def vertex(digits: Integers) -> Values:
        return _VERTEX(*(((digits >> bit) & 1) @ places - _HALF for bit in (2, 1, 0)))

    start = teneva.rand([8] * R, 110, seed=0)
    # Its measure of the change in a sweep takes the memory of rank⁴ numbers, over 20 GB here.
    with patch.object(teneva, "accuracy", return_value=1.0):
        return qtt.QTT(teneva.cross(vertex, start, nswp=1, dr_min=30, dr_max=30, info={}))
