"""Matsubara frequencies, and the box of their indices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qttparquet._types import Points, Reals


def fermionic(n: ArrayLike, beta: float) -> Reals:
    """ν = (2n + 1)π/β"""
    return (2 * np.asarray(n, dtype=np.float64) + 1) * (np.pi / beta)


def bosonic(m: ArrayLike, beta: float) -> Reals:
    """ω = 2mπ/β"""
    return 2 * np.asarray(m, dtype=np.float64) * (np.pi / beta)


@dataclass(frozen=True)
class Box:
    """The indices -N/2 ≤ n < N/2 with N = 2^R, and what a vertex is taken to be beyond them."""

    R: int
    periodic: bool = True

    @property
    def size(self) -> int:
        return 1 << self.R

    @property
    def half(self) -> int:
        return self.size // 2

    @property
    def window(self) -> int:
        """Accuracy is promised for -window ≤ n < window; nearer the edges the box shows."""
        return self.size // 8

    def wrap(self, points: Points) -> Points:
        return (points + self.half) % self.size - self.half

    def contains(self, points: Points) -> NDArray[np.bool_]:
        return (points >= -self.half) & (points < self.half)

    def in_window(self, points: Points) -> NDArray[np.bool_]:
        """Whether all indices of each point lie in the window."""
        return np.asarray(((points >= -self.window) & (points < self.window)).all(axis=0))
