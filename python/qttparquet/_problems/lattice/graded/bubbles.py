"""Bubbles on graded frequencies."""

import numpy as np

from qttparquet._problems.lattice.bubbles import HOLE, LatticeBubbles
from qttparquet._problems.lattice.dyson import FAR, LatticePropagator
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._support.types import Values


class GradedBubbles(LatticeBubbles):
    def __init__(
        self, propagator: LatticePropagator, is_complex: bool, tol: float, frequencies: Frequencies
    ) -> None:
        super().__init__(propagator, is_complex, tol, 2 * frequencies.grid.planes[-1])
        self._frequencies = frequencies

    def total(self, direction: int, m: int) -> Values:
        """Only that of the origin has a tail."""
        plane, tail = self._frequencies.plane(m), falling_off(self._frequencies.reach, FAR)
        first, second = (self._far_green(tail.nodes + shift) for shift in (0, m))
        outer = tail.weights @ (first * (second if direction == HOLE else second.conj()))
        total = plane.unfolded(self._products(direction, plane), direction == HOLE) @ plane.weights
        total[0] += (
            self._kept(2 * (outer.real if direction == HOLE else outer)) / self._propagator.beta
        )
        return np.asarray(total)
