"""The ladder of one channel and one ω between all pairs, at some momenta.

Γ = I + D + u, where I is local and D has the other crossed terms. The on-site ladder has summed I
to T₀. From there the form of single-boson exchange goes on, with matrices in the pairs:

    L = 1 + T₀ X      M = (1 - D X L)⁻¹ D      T = T₀ + L M Lᵀ      λ = 1 + T X 1
    F = T + λ W λᵀ    Π* = 1ᵀ X λ              W = (1 - uΠ*)⁻¹ u

With one pair, D vanishes and this is the on-site ladder. I is never needed, so T₀ may come from a
reference. A row is a pair and one of its `Functions` of ν.
"""

from functools import cached_property
from typing import Self

import numpy as np

from qttparquet._ladders.bonds.bubbles import BondBubble
from qttparquet._ladders.ladder import Exchange, Ladder
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Reals, Values

_SUBSPACE, _POWERS = 10, 4
"""For the leading eigenvalue, which shows early since the others crowd at zero."""


class BondLadder:
    def __init__(
        self, r: str, on_site: Ladder, bubble: BondBubble, at: slice, D: Values, u: Values
    ) -> None:
        """D and u are those of the momenta `at`."""
        self.r, self.on_site, self.bubble, self.at, self.D, self.u = r, on_site, bubble, at, D, u
        self.functions, factor = bubble.functions, CHANNELS[r].bubble
        self.X = X = bubble.matrices(at) if factor == 1 else factor * bubble.matrices(at)
        size, projector = len(self.functions), self.functions.projector
        self.site, self.constants = slice(size), slice(size - 1, None, size)
        """The rows of the site, and that of the constant on each pair."""
        pivots = projector @ (on_site.gamma.summed.smooth + on_site.at_pivots) @ projector.T
        self._T0 = np.tensordot(on_site.interpolation[at], pivots, 1)
        self._shift = self._T0 @ X[:, self.site]
        """L - 1, which only the rows of the site have."""
        has_limit = r != "t"  # then the on-site ladder has the finer sums
        if has_limit:
            self._shift[..., size - 1] = on_site.coefficients[at] @ (on_site.basis @ projector.T)
        self._dressed = X[:, :, self.site] @ self._shift
        self._dressed += X
        if has_limit:
            self._dressed[:, size - 1] = self._dressed[..., size - 1]
            self._dressed[:, size - 1, size - 1] = on_site.polarisation[at]
        self._kernel = D @ self._dressed

    def leading_eigenvalues(self) -> Reals:
        """The largest real part of an eigenvalue of D X L, at each momentum."""
        vectors: Values = np.random.default_rng(0).normal(size=(self.D.shape[1], _SUBSPACE))
        for _ in range(_POWERS):
            vectors = np.linalg.qr(self._kernel @ vectors).Q
        small = vectors.conj().swapaxes(1, 2) @ (self._kernel @ vectors)
        return np.asarray(np.linalg.eigvals(small).real.max(axis=1))

    def solved(self, scale: float) -> Self:
        """`scale` keeps M from its pole, and is 1 at a solution."""
        self._M = resummed(np.multiply(self._kernel, scale, out=self._kernel), self.D)
        legs = self._dressed[..., self.constants]
        self.hedin = self._M @ legs
        """λ, with a column for each pair."""
        self.polarisation = legs[:, self.constants] + legs.swapaxes(1, 2) @ self.hedin
        """Π*"""
        self.hedin[:, self.constants] += np.eye(self.u.shape[1])
        self.hedin[:, self.site] += self._shift @ self.hedin
        del self._kernel, self._dressed
        return self

    @cached_property
    def on_site_hedin(self) -> Values:
        """The λ of the on-site ladder."""
        size = len(self.functions)
        return np.asarray(self._shift[..., size - 1] + np.eye(size)[-1])

    def phi(self, W: Values) -> Values:
        """F - Γ + I"""
        phi = self.hedin @ W @ self.hedin.swapaxes(1, 2)
        rows = self._shift @ self._M
        phi += self._M
        phi -= self.D
        phi[:, self.site] += rows
        phi[:, :, self.site] += rows.swapaxes(1, 2)
        phi[:, self.site, self.site] += rows @ self._shift.swapaxes(1, 2) + self._T0
        phi[:, self.constants, self.constants] -= self.u
        return np.asarray(phi)

    def on_site_phi(self, K1: Values) -> Values:
        """The same for the on-site ladder, in these functions."""
        hedin, u = self.on_site_hedin, self.on_site.gamma.u
        phi = self._T0 + np.einsum("q,qi,qj->qij", u + K1, hedin, hedin)
        phi[:, -1, -1] -= u
        return np.asarray(phi)

    def added_phi(self, exchange: Exchange) -> Values:
        """What the pairs add to the Φ of the on-site ladder."""
        phi = self.phi(exchange.W)
        phi[:, self.site, self.site] -= self.on_site_phi(exchange.K1)
        return phi
