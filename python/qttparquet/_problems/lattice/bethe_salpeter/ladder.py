"""The Bethe-Salpeter equation of one channel and one ω, at every momentum, from a few of them.

With Γ = u + I and the bubble X(Q), it is solved in the form of single-boson exchange (Krien, Valli
and Capone, Phys. Rev. B 100, 155149):

    F = T + λ W λᵀ      T = (1 - I X)⁻¹ I      λ = 1 + T X 1      W = u/(1 - uΠ*)      Π* = Σ X λ

W alone has a sharp peak in Q, and is a number. T is computed at pivot momenta. Their λ span a small
space, in which the equation for λ is solved at every Q.

The same equations go on from a ladder that was summed with a local bubble π: its T, λ and Π* take
the places of I, 1 and 0, and X - π that of X.
"""

import numpy as np

from qttparquet import _core
from qttparquet._problems.lattice.bethe_salpeter.plane import Excess, Plane
from qttparquet._problems.lattice.bubbles import Factored
from qttparquet._support.types import Reals, Values


class Ladder:
    def __init__(
        self, plane: Plane, excess: Excess, bubble: Factored, drive: Reals, threshold: float
    ) -> None:
        """`drive` is the 1 of the equations, and `threshold` the error of λ."""
        self.plane, self.excess, self.bubble = plane, excess, bubble
        (of_momenta, of_frequencies, total, _), count = bubble, len(plane.n)
        closing: Values = plane.weights
        if summed := excess.summed:
            of_frequencies = np.vstack([of_frequencies[0] - summed.bubble, of_frequencies[1:]])
            drive, closing = drive * summed.drive, summed.closing
            # The part of the total that depends on Q is more exact than any sum at the nodes.
            ends = of_frequencies @ (closing * summed.drive)
            ends[1:] -= of_frequencies[1:] @ plane.weights
            total = summed.polarisation + total - bubble.local_total + of_momenta @ ends
        sources = np.column_stack([excess.smoothed, drive])
        self._series = _core.SeriesFamily(count, excess.acting, sources, of_momenta, of_frequencies)
        in_units_of_lambda = of_momenta * np.abs(excess.smoothed).max()
        in_units_of_lambda[:, 0] = of_momenta[:, 0]  # a constant, which makes one pivot certain
        sums, shares, coefficients, basis = self._series.of_all(in_units_of_lambda, threshold)
        self.at_pivots = sums.reshape(-1, count, count + 1)[..., :-1]
        """T - I"""
        self.interpolation = shares.reshape(len(total), -1)
        """The weights of the pivots for T at each momentum."""
        self.basis = basis.reshape(-1, count)
        self.coefficients = coefficients.reshape(len(total), -1)
        """λ - 1 = coefficients[Q] · basis"""
        overlaps = of_momenta @ (of_frequencies * closing @ self.basis.T)
        self.polarisation: Values = total + (overlaps * self.coefficients).sum(axis=1)
        """Π*"""
        self._local_shift = 0 if summed is None else summed.drive - 1
        if summed:
            self.basis = np.vstack([self.basis, self._local_shift])
            self.coefficients = np.column_stack([self.coefficients, np.ones(len(total))])

    def exactly(self, momentum: int) -> tuple[Values, Values]:
        """T - I and λ - 1"""
        solved = self._series.of_member(momentum).reshape(len(self.plane.n), -1)
        return solved[:, :-1], solved[:, -1] + self._local_shift
