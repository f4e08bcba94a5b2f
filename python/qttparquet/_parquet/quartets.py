"""The places of the four legs at which the channels feed each other.

A vertex is Σ f(b, b', R) exp(i(kb + k'b' + qR)), and a channel keeps the b and b' within the
shells. A map M of its frequencies acts on (k, k', q) too, and so Mᵀ on the quartet (b, b', R). Only
a few quartets lie within the shells of two channels, and those are all that a cycle hands on.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import scipy  # it loads its sparse matrices at their first use

from qttparquet._domain.cones import TO_STU
from qttparquet._domain.space.bonds import Bonds, shortest
from qttparquet._domain.space.mesh import Mesh
from qttparquet._domain.space.point_group import Site
from qttparquet._parquet.channels import CHANNELS, Term
from qttparquet._support.types import Integers, Reals, Values

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Quartets:
    """The quartets of one channel. A function has a value for each orbit, the local one first."""

    def __init__(self, bonds: Bonds, r: str) -> None:
        self.bonds, self._r, shape = bonds, r, bonds.mesh.shape
        every = np.array([*product(bonds.sites, bonds.sites, bonds.doubled.sites)])
        sources = (_before(term.arguments.matrix, every) for term in CHANNELS[r].crossed)
        self._every = every[np.any([(bonds.index(x[:, :2]) >= 0).all(axis=1) for x in sources], 0)]
        self._keys = self._key(self._every)  # they rise
        images = np.array([self._key(self._every @ M.T) for M in bonds.mesh.matrices])
        _, first, self._orbit, self.counts = np.unique(
            images.min(axis=0), return_index=True, return_inverse=True, return_counts=True
        )
        self.points = shortest(self._every[first], shape)
        """One of each orbit, with the axes (orbit, b or b' or R, direction)."""
        self._phases = lru_cache(maxsize=32)(self._phases_on)

    def __len__(self) -> int:
        return len(self.points)

    def orbit_of(self, points: Integers) -> Integers:
        """-1 for a quartet that is not among these."""
        keys = self._key(points)
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self._orbit[at], -1)

    def flipped(self, signs: Integers) -> Integers:
        """The orbits that take the place of these, if s, t and u get those signs."""
        matrix = np.linalg.solve(TO_STU, signs[:, np.newaxis] * TO_STU).round().astype(int)
        return self.orbit_of(_before(matrix, self.points))

    def sources(self, term: Term) -> Integers:
        """For each orbit, that of another channel which a crossed term reads; or -1."""
        source = quartets_of(self.bonds)[term.source]
        return source.orbit_of(_before(term.arguments.matrix, self.points))

    def bare(self, local: float, V: Mapping[Site, float]) -> Reals:
        """Λ. The direct term 2V(q) of the density channel enters the others as a Φ_d would."""
        density = quartets_of(self.bonds)["d"]
        direct = np.zeros(len(density) + 1)
        for R, value in V.items():
            orbit = density.orbit_of(np.outer([0, 0, 1], R))
            direct[orbit] += 2 * value / density.counts[orbit]
        values = np.zeros(len(self)) + (direct[:-1] if self._r == "d" else 0)
        values[0] = local
        for term in CHANNELS[self._r].crossed:
            values += term.coefficient * direct[self.sources(term)] if term.source == "d" else 0
        return values

    def phases(self, q: Integers, legs: Integers | None) -> Values:
        """exp(i(kb + k'b' + qR)) summed over each orbit; without k and k', its average."""
        momenta = np.array([*(np.zeros((2, *q.shape)) if legs is None else legs), q])
        terms = np.exp(2j * np.pi * np.tensordot(self._every / self.bonds.mesh.shape, momenta))
        if legs is None:
            terms[self._every[:, :2].any(axis=(1, 2))] = 0
        return np.asarray(np.eye(len(self))[:, self._orbit] @ terms)

    def to_momenta(self, blocks: Values, mesh: Mesh, at: slice) -> Values:
        """From a matrix for each orbit to one for some Q of a mesh, with the rows (pair, row)."""
        count, size = len(self.bonds), blocks.shape[-1]
        found = self._phases(mesh, at.start, at.stop) @ blocks.reshape(len(self), -1)
        by_pairs = found.reshape(-1, count, count, size, size)
        return np.asarray(by_pairs.swapaxes(2, 3).reshape(-1, count * size, count * size))

    def from_momenta(self, matrices: Values, mesh: Mesh, at: slice) -> Values:
        """The share of these Q in the part of such matrices that lies on the quartets."""
        count, size = len(self.bonds), matrices.shape[-1] // len(self.bonds)
        by_pairs = matrices.reshape(-1, count, size, count, size).swapaxes(2, 3)
        phases = self._phases(mesh, at.start, at.stop)
        back = phases.conj().T * np.repeat(mesh.weights[at], count**2)
        found = back @ by_pairs.reshape(-1, size**2) / self.counts[:, np.newaxis]
        return np.asarray(found.reshape(len(self), size, size))

    def _phases_on(self, mesh: Mesh, start: int, stop: int) -> "csr_array":
        """exp(iQR), with a row for each Q, b and b'."""
        count, (b, b2) = len(self.bonds), self.bonds.index(self._every[:, :2]).T
        momenta = mesh.momenta.points.T[start:stop] / mesh.shape
        angles = 2 * np.pi * momenta @ self._every[:, 2].T
        rows = (np.arange(len(momenta))[:, np.newaxis] * count + b) * count + b2
        at = rows.ravel(), np.tile(self._orbit, len(momenta))
        size = len(momenta) * count**2, len(self)
        return scipy.sparse.csr_array((np.exp(1j * angles).ravel(), at), size)

    def _key(self, points: Integers) -> Integers:
        """Negative unless all three are kept."""
        b, b2 = np.moveaxis(self.bonds.index(points[..., :2, :]), -1, 0)
        R = self.bonds.doubled.index(points[..., 2, :])
        key = (b * len(self.bonds) + b2) * len(self.bonds.doubled) + R
        return np.where((b < 0) | (b2 < 0) | (R < 0), -1, key)


@lru_cache(maxsize=8)
def quartets_of(bonds: Bonds) -> Mapping[str, Quartets]:
    return {r: Quartets(bonds, r) for r in CHANNELS}


def _before(matrix: object, points: Integers) -> Integers:
    """The quartets of f that give these of f(M(k, k', q))."""
    return np.asarray(np.linalg.inv(np.array(matrix)).T.round().astype(int) @ points)
