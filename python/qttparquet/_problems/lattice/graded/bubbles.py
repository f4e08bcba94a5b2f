"""Bubbles on graded frequencies."""

from functools import lru_cache

import numpy as np

from qttparquet._domain.panels import Panels
from qttparquet._problems.lattice.bubbles import HOLE, LatticeBubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._support.types import Integers, Reals, Values

_TAIL_OCTAVES = 24
"""What lies beyond is 1e-7 of the tail."""


class GradedBubbles(LatticeBubbles):
    def __init__(
        self, propagator: LatticePropagator, is_complex: bool, tol: float, frequencies: Frequencies
    ) -> None:
        reach = frequencies.extent.reach
        super().__init__(propagator, is_complex, tol, 2 * max(reach, frequencies.grid.planes[-1]))
        self._reach = reach
        self._tail = falling_off(reach, self._known << _TAIL_OCTAVES)
        self._weighted_tail = self._tail.weights * self._far_green(self._tail.nodes)

    def total(self, direction: int, m: int) -> Values:
        """By a finer rule than the plane's, as a margin magnifies its error."""
        n, weights = _upper_half(m, self._reach)
        first, second = (self._green(x, m) for x in (n, n + m))
        far, outer = self._far_green(self._tail.nodes + m), self._weighted_tail
        if direction != HOLE:
            second, far = second.conj(), far.conj()
        total = (first * second) @ weights
        total[0] += 2 * outer @ far  # only the origin has a tail
        return self._kept(total.real + 0j if direction == HOLE else total) / self._propagator.beta


@lru_cache(maxsize=256)
def _upper_half(m: int, reach: int) -> tuple[Integers, Reals]:
    """The terms from ν = -ω/2 on, each of which stands for its mirror image too."""
    rule = Panels(-(m // 2), reach, (0,))
    middle = np.full(m % 2, -(m + 1) // 2)
    return np.r_[middle, rule.nodes], np.r_[np.ones(m % 2), 2 * rule.weights]
