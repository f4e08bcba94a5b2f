"""The finite box of Matsubara indices on which the equations are solved."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qttparquet._domain.axes import Axes, Axis, Variables
from qttparquet._support.types import Mask, Points

MIN_R = 3
"""The smallest box that has a window."""
MAX_R = 40
"""The box error of the atom at βU = 1 is then 1e-13, where round-off takes over."""
SIZE_PER_WINDOW = 8
"""A channel map takes an index of the window to three times as far, and so not out of the box."""
CORE_PER_WINDOW = 4
"""The same for an asymptotic core, whose ν are centred on -ω/2, and whose ω reach further."""
_LONG_OVER_CORE = 16
"""Functions of one frequency cost little, and on such an axis they add nothing to the error."""


@dataclass(frozen=True)
class Box:
    """The indices -N/2 ≤ n < N/2 with N = 2^R, and what a vertex is taken to be beyond them."""

    R: int
    periodic: bool = True
    asked_window: int | None = None

    has_edge: ClassVar[bool] = True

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
        return self.asked_window or self.size // SIZE_PER_WINDOW

    @property
    def trusted(self) -> int:
        """Up to this index, values are as accurate as in the window."""
        return self.window

    @property
    def intact(self) -> int:
        """Up to this index, no change of channel wraps around."""
        return self.half // 2

    @property
    def name(self) -> str:
        """For a user whose index lies outside."""
        return f"the box of R = {self.R}"

    def axes(self, variables: Variables) -> Axes:
        return tuple(Axis(variable, self.size) for variable in variables)

    def wrap(self, points: Points) -> Points:
        return (points + self.half) % self.size - self.half

    def contains(self, points: Points) -> Mask:
        return (points >= -self.half) & (points < self.half)

    def in_window(self, points: Points) -> Mask:
        """Whether all indices of each point lie in the window."""
        return np.asarray(((points >= -self.window) & (points < self.window)).all(axis=0))


@dataclass(frozen=True)
class AsymptoticBox(Box):
    """A long box for functions of one frequency, around a core for what depends on more."""

    core: int = 0
    """The number of ν and of ν' in that."""
    most_reach: int | None = None
    """For a core that needs fewer ω than a solution does."""

    @classmethod
    def of(cls, core: int, window: int | None, most_reach: int | None = None) -> "AsymptoticBox":
        return cls((_LONG_OVER_CORE * core - 1).bit_length(), False, window, core, most_reach)

    @property
    def size(self) -> int:
        return _LONG_OVER_CORE * self.core

    @property
    def window(self) -> int:
        own = self.core // CORE_PER_WINDOW
        return min(self.asked_window or own, own)

    @property
    def intact(self) -> int:
        return self.half

    @property
    def name(self) -> str:
        return "the long axis"

    @property
    def reach(self) -> int:
        """The core has |m| < reach, and so holds every image of its window under a channel map."""
        whole = 3 * self.core // CORE_PER_WINDOW
        return min(whole, self.most_reach or whole)


def whole_core(size: float) -> int:
    """Rounded up to a core with a whole window."""
    return CORE_PER_WINDOW * max(1, math.ceil(size / CORE_PER_WINDOW))
