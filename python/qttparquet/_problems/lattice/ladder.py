"""The Bethe-Salpeter equation of one channel and one ω, at every momentum, from a few of them.

With Γ = u + I and the bubble X(Q), it is solved in the form of single-boson exchange (Krien, Valli
and Capone, Phys. Rev. B 100, 155149):

    F = T + λ W λᵀ      T = (1 - I X)⁻¹ I      λ = 1 + T X 1      W = u/(1 - uΠ*)      Π* = Σ X λ

W alone has a sharp peak in Q, and is a number. T is computed at pivot momenta. Their λ span a small
space, in which the equation for λ is solved at every Q.
"""

import numpy as np
from scipy.linalg import qr

from qttparquet._problems.lattice.bubbles import Factored
from qttparquet._problems.lattice.plane import Excess, Plane
from qttparquet._support.types import Integers, Reals, Values

_BASIS_SHARE = 0.1
"""Of the threshold, for the space of λ: a further direction costs little."""
_DEPENDENT = 1e-11
"""Relative; pivots whose features are parallel within this share their weight."""


class Ladder:
    def __init__(
        self, plane: Plane, excess: Excess, bubble: Factored, drive: Reals, threshold: float
    ) -> None:
        """`drive` is the 1 of the equations, and `threshold` the error of λ."""
        self.plane, self.excess, self.bubble, self._drive = plane, excess, bubble, drive
        self._threshold, self._size = threshold, np.abs(excess.smoothed).max()
        count, scalar = len(plane.n), excess.acting.dtype
        self.pivots: Integers = np.zeros(0, np.int64)
        self.at_pivots = np.zeros((0, count, count), scalar)
        """T - I"""
        self._snapshots = np.zeros((0, count), scalar)
        self.basis = self._snapshots
        self.coefficients = np.zeros((len(bubble.total), 0), scalar)
        """λ - 1 = coefficients[Q] · basis"""
        # Cross interpolation picks momenta by the bubble, and then by λ too. Each round checks λ at
        # momenta that it has not seen.
        while len(fresh := self._fresh_pivots()):
            ladders, shifts = self.exactly(fresh)
            self.pivots = np.r_[self.pivots, fresh]
            self.at_pivots = np.concatenate([self.at_pivots, ladders])
            self._snapshots = np.vstack([self._snapshots, shifts])
            if np.abs(shifts - self.coefficients[fresh] @ self.basis).max() > threshold:
                self._project()
        overlaps = bubble.of_momenta @ (bubble.of_frequencies * plane.weights @ self.basis.T)
        self.polarisation: Values = bubble.total + (overlaps * self.coefficients).sum(axis=1)
        """Π*"""

    def exactly(self, momenta: Integers) -> tuple[Values, Values]:
        """T - I and λ - 1"""
        acting, smoothed = self.excess
        X = self.bubble.of_momenta[momenta] @ self.bubble.of_frequencies
        rungs = acting * X[:, np.newaxis]
        sources = np.column_stack([smoothed, self._drive])
        solved = np.linalg.solve(np.eye(len(acting)) - rungs, sources[np.newaxis]) - sources
        return solved[..., :-1], solved[..., -1]

    def interpolation(self, sums: Reals | None = None) -> Reals:
        """The weights of the pivots for T at each momentum, or for one sum over the momenta."""
        features = self._features()
        wanted = features if sums is None else sums @ features
        return np.asarray(np.linalg.lstsq(features[self.pivots].T, wanted.T, _DEPENDENT)[0].T)

    def _features(self) -> Reals:
        """Functions of Q that span those of T, in the units of λ."""
        of_momenta = self.bubble.of_momenta
        scales = np.full(of_momenta.shape[1], self._size)
        scales[0] = 1
        return np.hstack([of_momenta * scales, self.coefficients.view(np.float64)])

    def _fresh_pivots(self) -> Integers:
        rest = self._features()
        if len(self.pivots):
            known = np.linalg.qr(rest[self.pivots].T)[0]
            rest = rest - rest @ known @ known.T
            rest[self.pivots] = 0
        if np.abs(rest).max() <= self._threshold:
            return self.pivots[:0]
        triangle, order = qr(rest.T, mode="r", pivoting=True, check_finite=False)
        count = np.count_nonzero(np.abs(triangle.diagonal()) > self._threshold)
        return np.asarray(order[:count], np.int64)

    def _project(self) -> None:
        _, sizes, vectors = np.linalg.svd(self._snapshots, full_matrices=False)
        self.basis = basis = vectors[sizes > _BASIS_SHARE * self._threshold]
        of_momenta, of_frequencies, _ = self.bubble
        rank, columns = len(basis), np.vstack([basis, self._drive]).T
        terms = ((basis.conj() @ self.excess.acting) * of_frequencies[:, np.newaxis]) @ columns
        flat = terms.reshape(len(terms), -1).view(np.float64)
        systems = (of_momenta @ flat).view(terms.dtype).reshape(-1, rank, rank + 1)
        solved = np.linalg.solve(np.eye(rank) - systems[..., :rank], systems[..., rank:])
        self.coefficients = np.ascontiguousarray(solved[..., 0])
