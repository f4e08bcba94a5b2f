"""The bonds b whose form factors exp(ikb) a vertex keeps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qttparquet._domain.space.cell import SAME_LENGTH
from qttparquet._domain.space.mesh import Mesh
from qttparquet._domain.space.point_group import Site
from qttparquet._support.types import Integers, Reals


def neighbours(vectors: Reals, shape: tuple[int, ...], last: int) -> list[list[Site]]:
    """The shells from the origin to the last one. An axis of one site has no extent."""
    extends = np.array(shape) > 1
    if not extends.any():
        return [[(0,) * len(shape)]]
    # The multiples of the shortest vector alone make that many shells.
    radius = last * np.linalg.norm(vectors[extends], axis=1).min() * (1 + SAME_LENGTH)
    bounds = extends * (radius * np.linalg.norm(np.linalg.inv(vectors), axis=0)).astype(int)
    sites = np.indices(2 * bounds + 1).reshape(len(shape), -1).T - bounds
    lengths = np.linalg.norm(sites @ vectors, axis=1)
    order = np.argsort(lengths, kind="stable")
    ends = 1 + np.flatnonzero(np.diff(lengths[order]) > SAME_LENGTH * lengths[order][1:])
    return [[*map(tuple, x.tolist())] for x in np.split(sites[order], ends)[: last + 1]]


@dataclass(frozen=True)
class Bonds:
    """Distinct on the periodic lattice, and closed under its symmetry. The site itself is first."""

    mesh: Mesh
    sites: tuple[Site, ...]

    @classmethod
    def holding(cls, mesh: Mesh, sites: Integers) -> Self:
        images = shortest(np.concatenate(sites @ mesh.matrices.swapaxes(1, 2)), mesh.shape)
        distinct = {*map(tuple, images.tolist())}
        return cls(mesh, tuple(sorted(distinct, key=lambda b: (any(b), b))))

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def steps(self) -> Integers:
        """With a row for each."""
        return np.array(self.sites, np.int64)

    def index(self, steps: Integers) -> Integers:
        """The positions of those along the last axis; -1 for one that is not kept."""
        return np.asarray(self._positions[*np.moveaxis(steps % self.mesh.shape, -1, 0)])

    def turned(self, q: Integers) -> Integers:
        """For each column of q, where the bonds go as it is turned into one of the mesh."""
        mesh = self.mesh
        kept = mesh.momenta.points[:, mesh.momenta.of(*q)].T / mesh.shape
        misses = (kept @ mesh.matrices - q.T / mesh.shape + 0.5) % 1 - 0.5
        images = self.index(self.steps @ mesh.matrices.swapaxes(1, 2))
        return np.asarray(images[np.abs(misses).sum(axis=2).argmin(axis=0)])

    @cached_property
    def doubled(self) -> "Bonds":
        """All b + b'."""
        return Bonds.holding(self.mesh, np.concatenate(self.steps[:, np.newaxis] + self.steps))

    @cached_property
    def sums(self) -> Integers:
        """The position of each b + b' among those."""
        return self.doubled.index(self.steps[:, np.newaxis] + self.steps)

    @cached_property
    def least_size(self) -> int:
        """Of a lattice on which no two b + b' fall together."""
        return 4 * int(np.abs(self.steps).max()) + 2

    @cached_property
    def _positions(self) -> Integers:
        positions = np.full(self.mesh.shape, -1)
        positions[*self.steps.T] = np.arange(len(self))
        return positions


def shortest(steps: Integers, shape: tuple[int, ...]) -> Integers:
    """The same sites of a periodic lattice, with each entry of the last axis nearest to zero."""
    lowest = (np.array(shape) - 1) // 2
    return np.asarray((steps + lowest) % shape - lowest)
