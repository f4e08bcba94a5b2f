"""The temperature at which an eigenvalue reaches 1, from its values at others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._domain.panels import lagrange
from qttparquet._support.types import Reals

_APART = 1.12
"""The least ratio of two temperatures from which to take a slope."""
_CAUTION = 1.5
"""Times the distance of a line's root from that of a parabola."""


class Point(NamedTuple):
    T: float
    eigenvalue: float
    error: float


class Crossing(NamedTuple):
    T: float
    error: float
    slope: float
    """-dλ/d ln T"""
    nearest: Point


def crossing(points: Sequence[Point], is_pairing: bool, is_critical: bool) -> Crossing | None:
    """None unless the eigenvalue rises as T falls, and would reach 1 above T = 0.

    For pairs it is a line in ln T, and for an order 1 - λ is one in T. With critical fluctuations
    1 - λ goes as (T - Tc)^γ, and the error covers each γ from 1 to 2.
    """
    chosen = [min(points, key=lambda x: abs(1 - x.eigenvalue))]
    for point in sorted(points, key=lambda x: abs(math.log(x.T / chosen[0].T))):
        if all(max(point.T / x.T, x.T / point.T) >= _APART for x in chosen):
            chosen.append(point)
    if len(chosen) < 2:
        return None
    T, eigenvalues, errors = np.array(chosen[:3]).T
    slope = (eigenvalues[0] - eigenvalues[1]) / math.log(T[1] / T[0])
    if slope <= 0:
        return None
    x, gaps = np.log(T) if is_pairing else T, 1 - eigenvalues
    roots = [_root(x, gaps, errors)]
    if is_critical and gaps.min() > 0:
        roots.append(_root(x, np.sqrt(gaps), errors / 2 / np.sqrt(gaps)))
    middles, widths = np.transpose(roots)
    low, high = (middles - widths).min(), (middles + widths).max()
    found = middles.mean()
    if is_pairing:
        low, found, high = np.exp(np.clip([low, found, high], -700, 700))
    if found <= 0:
        return None
    # It lies below each temperature at which the eigenvalue is surely short of 1.
    high = min([high, *(x.T for x in points if found < x.T and x.eigenvalue + x.error < 1)])
    return Crossing(float(found), float(max(high - found, found - max(low, 0))), slope, chosen[0])


def _root(x: Reals, y: Reals, errors: Reals) -> tuple[float, float]:
    """Of the line through the first two points. A third tells its curvature."""
    slopes = np.diff(y) / np.diff(x)
    root = x[0] - y[0] / slopes[0]
    (weights,) = lagrange(x[np.newaxis], np.array([root]))
    curvature = _CAUTION * abs(weights @ y / slopes[0]) if len(x) > 2 else abs(root - x[0])
    return root, curvature + np.abs(weights) @ errors / abs(slopes[0])
