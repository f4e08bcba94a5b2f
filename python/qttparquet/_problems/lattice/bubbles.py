"""Products of two propagators, which on a lattice are local in real space."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels
from qttparquet._domain.space.mesh import Mesh, Sites
from qttparquet._models.band import band_of
from qttparquet._problems.lattice.bethe_salpeter.plane import Plane
from qttparquet._problems.lattice.dyson import LatticePropagator, working_mesh
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._support.types import Integers, Reals, Values

HOLE = +1
"""The direction of a second line with the index k+m. That at -k-m-1 is its conjugate."""
_KEPT_PLANES = 4
"""Each thread asks for the same one several times in a row."""


class Factored(NamedTuple):
    """X(Q; k) = Σ_a of_momenta[Q, a] of_frequencies[a, k] at the nodes of one plane.

    The first term is the local bubble.
    """

    of_momenta: Reals
    of_frequencies: Values
    total: Values
    """Π(Q), the sum over all k."""
    local_total: complex

    def scaled(self, factor: float) -> "Factored":
        of_momenta, of_frequencies, total, local = self
        return Factored(of_momenta, factor * of_frequencies, factor * total, factor * local)


class LatticeBubbles(ABC):
    """With the factor 1/β, but without that of a channel."""

    def __init__(
        self, propagator: LatticePropagator, is_complex: bool, tol: float, known: int
    ) -> None:
        """G will be asked for at -known ≤ n < known."""
        self.mesh, self._propagator, self._known = propagator.mesh, propagator, known
        self._is_complex, self._tol = is_complex, tol
        self._panels = falling_off(0, known)
        # νG is the smoother.
        green = propagator.green_of_sites(self._panels.nodes) * (self._panels.nodes + 0.5)
        self._at_nodes = green.real.copy(), green.imag.copy()
        energies = band_of(propagator.model.lattice).energies(self.mesh)
        mean, square = (self.mesh.weights @ energies**power for power in (1, 2))
        self._centre, self._variance = propagator.hartree_level + mean, square - mean**2
        self._on_plane = lru_cache(_KEPT_PLANES)(lambda x: self._green(x.n, x.m))

    def mesh_at(self, m: int) -> Mesh:
        """That which holds the bubbles of this ω."""
        model, on_bonds = self._propagator.model, self._propagator.on_bonds
        return working_mesh(model, self._tol, on_bonds and on_bonds.bonds, m, self.mesh)

    def sites_at(self, m: int) -> Sites:
        """Where those of `mesh_at(m)` lie in `mesh`."""
        return self.mesh.part(self.mesh_at(m))

    def lines(self, plane: Plane, direction: int) -> tuple[Values, Values]:
        """G(n) and G(partner) at its nodes, on the sites of `mesh_at(m)`."""
        first = self._on_plane(plane)
        return first, first[:, ::-1].conj() if direction == HOLE else first[:, ::-1]

    def local_green(self, n: Integers) -> Values:
        """At any index."""
        values, is_known = self._far_green(n), np.abs(n + 0.5) < self._known
        values[is_known] = self._interpolated(n[is_known], slice(1))[0]
        return values

    @abstractmethod
    def total(self, direction: int, m: int) -> Values:
        """Π on the sites of `mesh_at(m)`, for m ≥ 0."""

    def on_plane(self, direction: int, plane: Plane, mesh: Mesh, threshold: float) -> Factored:
        """To that absolute error of a sum over k, at any momentum."""
        own, spacings = self.mesh_at(plane.m), plane.spacings[len(plane.n) // 2 :]
        products = self._products(direction, plane)
        reals = np.ascontiguousarray(products * spacings).view(np.float64)
        weighted = reals[1:] * np.sqrt(own.sites.counts[1:, np.newaxis])
        vectors = np.linalg.eigh(weighted.T @ weighted)[1]
        terms = reals @ vectors
        # Their sum over the sites bounds each at a peak, where it is far above its mean square.
        is_kept = own.sites.counts[1:] @ np.abs(terms[1:]) > threshold
        vectors, of_sites = vectors[:, is_kept], np.pad(terms[:, is_kept], ((0, 0), (1, 0)))
        of_sites[0] = np.eye(1, of_sites.shape[1])
        upper = np.ascontiguousarray(np.vstack([reals[0], vectors.T])).view(products.dtype)
        of_momenta, total = (
            mesh.to_momenta(mesh.resized(x, own))
            for x in (of_sites, self.total(direction, plane.m))
        )
        of_frequencies = plane.unfolded(upper / spacings, direction == HOLE)
        return Factored(of_momenta, of_frequencies, total, (mesh.weights @ total).item())

    def _products(self, direction: int, plane: Plane) -> Values:
        """On the sites, for the upper half of the plane."""
        first, second = (x[:, len(plane.n) // 2 :] for x in self.lines(plane, direction))
        return self._kept(first * second / self._propagator.beta)

    def _far_green(self, n: Integers) -> Values:
        """The local one, from the first moments of its spectrum."""
        z = 1j * fermionic(n, self._propagator.beta)
        return np.asarray(1 / (z - self._centre - self._variance / z))

    def _green(self, n: Integers, m: int) -> Values:
        """On the sites of `mesh_at(m)`."""
        if np.abs(n + 0.5).max() > self._known:
            return np.asarray(self._propagator.green_of_sites(n)[self.sites_at(m)])
        return self._interpolated(n, self.sites_at(m))

    def _interpolated(self, n: Integers, sites: Sites) -> Values:
        real, imaginary = (x[sites] for x in self._at_nodes)
        even, odd = _weights(self._panels, n.tobytes())
        return np.asarray(real @ even + 1j * (imaginary @ odd))

    def _kept(self, values: Values) -> Values:
        return values if self._is_complex else values.real


@lru_cache(maxsize=512)
def _weights(panels: Panels, indices: bytes) -> tuple[Reals, Reals]:
    """From νG at the nodes to Re G and Im G at those indices, which each cycle asks for again."""
    n = np.frombuffer(indices, np.int64)
    upper = np.where(n < 0, -1 - n, n)
    weights = panels.interpolation(upper).T / (upper + 0.5)
    return weights, weights * np.sign(n + 0.5)
