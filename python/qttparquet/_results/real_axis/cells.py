"""The real frequencies that a user asks for, each with the cell that it stands for."""

import numpy as np

from qttparquet._support.types import Reals, Values

_FEWEST = 32
"""Fewer frequencies are single points and no grid, and so do not share their range among them."""
_ABOVE = 1e-13
"""Times the largest frequency. It puts a pole or a cut below the axis."""


class Cells:
    def __init__(self, omega: Reals, broadening: float = 0) -> None:
        """`omega` rises."""
        self.omega, self.broadening = omega, broadening
        halves = np.diff(omega).clip(max=np.ptp(omega) / _FEWEST) / 2
        halves = np.pad(halves, 1, "edge") if len(halves) else np.zeros(2)
        self.low, self.high = omega - halves[:-1], omega + halves[1:]
        self._height = broadening + _ABOVE * (np.abs(omega).max() or 1)
        self.z: Values = omega + 1j * self._height

    @property
    def with_edges(self) -> Values:
        return np.concatenate([self.omega, self.low, self.high]) + 1j * self._height

    def spectrum(self, inverse: Values) -> Reals:
        """-Im G/π from 1/G at `with_edges`, on the last axis.

        A peak that is narrower than its cell is averaged over it, and so keeps its weight. For that
        1/G is linear in the cell, as in the tetrahedron method.
        """
        causal = inverse.real + 1j * np.maximum(inverse.imag, self._height)  # against round-off
        centre, low, high = np.split(causal, 3, axis=-1)
        is_sharp = np.abs(high - low) > centre.imag
        mean = (np.log(high) - np.log(low)) / np.where(is_sharp, high - low, 1)
        return np.asarray(-np.where(is_sharp, mean, 1 / centre).imag.clip(max=0) / np.pi)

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
