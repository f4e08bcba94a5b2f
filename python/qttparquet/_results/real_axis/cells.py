"""The real frequencies that a user asks for, each with the cell that it stands for."""

from collections.abc import Callable

import numpy as np

from qttparquet._support.types import Integers, Reals, Values

_FEWEST = 16
"""Fewer frequencies are single points and no grid, and so do not share their range among them."""
_ABOVE = 1e-13
"""Times the largest frequency. It puts a pole or a cut below the axis."""
_SMOOTH = 1e-2
"""Relative: a function that a parabola holds so well across a cell has no peak within it."""
_AT_ONCE = 64
"""Cells whose contours are evaluated together, which bounds the memory."""


def _gauss(edges: Reals) -> tuple[Reals, Reals]:
    """The nodes and weights of six points between each two."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    halves = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


_LEG, _ROOF = _gauss(np.r_[0, np.geomspace(1e-3, 1, 6)]), _gauss(np.array([0.0, 1.0]))
"""A leg is graded, as a pole may lie next to its foot."""


class Cells:
    def __init__(self, omega: Reals, broadening: float = 0) -> None:
        """`omega` rises."""
        self.omega, self.broadening = omega, broadening
        self.is_grid = len(omega) >= _FEWEST
        halves = np.diff(omega).clip(max=np.ptp(omega) / (_FEWEST - 1)) / 2
        halves = np.pad(halves, 1, "edge") if self.is_grid else np.zeros(len(omega) + 1)
        self.low, self.high = omega - halves[:-1], omega + halves[1:]
        self._height = broadening + _ABOVE * (np.abs(omega).max() or 1)
        self.z: Values = omega + 1j * self._height

    @property
    def with_edges(self) -> Values:
        return np.concatenate([self.omega, self.low, self.high]) + 1j * self._height

    def values(self, function: Callable[[Values], Values]) -> Values:
        """Of one that is analytic above the axis, with a row for each member.

        Where it has a peak that is narrower than a cell, its imaginary part is the mean over that.
        Such a peak may hide from the axis, but shows from half a cell above it.
        """
        if not self.is_grid:
            return function(self.z)
        below, beyond, rise = self.low - self.omega, self.high - self.omega, self.high - self.low
        found = function(np.r_[self.with_edges, self.z + 0.5j * rise])
        centre, low, high, above = np.split(found, 4, axis=-1)
        left, right = (low - centre) / below, (high - centre) / beyond
        parabola = centre + 0.5j * rise * (left + (right - left) * (0.5j * rise - below) / rise)
        is_sharp = np.abs(above - parabola) > _SMOOTH * np.abs(above.imag)
        sharp, values = np.flatnonzero(is_sharp.any(axis=0)), centre.copy()
        for at in np.array_split(sharp, 1 + len(sharp) // _AT_ONCE) if len(sharp) else ():
            mean = self._mean(function, at).imag
            values[:, at] = centre.real[:, at] + 1j * np.where(
                is_sharp[:, at], mean, centre.imag[:, at]
            )
        return values

    def _mean(self, function: Callable[[Values], Values], at: Integers) -> Values:
        """Along a contour that goes up from one edge, across, and down to the other."""
        low, high = (x[at, np.newaxis] + 1j * self._height for x in (self.low, self.high))
        (up, of_up), (across, of_across), rise = _LEG, _ROOF, high - low
        z = np.hstack([low + 1j * rise * up, low + rise * (1j + across), high + 1j * rise * up])
        values = function(z.ravel()).reshape(-1, *z.shape)
        return np.asarray(values @ np.r_[1j * of_up, of_across, -1j * of_up])

    def spectrum(self, inverse: Values) -> Reals:
        """-Im G/π from 1/G at `with_edges`, on the last axis.

        A peak that is narrower than its cell is averaged over it, and so keeps its weight. For that
        1/G is linear in the cell, as in the tetrahedron method.
        """
        centre, low, high = np.split(self.causal(inverse), 3, axis=-1)
        is_sharp = np.abs(high - low) > centre.imag
        mean = linear_mean(low, high)
        return np.asarray(-np.where(is_sharp, mean, 1 / centre).imag.clip(max=0) / np.pi)

    def causal(self, inverse: Values) -> Values:
        """1/G without the round-off that would put a pole above the axis."""
        return np.asarray(inverse.real + 1j * np.maximum(inverse.imag, self._height))

    def histogram(self, poles: Reals, weights: Reals) -> Reals:
        """The spectrum of δ functions. One on an edge is shared."""
        order = np.argsort(poles)
        below = np.r_[0, weights[order].cumsum()]
        low, high = (
            sum(below[np.searchsorted(poles[order], x + side * self._height)] for side in (-1, 1))
            for x in (self.low, self.high)
        )
        return np.asarray(
            (high - low) / 2 / np.where(self.high > self.low, self.high - self.low, 1)
        )


def linear_mean(low: Values, high: Values) -> Values:
    """Of G over a cell in which 1/G goes linearly from one value to the other."""
    differs = np.abs(high - low) > _ABOVE**0.5 * np.abs(low)
    logarithm = np.log(high) - np.log(low)
    mean = logarithm / np.where(differs, high - low, 1)
    return np.asarray(np.where(differs, mean, 2 / (low + high)))
