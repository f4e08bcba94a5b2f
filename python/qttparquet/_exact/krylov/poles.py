"""A few fixed poles that stand for any pole in a range, at all Matsubara frequencies.

    1/(z - x) = Σ_a weight_a(x)/(z - x_a)

Take the rational function r with zeros at the x_a, and poles at as many frequencies. With
Lagrange's weights for it, the relative error is r(x)/r(z). So each new zero goes where |r| is
largest in the range, and each new pair of poles where it is least among the frequencies.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from qttparquet._support.types import Reals, Values

_FINEST = 1e-13
"""Round-off allows no better."""
_CANDIDATES_PER_E = 200
"""In each unit of asinh(x/π). The closest zeros lie several of them apart."""
_TINY = 1e-30
"""Stands for a distance of zero, which then cancels."""


class PoleBasis:
    def __init__(self, low: float, high: float, accuracy: float, is_fermionic: bool) -> None:
        ends = np.arcsinh(np.array([low, high]) / np.pi)
        count = _CANDIDATES_PER_E * math.ceil(1 + ends[1] - ends[0])
        x = np.pi * np.sinh(np.interp(-np.cos(np.linspace(0, np.pi, count)), (-1, 1), ends))
        multiples = np.unique(np.geomspace(1, 1e3 * (1 + high - low), count).round())
        nu = np.pi * (2 * multiples - is_fermionic)
        self._samples = nu
        in_range, at_frequencies = np.ones(len(x)), np.ones(len(nu))
        poles, frequencies = [], []
        while in_range.max() > max(accuracy, _FINEST) * min(1, at_frequencies.min()):
            frequencies.append(chosen := nu[at_frequencies.argmin()])
            with np.errstate(divide="ignore"):
                at_frequencies /= np.abs(nu**2 - chosen**2)
            in_range /= x**2 + chosen**2
            for _ in range(2):
                poles.append(pole := x[in_range.argmax()])
                in_range *= np.abs(x - pole)
                at_frequencies *= np.hypot(nu, pole)
        self._poles, self._frequencies = np.array(poles), np.array(frequencies)
        self._slopes = self._lagrange(self._poles).diagonal()

    def __len__(self) -> int:
        return len(self._poles)

    def weights(self, x: Reals) -> Reals:
        """On a new last axis."""
        return np.asarray(self._lagrange(x) / self._slopes)

    def weights_from(self, origins: Reals, x: Reals, with_derivatives: bool = False) -> Reals:
        """Those of x - origin, on the axes (origin, x, pole); and after them the `derivatives`."""
        gaps = x - origins[:, np.newaxis]
        return (
            np.dstack([self.weights(gaps), self.derivatives(gaps)])
            if with_derivatives
            else self.weights(gaps)
        )

    def derivatives(self, x: Reals) -> Reals:
        """The weights for 1/(z - x)²."""
        of_zeros, x = 1 / self._gaps(x) @ (1 - np.eye(len(self))), x[..., np.newaxis]
        of_poles = (2 * x / (x**2 + self._frequencies**2)).sum(axis=-1, keepdims=True)
        return np.asarray(self.weights(x[..., 0]) * (of_zeros - of_poles))

    def resolvents(self, frequencies: Reals) -> Values:
        """1/(z - x_a) at z = i · frequencies."""
        return np.asarray(1 / (1j * frequencies[..., np.newaxis] - self._poles))

    @property
    def to_orthonormal(self) -> Reals:
        """Takes weights to the coefficients of orthonormal functions of the frequency."""
        sizes, rotation = self._singular
        return np.asarray(sizes[:, np.newaxis] * rotation)

    @property
    def from_orthonormal(self) -> Reals:
        sizes, rotation = self._singular
        return np.asarray(rotation.T / sizes)

    @cached_property
    def _singular(self) -> tuple[Reals, Reals]:
        values = self.resolvents(self._samples)
        _, sizes, rotation = np.linalg.svd(np.vstack([values.real, values.imag]), False)
        return sizes.clip(_FINEST * sizes[0]), rotation

    def _gaps(self, x: Reals) -> Reals:
        gaps = x[..., np.newaxis] - self._poles
        gaps[gaps == 0] = _TINY
        return np.asarray(gaps)

    def _lagrange(self, x: Reals) -> Reals:
        """r(x)/(x - x_a)"""
        gaps = self._gaps(x)
        factors = gaps[..., ::2] * gaps[..., 1::2]
        factors /= x[..., np.newaxis] ** 2 + self._frequencies**2
        return np.asarray(np.divide(factors.prod(axis=-1, keepdims=True), gaps, out=gaps))


def pole_basis(below: float, above: float, accuracy: float, is_fermionic: bool) -> PoleBasis:
    """For the range from -below to above, rounded up so that similar models share it."""
    above = 2 ** (math.ceil(4 * math.log2(max(above, 1))) / 4)
    return _shared(-min(below, above), above, accuracy, is_fermionic)


_shared = lru_cache(maxsize=32)(PoleBasis)


def static_share(gaps: Reals) -> Reals:
    """tanh(x/2)/x. Times w_i + w_k, it is the static kernel (w_i - w_k)/x of two states x apart."""
    halves = np.abs(gaps / 2).clip(min=_TINY)
    return np.asarray(np.tanh(halves) / halves / 2)
