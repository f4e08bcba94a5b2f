"""Products of two propagators, which on a lattice are local in real space."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.panels import Panels, falling_off
from qttparquet._domain.space.mesh import Mesh, Sites
from qttparquet._dyson.lattice import LatticePropagator, working_mesh
from qttparquet._dyson.lines import Green
from qttparquet._ladders.frequencies import Plane
from qttparquet._parquet.channels import HOLE
from qttparquet._support.caching import cached_method
from qttparquet._support.types import Integers, Reals, Values

_KEPT_PLANES = 4
"""Each thread asks for the same one several times in a row."""
_TAIL_OCTAVES = 24
"""What lies beyond is 1e-7 of the tail."""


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

    def less(self, local: Values, plane: Plane) -> "Factored":
        """X - π for a local π with the same tail, so that the nodes hold all of the difference."""
        rows = np.vstack([self.of_frequencies[0] - local, self.of_frequencies[1:]])
        left = plane.weights @ rows[0]
        return Factored(self.of_momenta, rows, self.total - self.local_total + left, left)


class Bubbles:
    """G G/β of any propagator on the sites of a lattice, without the factor of a channel."""

    def __init__(
        self, green: Green, electrons: LatticePropagator, is_complex: bool, tol: float, reach: int
    ) -> None:
        """The planes end at n = `reach`."""
        self.green, self.electrons, self.mesh = green, electrons, electrons.mesh
        self.is_complex, self._tol, self._reach, self._known = is_complex, tol, reach, 2 * reach
        self._panels = falling_off(0, self._known)
        # νG is the smoother.
        at_nodes = self._of_sites(self._panels.nodes) * (self._panels.nodes + 0.5)
        self._at_nodes = at_nodes.real.copy(), at_nodes.imag.copy()
        self._on_plane = cached_method(self._green_on_plane, _KEPT_PLANES)
        self._tail = falling_off(reach, self._known << _TAIL_OCTAVES)
        self._weighted_tail = self._tail.weights * green.far(self._tail.nodes)

    def mesh_at(self, m: int) -> Mesh:
        """The smallest mesh that holds the bubbles of this ω."""
        model, fock = self.electrons.model, self.electrons.fock
        return working_mesh(model, self._tol, fock.bonds if fock else None, m, self.mesh)

    def sites_at(self, m: int) -> Sites:
        """Where the sites of `mesh_at(m)` lie in `mesh`."""
        return self.mesh.part(self.mesh_at(m))

    def lines(self, plane: Plane, direction: int) -> tuple[Values, Values]:
        """G(n) and G(partner) at the nodes of a plane, on the sites of `mesh_at(m)`."""
        first = self._on_plane(plane)
        return first, first[:, ::-1].conj() if direction == HOLE else first[:, ::-1]

    def local_green(self, n: Integers) -> Values:
        """The local G at any indices."""
        values, is_known = self.green.far(n), np.abs(n + 0.5) < self._known
        values[is_known] = self._interpolated(n[is_known], slice(1))[0]
        return values

    def total(self, direction: int, m: int) -> Values:
        """Π on the sites of `mesh_at(m)`. Its rule is finer than a plane's, as a margin magnifies
        its error.
        """
        n, weights = _upper_half(m, self._reach)
        first, second = (self._green(x, m) for x in (n, n + m))
        far = self.green.far(self._tail.nodes + m)
        if direction != HOLE:
            second, far = second.conj(), far.conj()
        total = (first * second) @ weights
        total[0] += 2 * self._weighted_tail @ far  # only the origin has a tail
        return self._kept(total.real + 0j if direction == HOLE else total) / self.electrons.beta

    def on_plane(self, direction: int, plane: Plane, mesh: Mesh, threshold: float) -> Factored:
        """The bubble at the momenta of a mesh, to that absolute error of its sum over k."""
        own, middle = self.mesh_at(plane.m), len(plane.n) // 2
        first, second = (x[:, middle:] for x in self.lines(plane, direction))
        products = self._kept(first * second / self.electrons.beta)
        spacings = plane.spacings[middle:]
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

    def _of_sites(self, n: Integers) -> Values:
        return self.mesh.to_sites(self.green.of_momenta(n, self.mesh))

    def _green_on_plane(self, plane: Plane) -> Values:
        return self._green(plane.n, plane.m)

    def _green(self, n: Integers, m: int) -> Values:
        """G on the sites of `mesh_at(m)`."""
        if np.abs(n + 0.5).max() > self._known:
            return np.asarray(self._of_sites(n)[self.sites_at(m)])
        return self._interpolated(n, self.sites_at(m))

    def _interpolated(self, n: Integers, sites: Sites) -> Values:
        real, imaginary = (x[sites] for x in self._at_nodes)
        even, odd = _weights(self._panels, n.tobytes())
        return np.asarray(real @ even + 1j * (imaginary @ odd))

    def _kept(self, values: Values) -> Values:
        return values if self.is_complex else values.real


@lru_cache(maxsize=512)
def _weights(panels: Panels, indices: bytes) -> tuple[Reals, Reals]:
    """From νG at the nodes to Re G and Im G at those indices, which each step asks for again."""
    n = np.frombuffer(indices, np.int64)
    upper = np.where(n < 0, -1 - n, n)
    weights = panels.interpolation(upper).T / (upper + 0.5)
    return weights, weights * np.sign(n + 0.5)


@lru_cache(maxsize=256)
def _upper_half(m: int, reach: int) -> tuple[Integers, Reals]:
    """The terms from ν = -ω/2 on, each of which stands for its mirror image too."""
    rule = Panels(-(m // 2), reach, (0,))
    middle = np.full(m % 2, -(m + 1) // 2)
    return np.r_[middle, rule.nodes], np.r_[np.ones(m % 2), 2 * rule.weights]
