"""The on-site ladder of one channel and one ω at every momentum, from a few of them.

It goes on from a local vertex t + λ₀ w λ₀ᵀ with the bubble X(Q), as a single-boson exchange:

    F = T + λ W λᵀ     T = (1 - t X)⁻¹ t     λ = (1 + T X) λ₀     Π* = Π*₀ + λ₀ᵀ X λ
    W = u/(1 - uΠ*)

W alone has a sharp peak in Q, and is a number. T is computed at pivot momenta. Their λ span a small
space, in which the equation for λ is solved at every Q. This is the kernel for a single pair.
"""

from typing import NamedTuple

import numpy as np

from qttparquet import _core
from qttparquet._ladders.bubbles import Factored
from qttparquet._ladders.gamma import Gamma
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Reals, Values


class Exchange(NamedTuple):
    """The boson of a channel at each momentum. Its matrices have a row for each pair."""

    W: Values
    """The screened interaction (1 - uΠ*)⁻¹ u."""
    between_pairs: Values
    """Π* (1 - uΠ*)⁻¹, which for electrons is -χ."""
    screened: Values
    """The same on the site."""
    K1: Values
    """u² times that, which is W - u without V."""

    @classmethod
    def of(
        cls, polarisation: Values, u: Values, on_site: complex, scale: float, shift: float
    ) -> "Exchange":
        """A guard puts scale · u + shift for the u of the denominator."""
        between_pairs = resummed(polarisation @ (scale * u + shift), polarisation)
        screened = between_pairs[:, 0, 0]
        W = u + scale * u @ between_pairs @ u
        return cls(W, between_pairs, screened, scale * on_site**2 * screened)


class Ladder:
    def __init__(self, r: str, gamma: Gamma, bubble: Factored, threshold: float) -> None:
        """`bubble` lacks the factor of the channel, and `threshold` is the error of λ."""
        start, bubble = gamma.summed, bubble.scaled(CHANNELS[r].bubble)
        self.gamma, self.plane, count = gamma, start.plane, len(start.plane.n)
        if gamma.subtracted is not None:
            bubble = bubble.less(gamma.subtracted, self.plane)
        self.bubble = bubble
        """X, or X - π."""
        (of_momenta, of_frequencies, total, _), closing = bubble, start.closing
        # A triplet is odd in ν + ω/2, and only an odd λ₀ shows how it depends on Q.
        drive = start.hedin * np.sign(2.0 * self.plane.n + self.plane.m + 1) ** (r == "t")
        sources = np.column_stack([start.smooth, drive])
        T = np.ascontiguousarray(start.T)
        self._series = _core.SeriesFamily(count, T, sources, of_momenta, of_frequencies)
        in_units_of_lambda = of_momenta * np.abs(start.smooth).max()
        in_units_of_lambda[:, 0] = of_momenta[:, 0]  # a constant, which makes one pivot certain
        sums, shares, coefficients, basis = self._series.of_all(in_units_of_lambda, threshold)
        self.at_pivots = sums.reshape(-1, count, count + 1)[..., :-1]
        """T - t"""
        self.interpolation = shares.reshape(len(total), -1)
        """The weights of the pivots for T at each momentum."""
        self.basis = basis.reshape(-1, count)
        self.coefficients = coefficients.reshape(len(total), -1)
        """λ - 1 = coefficients[Q] · basis"""
        # The total has the tail, and is more exact than any sum at the nodes.
        first_order = of_momenta @ (of_frequencies @ (closing * start.hedin - self.plane.weights))
        overlaps = of_momenta @ (of_frequencies * closing @ self.basis.T)
        higher_orders = (overlaps * self.coefficients).sum(axis=1)
        self.polarisation: Values = start.polarisation + total + first_order + higher_orders
        """Π*"""
        if (start.hedin != 1).any():
            self.basis = np.vstack([self.basis, start.hedin - 1])
            self.coefficients = np.column_stack([self.coefficients, np.ones(len(total))])

    @property
    def hedin(self) -> Values:
        """λ at each momentum and node."""
        return np.asarray(1 + self.coefficients @ self.basis)

    def exactly(self, momentum: int) -> tuple[Values, Values]:
        """T - t and λ at one momentum, without the pivots."""
        solved = self._series.of_member(momentum).reshape(len(self.plane.n), -1)
        return solved[:, :-1], solved[:, -1] + self.gamma.summed.hedin

    def averaged(self, K1: Values, weights: Reals) -> Values:
        """⟨T - t + λ W λᵀ⟩ - u at the nodes, for W = u + K1."""
        weighted = (weights * (self.gamma.u + K1))[:, np.newaxis] * self.coefficients
        K2 = weighted.sum(axis=0) @ self.basis
        K3: Values = np.einsum("p,pnk->nk", weights @ self.interpolation, self.at_pivots)
        K3 += self.basis.T @ (self.coefficients.T @ weighted) @ self.basis
        return np.asarray(weights @ K1 + K2 + K2[:, np.newaxis] + K3)


class Solved(NamedTuple):
    """One channel at one ω and every momentum."""

    ladder: Ladder
    exchange: Exchange
