"""The correlation length, from the peak of a static χ."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from qttparquet._support.types import Integers, Reals

_NEAREST_FIRST = 32
"""The power of the distance in the weights: further momenta fix only what the nearest cannot."""


def correlation_length(
    chi: Callable[[Integers], Reals], peak: Integers, shape: tuple[int, ...], vectors: Reals
) -> float:
    """Fits 1/χ = (1 + ξ² (q - Q)²)/χ(Q), with Q anywhere between the momenta about `peak`.

    It is in units of the shortest lattice vector, and NaN unless χ falls off in every direction.
    """
    axes, lengths = np.flatnonzero(np.array(shape) > 1), np.linalg.norm(vectors, axis=1)
    if not len(axes) or not (top := float(chi(peak))) > 0:
        return math.nan
    steps = np.array([x for x in product((-1, 0, 1), repeat=len(axes)) if any(x)])
    momenta = peak[:, np.newaxis] + np.eye(len(shape), dtype=np.int64)[:, axes] @ steps.T
    rise = top / chi(momenta).clip(min=np.finfo(float).eps * top) - 1

    reciprocal = np.linalg.pinv(vectors[axes])
    distances = np.linalg.norm(reciprocal / np.linalg.norm(reciprocal, axis=0) @ steps.T, axis=0)
    weights = distances.clip(1, math.sqrt(2)) ** -_NEAREST_FIRST
    terms = np.c_[steps, (steps[:, :, np.newaxis] * steps[:, np.newaxis]).reshape(len(steps), -1)]
    fitted = np.linalg.lstsq(weights[:, np.newaxis] * terms, weights * rise, 1e-12)[0]
    slope, curvature = fitted[: len(axes)], fitted[len(axes) :].reshape(len(axes), -1)
    if not np.linalg.eigvalsh(curvature).min() > 0:
        return math.nan
    least = 1 - slope @ np.linalg.solve(curvature, slope) / 4
    widths = 2 * np.sin(np.pi / np.array(shape)[axes, np.newaxis])
    cell = vectors[axes] / widths / lengths.min()
    return (
        math.sqrt(np.trace(cell.T @ curvature @ cell) / len(axes) / least)
        if least > 0
        else math.nan
    )
