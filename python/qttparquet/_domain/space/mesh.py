"""The sites and momenta of a periodic lattice that its point group does not relate."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to

from qttparquet._domain.space.point_group import Group, invariant_metric, on_mesh
from qttparquet._support.types import Integers, Reals, Values

Sites: TypeAlias = Integers | slice
"""Some orbits of a mesh."""


class Orbits(NamedTuple):
    points: Integers
    """The shortest of each, with a row for each axis. The origin comes first."""
    counts: Integers
    labels: Integers
    """For every point of the mesh, the position of its orbit."""

    def of(self, *coordinates: Integers) -> Integers:
        wrapped = (x % size for x, size in zip(coordinates, self.labels.shape, strict=True))
        return np.asarray(self.labels[*wrapped])


@dataclass(frozen=True)
class Mesh:
    """A symmetric function has one value for each orbit, on its first axis.

    Sites go to M R, and momenta with the transpose. So their orbits differ, but are as many.
    """

    shape: tuple[int, ...]
    group: Group

    def __len__(self) -> int:
        return len(self.sites.counts)

    @cached_property
    def sites(self) -> Orbits:
        return _orbits(self.shape, self.matrices)

    @cached_property
    def momenta(self) -> Orbits:
        """In units of the reciprocal vectors over the sizes."""
        sizes = np.array(self.shape)
        dual = (self.matrices * sizes // sizes[:, np.newaxis]).swapaxes(1, 2)
        is_same = {x.tobytes() for x in dual} == {x.tobytes() for x in self.matrices}
        return self.sites if is_same else _orbits(self.shape, dual)

    @cached_property
    def matrices(self) -> Integers:
        return np.array(self.group, np.int64)

    @cached_property
    def weights(self) -> Reals:
        """Of an average over the whole zone."""
        return self.momenta.counts / math.prod(self.shape)

    @cached_property
    def has_mirrors(self) -> bool:
        """Whether each axis alone may change its sign."""
        one = np.eye(len(self.shape), dtype=int)
        return all((self.matrices == one - 2 * np.diag(x)).all(axis=(1, 2)).any() for x in one)

    def on_zone(self, of_momenta: Values) -> Values:
        """With an axis for each direction in the place of the first."""
        return np.asarray(of_momenta[self.momenta.labels])

    def to_momenta(self, of_sites: Values) -> Values:
        """Σ_R exp(-ikR) f(R)"""
        return self._transformed(of_sites, self.sites, self.momenta)

    def to_sites(self, of_momenta: Values) -> Values:
        return self._transformed(of_momenta, self.momenta, self.sites) / math.prod(self.shape)

    def phases(self, momentum: Reals) -> Reals:
        """The row of `to_momenta` for any momentum, in units of the reciprocal vectors."""
        angles = 2 * np.pi * momentum @ self.matrices @ self.sites.points
        return np.asarray(np.cos(angles).mean(axis=0) * self.sites.counts)

    def cropped(self, shape: tuple[int, ...]) -> "Mesh":
        """The smaller lattice of at least that shape whose sites are a part of these."""
        sizes, is_mixed = np.array(shape), self.matrices.any(axis=0)
        sizes = np.minimum((is_mixed * sizes).max(axis=1), self.shape)
        smaller = mesh_of(tuple(sizes.tolist()), self.group)
        keeps_symmetry = on_mesh(self.group, smaller.shape) == self.group
        return smaller if keeps_symmetry and _holds(self, smaller) else self

    def part(self, smaller: "Mesh") -> Sites:
        """Where the sites of a cropped lattice lie among these."""
        return _part(self, smaller)

    def resized(self, of_sites: Values, source: "Mesh") -> Values:
        """A function that falls off, from another lattice."""
        if source == self:
            return of_sites
        result = np.zeros((len(self), *of_sites.shape[1:]), of_sites.dtype)
        if len(source.shape) != len(self.shape):
            result[0] = of_sites[0]
        elif min(np.subtract(source.shape, self.shape)) >= 0:
            return np.asarray(of_sites[source.part(self)])
        else:
            # A site on the edge of the smaller lattice stands for several of the larger.
            at = self.part(source)
            result[at] = (np.minimum(source.sites.counts / self.sites.counts[at], 1) * of_sites.T).T
        return result

    def _transformed(self, values: Values, source: Orbits, target: Orbits) -> Values:
        """The transform of an even function is real, so Re and Im go side by side."""
        reals = np.ascontiguousarray(values).reshape(len(self), -1).view(np.float64)
        if cosines := self._cosines:
            block = reals[source.labels[*(slice(len(x)) for x in cosines)]]
            for axis, matrix in enumerate(cosines):
                rows = block.reshape(math.prod(block.shape[:axis]), len(matrix), -1)
                block = (matrix @ rows).reshape(block.shape)
            points = np.abs(target.points)
        else:
            block = scipy.fft.rfftn(reals[source.labels], axes=range(len(self.shape))).real
            points = target.points * np.where(target.points[-1] < 0, -1, 1)
        return np.asarray(np.ascontiguousarray(block[*points]).view(values.dtype)).reshape(
            values.shape
        )

    @cached_property
    def _cosines(self) -> list[Reals]:
        """With mirrors, half of each axis is enough, and small products beat an FFT."""
        if not self.has_mirrors:
            return []
        halves = [(size, np.arange(size // 2 + 1)) for size in self.shape]
        return [
            np.cos(2 * np.pi / L * np.outer(k, k)) * np.where(2 * k % L, 2, 1) for L, k in halves
        ]


mesh_of = lru_cache(maxsize=256)(Mesh)
"""A mesh keeps its tables."""


@lru_cache(maxsize=1024)
def _part(larger: Mesh, smaller: Mesh) -> Sites:
    at = larger.sites.of(*smaller.sites.points)
    return slice(len(at)) if (at == np.arange(len(at))).all() else at


def _holds(larger: Mesh, smaller: Mesh) -> bool:
    at = _part(larger, smaller)
    return isinstance(at, slice) or len(np.unique(at)) == len(at)


def _orbits(shape: tuple[int, ...], matrices: Integers) -> Orbits:
    """They are ordered by their coordinates: 0 ≤ y ≤ x for a square, which is how files have it."""
    sizes = np.array(shape)[:, np.newaxis]
    points = np.indices(shape).reshape(len(shape), -1)
    points -= sizes * (2 * points > sizes)
    lengths = np.rint((len(matrices) * invariant_metric(matrices) @ points * points).sum(axis=0))
    by_rank = np.lexsort([*-points[::-1], lengths])
    rank = np.argsort(by_rank)
    best = rank
    for M in matrices:
        best = np.minimum(best, rank[np.ravel_multi_index(M @ points, shape, mode="wrap")])
    ranks, index, counts = np.unique(best, return_inverse=True, return_counts=True)
    shortest = points[:, by_rank[ranks]]
    order = np.lexsort([*shortest[::-1], shortest.any(axis=0)])
    return Orbits(shortest[:, order], counts[order], np.argsort(order)[index].reshape(shape))
