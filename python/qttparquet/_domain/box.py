"""The finite box of Matsubara indices on which the equations are solved."""

from dataclasses import dataclass

import numpy as np

from qttparquet._domain.axes import Axes, Axis, Variables
from qttparquet._support.types import Mask, Points

MIN_R = 3
"""The smallest box that has a window."""
MAX_R = 40
"""The box error of the atom at βU = 1 is then 1e-13, where round-off takes over."""


@dataclass(frozen=True)
class Box:
    """The indices -N/2 ≤ n < N/2 with N = 2^R, and what a vertex is taken to be beyond them."""

    R: int
    periodic: bool = True

    @classmethod
    def around(cls, axes: Axes) -> "Box":
        """The smallest that holds all their indices."""
        return cls(1 + (max(axis.size - axis.half for axis in axes) - 1).bit_length())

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

    def axes(self, variables: Variables) -> Axes:
        return tuple(Axis(variable, self.size) for variable in variables)

    def wrap(self, points: Points) -> Points:
        return (points + self.half) % self.size - self.half

    def contains(self, points: Points) -> Mask:
        return (points >= -self.half) & (points < self.half)

    def in_window(self, points: Points) -> Mask:
        """Whether all indices of each point lie in the window."""
        return np.asarray(((points >= -self.window) & (points < self.window)).all(axis=0))
