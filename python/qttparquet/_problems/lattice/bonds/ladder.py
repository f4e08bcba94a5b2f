"""The ladder of one channel and one ω with all its form factors, at every momentum.

Γ = I + D + u, where I is local and D has the other crossed terms. The on-site ladder has summed I
to T₀. From there the form of single-boson exchange goes on, with matrices in the bonds:

    L = 1 + T₀ X      M = (1 - D X L)⁻¹ D      T = T₀ + L M Lᵀ      λ = 1 + T X 1
    F = T + λ W λᵀ    Π* = 1ᵀ X λ              W = (1 - uΠ*)⁻¹ u

With one form factor, D vanishes and this is the on-site ladder. I is never needed, so T₀ may come
from a reference. Rows count the functions of a `Basis` on each bond.
"""

from functools import cached_property

import numpy as np

from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bonds.basis import Basis
from qttparquet._support.types import Reals, Values

_KRYLOV = 20
"""Steps of Arnoldi's method. The eigenvalues crowd at zero, so the leading one shows early."""


class BondLadder:
    def __init__(
        self, on_site: Ladder, basis: Basis, X: Values, D: Values, u: Values, has_limit: bool
    ) -> None:
        """X has the factor of the channel. Without a limit, the on-site λ is not that of 1."""
        self.on_site, self.basis, self.X, self.D, self.u = on_site, basis, X, D, u
        size, projector = len(basis), basis.projector
        self.site, self.constants = slice(size), slice(size - 1, None, size)
        """The rows of the site, and that of the constant on each bond."""
        pivots = projector @ (on_site.excess.smoothed + on_site.at_pivots) @ projector.T
        self._T0 = np.tensordot(on_site.interpolation, pivots, 1)
        self._shift = self._T0 @ X[:, self.site]
        """L - 1, which only the rows of the site have."""
        if has_limit:  # the on-site sums are the finer ones
            self._shift[..., size - 1] = on_site.coefficients @ (on_site.basis @ projector.T)
        self._dressed = X[:, :, self.site] @ self._shift
        self._dressed += X
        if has_limit:
            self._dressed[:, size - 1] = self._dressed[..., size - 1]
            self._dressed[:, size - 1, size - 1] = on_site.polarisation
        self._kernel = D @ self._dressed

    def leading_eigenvalues(self) -> Reals:
        """Of D X L, at each momentum."""
        vectors = np.zeros((len(self.D), _KRYLOV, self.D.shape[1]), complex)
        vector = np.random.default_rng(0).normal(size=(len(self.D), 1, self.D.shape[1])) + 0j
        for step in range(min(_KRYLOV, self.D.shape[1])):
            for _ in range(2):
                vector -= (vector.conj() @ vectors.swapaxes(1, 2)).conj() @ vectors
                vector /= np.linalg.norm(vector, axis=2, keepdims=True).clip(min=1e-150)
            vectors[:, step] = vector[:, 0]
            vector = vector @ self._kernel.swapaxes(1, 2)
        small = vectors.conj() @ self._kernel @ vectors.swapaxes(1, 2)
        return np.asarray(np.linalg.eigvals(small).real.max(axis=1))

    def solve(self, scale: float) -> None:
        """`scale` keeps M from its pole, and is 1 at a solution."""
        denominator = np.multiply(self._kernel, -scale, out=self._kernel)
        denominator += np.eye(self.D.shape[1])
        self._M = np.linalg.solve(denominator, self.D)
        legs = self._dressed[..., self.constants]
        self.drive = self._M @ legs
        """λ, with a column for each bond."""
        self.polarisation = legs[:, self.constants] + legs.swapaxes(1, 2) @ self.drive
        """Π*"""
        self.drive[:, self.constants] += np.eye(self.u.shape[1])
        self.drive[:, self.site] += self._shift @ self.drive
        del self._kernel, self._dressed

    @cached_property
    def on_site_drive(self) -> Values:
        """The λ of the on-site ladder."""
        return np.asarray(self._shift[..., len(self.basis) - 1] + np.eye(len(self.basis))[-1])

    def phi(self, W: Values) -> Values:
        """F - Γ + I"""
        phi = self.drive @ W @ self.drive.swapaxes(1, 2)
        rows = self._shift @ self._M
        phi += self._M
        phi -= self.D
        phi[:, self.site] += rows
        phi[:, :, self.site] += rows.swapaxes(1, 2)
        phi[:, self.site, self.site] += rows @ self._shift.swapaxes(1, 2) + self._T0
        phi[:, self.constants, self.constants] -= self.u
        return np.asarray(phi)

    def on_site_phi(self, u: complex, K1: Values) -> Values:
        """The same for the on-site ladder, in this basis."""
        drive = self.on_site_drive
        phi = self._T0 + np.einsum("q,qi,qj->qij", u + K1, drive, drive)
        phi[:, -1, -1] -= u
        return np.asarray(phi)
