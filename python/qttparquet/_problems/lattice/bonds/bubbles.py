"""Two propagators between two bonds, and the one that closes a leg.

X(Q; b, b') = Σ_R G(R + b + b') G'(R) exp(iQR) / β
"""

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._domain.space.bonds import Bonds
from qttparquet._domain.space.mesh import Mesh
from qttparquet._problems.lattice.bonds.basis import Basis
from qttparquet._problems.lattice.bubbles import LatticeBubbles
from qttparquet._support.types import Values


class BondBubble:
    """Of one direction and one ω, on one mesh."""

    def __init__(
        self, bubbles: LatticeBubbles, bonds: Bonds, basis: Basis, direction: int, mesh: Mesh
    ) -> None:
        self.mesh, self._bonds, self._basis = mesh, bonds, basis
        own = bubbles.mesh_at(basis.plane.m)
        self._first, self._second = (
            mesh.resized(np.ascontiguousarray(x), own)[mesh.sites.labels]
            for x in bubbles.lines(basis.plane, direction)
        )
        self._axes = tuple(range(len(mesh.shape)))

    def matrices(self, beta: float, total: Values) -> Values:
        """In the basis, for each Q. `total` is the on-site sum, which has the tail."""
        sums, size, at = self._bonds.doubled.steps, len(self._basis), self.mesh.momenta.points
        products = (np.roll(self._first, -d, self._axes) * self._second for d in sums)
        X = np.array([scipy.fft.ifftn(x, axes=self._axes, norm="forward")[*at] for x in products])
        real, imaginary = (x @ self._basis.pairs / beta for x in (X.real.copy(), X.imag.copy()))
        blocks = (real + 1j * imaginary).reshape(len(sums), -1, size, size)
        blocks[0, :, -1, -1] = total
        whole = blocks[self._bonds.sums].transpose(2, 0, 3, 1, 4)
        return np.asarray(whole.reshape(len(total), *[len(self._bonds) * size] * 2))

    def closed(self, legs: Values) -> Values:
        """⟨Σ leg(Q; b, ν; b') exp(ik(b + b')) G'(k + Q)⟩ on the sites, at the plane's nodes."""
        mesh, bonds, size = self.mesh, self._bonds, len(self._basis)
        by_bonds = legs.reshape(len(mesh), len(bonds), size, len(bonds)).swapaxes(2, 3)
        total = np.zeros_like(self._second)
        for i, d in enumerate(bonds.doubled.steps):
            # Each Q stands for its images, and the average over an orbit of sites adds them.
            on_zone = np.zeros((*mesh.shape, size), complex)
            own = by_bonds[:, bonds.sums == i].sum(axis=1)
            on_zone[*mesh.momenta.points] = mesh.weights[:, np.newaxis] * own
            of_sites = scipy.fft.fftn(on_zone, axes=self._axes) @ self._basis.functions.T
            total += np.roll(of_sites * self._second, -d, self._axes)
        orbits = np.zeros((len(mesh), total.shape[-1]), complex)
        np.add.at(orbits, mesh.sites.labels, total)
        return np.asarray(orbits / mesh.sites.counts[:, np.newaxis])
