"""The atom's closed forms as trains, and the paper's operations on them in the public library."""

from collections.abc import Callable
from functools import cache

import numpy as np

import qttparquet as qp
from qttparquet import qtt
from qttparquet._support.types import Integers, Values
from tests.oracles.distance import window_points

EXACT = qp.HubbardAtom(U=1, beta=1).exact


def interpolated(
    f: Callable[..., Values],
    R: int,
    tol: float,
    variables: int = 3,
    layout: str = "interleaved",
    max_bond: int | None = None,
) -> qtt.QTT:
    """Of a function of signed indices."""
    half = 2 ** (R - 1)
    return qtt.interpolate(
        lambda *x: f(*(i - half for i in x)), R, variables, tol, layout, max_bond=max_bond
    )


@cache
def vertex(kind: str, channel: str, R: int, layout: str = "interleaved") -> qtt.QTT:
    return interpolated(getattr(EXACT, kind)[channel], R, 1e-7, layout=layout)


def capped(train: qtt.QTT, D: int) -> qtt.QTT:
    """In the max norm, as an interpolation with that cap would be."""
    return train.truncate(0, D, "cross")


def bubble(k: Integers, m: Integers) -> Values:
    return (EXACT.green(k) * EXACT.green(k + m)).real


def relative_error(found: Values, exact: Values) -> float:
    return float(abs(found - exact).max() / abs(exact).max())


def window_error(train: qtt.QTT, exact: Callable[..., Values]) -> float:
    points = window_points(train.bits)
    return relative_error(train(*points + 2 ** (train.bits - 1)), exact(*points))


def to_pairing(F: qtt.QTT, D: int | None) -> qtt.QTT:
    """From ph to pp notation in the paper's two steps, by way of the transverse channel."""
    half = 2 ** (F.bits - 1)
    for A, b in [
        ([[1, 0, 0], [1, 0, 1], [-1, 1, 0]], [0, half, half]),
        ([[1, 0, 0], [0, -1, -1], [-1, 1, 0]], [0, half - 1, half]),
    ]:
        F = qtt.contract(qtt.MPO.affine(A, b, F.bits, layout=F.layout), F, 0 if D else 1e-9, D)
    return F


@cache
def bubble_train(R: int) -> qtt.QTT:
    """χ0(k, m) as a function of (n, k, m)."""
    return interpolated(lambda _, k, m: bubble(k, m), R, 1e-10).truncate(1e-9)


def bethe_salpeter(gamma: qtt.QTT, F: qtt.QTT, D: int) -> qtt.QTT:
    return qtt.matmul(qtt.multiply(gamma, bubble_train(F.bits), 0, D), F, 0, D)


def schwinger_dyson(up_down: qtt.QTT, D: int) -> qtt.QTT:
    """Im Σ"""
    R = up_down.bits
    leg = qtt.multiply(up_down, bubble_train(R), 0, D).sum(1)
    green = interpolated(lambda n, m: EXACT.green(n + m).imag, R, 1e-10, variables=2)
    return -qtt.multiply(leg, green, 1e-9).sum(1)


def indices(R: int) -> Integers:
    return np.arange(-(2 ** (R - 1)), 2 ** (R - 1))
