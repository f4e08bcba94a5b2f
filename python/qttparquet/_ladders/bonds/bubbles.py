"""Two propagators between two bonds, and the one that closes a leg.

X(Q; b, b') = Σ_R G(R + b + b') G'(R) exp(iQR) / β
"""

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._domain.space.mesh import Mesh
from qttparquet._ladders.bonds.functions import Pairs
from qttparquet._ladders.bubbles import Bubbles
from qttparquet._support.caching import cached_method
from qttparquet._support.types import Values


class BondBubble:
    """The bubble between all pairs for one direction and one ω, on one mesh."""

    def __init__(self, bubbles: Bubbles, pairs: Pairs, m: int, direction: int, mesh: Mesh) -> None:
        self.mesh, self.bonds, self.functions = mesh, pairs.bonds, pairs.functions(m)
        own, self._axes = bubbles.mesh_at(m), tuple(range(len(mesh.shape)))
        first, self._second = (
            mesh.resized(np.ascontiguousarray(x), own)[mesh.sites.labels]
            for x in bubbles.lines(self.functions.plane, direction)
        )
        first /= bubbles.electrons.beta
        products = (np.roll(first, -d, self._axes) * self._second for d in self.bonds.doubled.steps)
        at = mesh.momenta.points
        self._X = np.array(
            [scipy.fft.ifftn(x, axes=self._axes, norm="forward")[*at] for x in products]
        )
        self._total = mesh.to_momenta(mesh.resized(bubbles.total(direction, m), own))
        self._last = cached_method(self._matrices, 1)

    def matrices(self, at: slice) -> Values:
        """Σ_k p_i X p_j at some momenta. Two channels ask for the same, one after the other."""
        return self._last(at.start, at.stop)

    def _matrices(self, start: int, stop: int) -> Values:
        X, size = self._X[:, start:stop], len(self.functions)
        real, imaginary = (x @ self.functions.between for x in (X.real.copy(), X.imag.copy()))
        blocks = (real + 1j * imaginary).reshape(len(X), -1, size, size)
        blocks[0, :, -1, -1] = self._total[start:stop]  # the on-site sum has the tail
        whole = blocks[self.bonds.sums].transpose(2, 0, 3, 1, 4)
        return np.asarray(whole.reshape(-1, *[len(self.bonds) * size] * 2))

    def closed(self, legs: Values) -> Values:
        """⟨Σ leg(Q; b, ν; b') exp(ik(b + b')) G'(k + Q)⟩ on the sites, at the plane's nodes."""
        mesh, bonds, size = self.mesh, self.bonds, len(self.functions)
        by_bonds = legs.reshape(len(mesh), len(bonds), size, len(bonds)).swapaxes(2, 3)
        total = np.zeros_like(self._second)
        for i, d in enumerate(bonds.doubled.steps):
            # Each Q stands for its images, and the average over an orbit of sites adds them.
            on_zone = np.zeros((*mesh.shape, size), complex)
            own = by_bonds[:, bonds.sums == i].sum(axis=1)
            on_zone[*mesh.momenta.points] = mesh.weights[:, np.newaxis] * own
            of_sites = scipy.fft.fftn(on_zone, axes=self._axes) @ self.functions.values.T
            total += np.roll(of_sites * self._second, -d, self._axes)
        orbits = np.zeros((len(mesh), total.shape[-1]), complex)
        np.add.at(orbits, mesh.sites.labels, total)
        return np.asarray(orbits / mesh.sites.counts[:, np.newaxis])
