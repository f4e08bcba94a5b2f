"""The components that symmetry leaves to a local vertex, and its matrix between pairs of orbitals.

A vertex has the legs a, b, c and d, all on one site. Between particles and holes its matrix has
the row (a, b) and the column (c, d), and between two particles (a, d) and (c, b). Such matrices
commute with the symmetries, and so fall into small blocks: three t2g orbitals of a cubic lattice
have 4 components in place of 81, and blocks of one pair each.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self, TypeAlias

import h5py
import numpy as np

from qttparquet._domain.cones import times
from qttparquet._domain.space.rotations import intertwiners
from qttparquet._domain.space.space_group import Operation
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Mask, Reals, Values

Sites: TypeAlias = tuple[tuple[int, ...], ...]
"""The orbitals of each."""

_ZERO = 1e-10
"""What round-off leaves of numbers that are of order one or vanish."""
_SAME = 1e-7
"""Two eigenvalues of a random matrix are this near only by symmetry."""


class _Adapted(NamedTuple):
    pairs: Reals
    """A column for each combination of pairs. Each lies on one site, and is even or odd."""
    parities: Integers
    blocks: list[slice]


class Components:
    def __init__(self, orbitals: int, sites: Sites, basis: Reals) -> None:
        """`basis` has orthonormal rows over the `quartets`, each even or odd under both flips."""
        self.orbitals, self.sites, self.basis = orbitals, sites, basis
        self.pairs, self.quartets = _on_one_site(sites, 2), _on_one_site(sites, 4)
        self.reversal, self.transposition = (
            np.rint(self._permuted(legs).diagonal()) for legs in ((1, 0, 3, 2), (2, 3, 0, 1))
        )
        """The sign of each component when its legs go to (b, a, d, c), and to (c, d, a, b)."""

    @classmethod
    def invariant(cls, orbitals: int, sites: Sites, rotations: Iterable[Reals]) -> Self:
        """All those that these rotations of the orbitals keep."""
        quartets = _on_one_site(sites, 4)
        kept = np.zeros((quartets.shape[1],) * 2)
        for count, D in enumerate(rotations, 1):  # noqa: B007
            kept += np.prod([D[np.ix_(x, x)] for x in quartets], axis=0)
        shares, vectors = np.linalg.eigh((kept + kept.T) / 2 / count)
        mixed = cls(orbitals, sites, vectors[:, shares > 1 - _ZERO].T)
        flips = mixed._permuted((1, 0, 3, 2)) + 2 * mixed._permuted((2, 3, 0, 1))
        basis = np.linalg.eigh(flips)[1].T @ mixed.basis
        return cls(orbitals, sites, np.where(np.abs(basis) < 1e-14, 0, basis))

    def __len__(self) -> int:
        return len(self.basis)

    def of(self, vertex: Values) -> Values:
        """The components of an array whose last four axes are legs."""
        return np.asarray(vertex[..., *self.quartets] @ self.basis.T)

    def expanded(self, values: Values) -> Values:
        """With an axis for each leg in the place of the last one."""
        return self.from_quartets(values @ self.basis)

    def from_quartets(self, values: Values) -> Values:
        vertex = np.zeros((*values.shape[:-1], *[self.orbitals] * 4), values.dtype)
        vertex[..., *self.quartets] = values
        return vertex

    def symmetric(self, matrices: Values) -> Values:
        """The part of matrices of orbitals that lies in `one_particle`."""
        basis = self.one_particle
        return np.tensordot(np.tensordot(matrices, basis, ((-2, -1), (1, 2))), basis, 1)

    def is_same(self, other: "Components") -> bool:
        """Whether they span the same vertices."""
        is_alike = (self.orbitals, self.sites, len(self)) == (
            other.orbitals,
            other.sites,
            len(other),
        )
        return is_alike and bool(np.isclose(np.square(self.basis @ other.basis.T).sum(), len(self)))

    def write(self, group: h5py.Group) -> None:
        site = np.full(self.orbitals, -1)
        for i, orbitals in enumerate(self.sites):
            site[[*orbitals]] = i
        hdf5.put(group, basis=self.basis, site=site)

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        site = group["site"][()]
        sites = tuple(tuple(np.flatnonzero(site == i).tolist()) for i in range(site.max() + 1))
        return cls(len(site), sites, group["basis"][()])

    def overlaps(self, other: "Components") -> Reals:
        """The matrix from the components of another model with as many orbitals to these."""
        return self.of(other.expanded(np.eye(len(other))))

    @cached_property
    def crossing(self) -> Reals:
        """The matrix that swaps the legs b and c."""
        return self._permuted((0, 2, 1, 3))

    @cached_property
    def one_particle(self) -> Reals:
        """An orthonormal basis of the symmetric matrices on the sites that the symmetries keep."""
        a, b, c, d = self.quartets
        traces = np.zeros((self.orbitals, self.orbitals, len(self)))
        np.add.at(traces, (a[c == d], b[c == d]), self.basis.T[c == d])
        symmetric = (traces + traces.swapaxes(0, 1)).reshape(-1, len(self))
        vectors, sizes, _ = np.linalg.svd(symmetric, full_matrices=False)
        return np.asarray(vectors[:, sizes > _SAME].T.reshape(-1, *traces.shape[:2]))

    @cached_property
    def same_site(self) -> Mask:
        """For each two pairs, whether they lie on one site."""
        site = np.repeat(np.arange(len(self.sites)), [len(x) ** 2 for x in self.sites])
        return np.asarray(site[:, np.newaxis] == site)

    @property
    def adapted(self) -> Reals:
        """From the combinations of pairs in which the matrices have blocks to the plain pairs."""
        return self._adapted.pairs

    @property
    def blocks(self) -> list[slice]:
        return self._adapted.blocks

    def parities(self, block: slice) -> list[int]:
        """The signs that its combinations take when the two orbitals of each pair are swapped."""
        return [*self._adapted.parities[block].tolist()]

    def matrices(self, is_pairing: bool) -> Reals:
        """The matrix of each component between the combinations of pairs."""
        return self._matrices[is_pairing]

    def of_matrices(self, matrices: Values, is_pairing: bool) -> Values:
        """The average over the group of their parts on one site, as components."""
        return np.tensordot(matrices, self.matrices(is_pairing), ((-2, -1), (1, 2)))

    @cached_property
    def distinct(self) -> list[slice]:
        """Blocks of which all others are copies."""
        found, rank = list[slice](), 0
        for block in self.blocks:
            if rank < (more := np.linalg.matrix_rank(self._entries([*found, block], False), _SAME)):
                found, rank = [*found, block], int(more)
        return found

    def to_blocks(self, values: Values, is_pairing: bool) -> list[Values]:
        """The `distinct` blocks of an array of components, each with its row and column first."""
        entries = times(self._entries(self.distinct, is_pairing), np.moveaxis(values, -1, 0))
        sizes = [x.stop - x.start for x in self.distinct]
        parts = np.split(entries, np.cumsum(np.square(sizes))[:-1])
        return [x.reshape(k, k, *x.shape[1:]) for k, x in zip(sizes, parts, strict=True)]

    def from_blocks(self, blocks: Sequence[Values], is_pairing: bool) -> Values:
        entries = np.concatenate([x.reshape(-1, *x.shape[2:]) for x in blocks])
        return np.ascontiguousarray(np.moveaxis(times(self._inverses[is_pairing], entries), 0, -1))

    def product(self, first: Values, second: Values, is_pairing: bool = False) -> Values:
        """The product of the matrices of two arrays of components."""
        pairs = zip(*(self.to_blocks(x, is_pairing) for x in (first, second)), strict=True)
        return self.from_blocks([np.einsum("pr...,rq...->pq...", *x) for x in pairs], is_pairing)

    def on_pairs(self, operation: Operation) -> Operation:
        """How it acts on the combinations of pairs."""
        (a, b), D, adapted = self.pairs, operation.rotation, self.adapted
        rotation = adapted.T @ (D[np.ix_(a, a)] * D[np.ix_(b, b)]) @ adapted
        return Operation(operation.matrix, rotation, operation.shifts[a])

    def _permuted(self, legs: tuple[int, ...]) -> Reals:
        position = {x: i for i, x in enumerate(zip(*self.quartets.tolist(), strict=True))}
        moved = [position[x] for x in zip(*self.quartets[[*legs]].tolist(), strict=True)]
        return np.asarray(self.basis @ self.basis[:, moved].T)

    def _plain_matrices(self, is_pairing: bool) -> Reals:
        position = np.zeros((self.orbitals,) * 2, np.int64)
        position[*self.pairs] = np.arange(size := self.pairs.shape[1])
        a, b, c, d = self.quartets[[0, 3, 2, 1]] if is_pairing else self.quartets
        matrices = np.zeros((len(self), size, size))
        matrices[:, position[a, b], position[c, d]] = self.basis
        return matrices

    @cached_property
    def _matrices(self) -> list[Reals]:
        return [self.adapted.T @ self._plain_matrices(x) @ self.adapted for x in (False, True)]

    def _entries(self, blocks: Sequence[slice], is_pairing: bool) -> Reals:
        matrices = self.matrices(is_pairing)
        return np.vstack([matrices[:, x, x].reshape(len(self), -1).T for x in blocks])

    @cached_property
    def _inverses(self) -> list[Reals]:
        return [np.asarray(np.linalg.pinv(self._entries(self.distinct, x))) for x in (False, True)]

    @cached_property
    def _adapted(self) -> _Adapted:
        """The eigenspaces of a random matrix that commutes with every vertex are the blocks."""
        random, start = np.random.default_rng(0), 0
        generic = np.tensordot(random.normal(size=(3, len(self))), self._plain_matrices(False), 1)
        pairs, parities, blocks = np.zeros(generic.shape[1:]), list[int](), []
        for size in map(len, self.sites):
            site = slice(start, start + size**2)
            swap = np.eye(size**2)[np.arange(size**2).reshape(size, size).T.ravel()]
            own = np.array([*generic[:, site, site], *generic[:, site, site].swapaxes(1, 2), swap])
            space = intertwiners(own, own)
            commuting = np.tensordot(random.normal(size=len(space)), space, 1)
            values, vectors = np.linalg.eigh(commuting + commuting.T)
            for part in np.split(vectors, 1 + np.flatnonzero(np.diff(values) > _SAME), axis=1):
                signs, mixtures = np.linalg.eigh(part.T @ swap @ part)
                blocks.append(slice(start, start := start + len(signs)))
                pairs[site, blocks[-1]] = part @ mixtures
                parities += np.rint(signs).astype(int).tolist()
        return _Adapted(pairs, np.array(parities), blocks)


def _on_one_site(sites: Sites, legs: int) -> Integers:
    """All choices of an orbital for each leg, with a row for each leg."""
    return np.array([x for site in sites for x in product(site, repeat=legs)]).T
