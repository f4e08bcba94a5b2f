"""The correlation length, from the peak of a static χ.

A peak of width 1/ξ overlaps the less with a shifted copy of itself, the longer ξ is. So ξ is the
length for which the form of Ornstein and Zernike, 1/(1 + ξ² (q - Q)²), overlaps as much as χ does,
on the same momenta. That measures the flanks, which stay steep where the top is flat or splits.
"""

import math

import numpy as np

from qttparquet._domain.space.cell import SAME_LENGTH, Cell, neighbourhood
from qttparquet._dyson.filling import rising_root
from qttparquet._support.types import Integers, Reals

_POWER = 3
"""Of χ. With less the background counts, and with more only the flat top of a split peak."""
_ROUND_OFF, _FLAT = 1e-9, 1e-6
"""The second is relative. A smaller fall of χ is lost in an overlap, which has its square."""


def correlation_length(chi: Reals, cell: Cell) -> float:
    """Within the layers, in units of the first axis; NaN if there is no peak.

    `chi` has the whole zone, with an axis for each direction.
    """
    shape = np.array(chi.shape)
    k = np.indices(chi.shape).reshape(len(shape), -1).T
    peak, steps = k[chi.argmax()], _nearest_steps(cell, chi.shape)
    if (steps % shape).any():
        k = k[np.abs(np.sin(np.pi * (k - peak) / shape @ cell.axes[2:].T)).sum(axis=1) < _ROUND_OFF]
    else:  # a chain along the third axis
        steps = neighbourhood(len(shape))[1:] * (shape > 1)
    shifted = np.r_[[k], k + steps[:, np.newaxis]]
    if not chi.max() > 0 or np.ptp(chi[*k.T]) < _FLAT * chi.max():
        return math.nan
    heights = (chi / chi.max()).clip(min=_ROUND_OFF)
    overlap = _overlap(heights[*np.moveaxis(shifted % shape, -1, 0)])
    summit = peak / shape + _to_summit(cell, steps / shape, heights[*((peak + steps) % shape).T])
    squares = _squared_distances(cell, shifted / shape - summit)

    def excess(log_length: float) -> float:
        return overlap - _overlap(1 / (math.exp(-2 * log_length) + squares))

    longest = math.log(_ROUND_OFF**-0.5)
    return math.exp(rising_root(excess, 0, 0.5)) if excess(longest) > 0 else float(shape.max())


def _overlap(heights: Reals) -> float:
    """The mean of the first row's with each of the others."""
    own, *others = heights**_POWER
    return float(np.mean(others @ own) / (own @ own))


def _nearest_steps(cell: Cell, shape: tuple[int, ...]) -> Integers:
    basis = cell.steps_in_layer(shape)
    steps = neighbourhood(len(basis))[1:] @ basis
    lengths, longest = (np.linalg.norm(x / shape @ cell.reciprocal, axis=1) for x in (steps, basis))
    return np.asarray(steps[lengths <= (1 + SAME_LENGTH) * longest.max()])


def _squared_distances(cell: Cell, q: Reals) -> Reals:
    """q² near zero, but periodic as χ is: a sum over the bonds a, b and a + b, after Selling."""
    bonds, axes = cell.axes, cell.axes @ cell.vectors
    inverse = np.linalg.inv(axes[:2] @ axes[:2].T)
    weights = np.r_[inverse.diagonal(), np.linalg.norm(axes[2:], axis=1) ** -2.0]
    if len(bonds) > 1:
        weights[:2] -= inverse[0, 1]
        bonds, weights = np.r_[bonds, [bonds[0] + bonds[1]]], np.r_[weights, inverse[0, 1]]
    return np.asarray(4 * np.sin(np.pi * q @ bonds.T) ** 2 @ weights)


def _to_summit(cell: Cell, steps: Reals, heights: Reals) -> Reals:
    """From the highest momentum, by a round parabola through 1/χ at these steps from it."""
    moves = (steps % 1).any(axis=1)
    q = steps[moves] @ cell.reciprocal
    terms = np.c_[(q**2).sum(axis=1), -2 * q]
    curvature, *tilt = np.linalg.lstsq(terms, 1 / heights[moves] - 1, _ROUND_OFF)[0]
    return np.asarray(cell.vectors @ tilt / (2 * np.pi * max(curvature, _ROUND_OFF)))
