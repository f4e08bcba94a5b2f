"""Matrices of orbitals on a periodic lattice, from one momentum of each star."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to

from qttparquet._domain.space.point_group import as_group, is_closed
from qttparquet._domain.space.space_group import Operation, one_for_each_matrix
from qttparquet._support.types import Integers, Reals, Values

Action = Callable[[Operation], Operation]
"""Gives the rotation and the shifts of what the rows of a matrix stand for, such as pairs."""


def on_orbitals(operation: Operation) -> Operation:
    return operation


class Stars:
    """A function has its momenta on the first axis, and its matrix on the next two.

    An operation takes it to A(k') = V A(Mᵀk') V†, with V = rotation · exp(-ik' shifts). Time
    reversal is not used, since it does not relate the ladders of two particles at ω ≠ 0.
    """

    def __init__(self, shape: tuple[int, ...], operations: Sequence[Operation]) -> None:
        self.shape, sizes = shape, np.array(shape)
        self.operations = [
            x
            for x in one_for_each_matrix(operations)
            if not (x.matrix * sizes % sizes[:, np.newaxis]).any()
        ]
        if not is_closed(as_group(np.array([x.matrix for x in self.operations]))):
            del self.operations[1:]
        every = np.arange(math.prod(shape))
        least = every
        for operation in self.operations:
            least = np.minimum(least, self.images(operation, every))
        self.positions, self.labels, counts = np.unique(
            least, return_inverse=True, return_counts=True
        )
        """Where its own momenta lie in the flat zone, and the star of each momentum there."""
        self.weights: Reals = counts / len(every)
        self._reached_by = np.zeros(len(every), np.int64)
        for i, operation in reversed([*enumerate(self.operations)]):
            self._reached_by[self.images(operation, self.positions)] = i

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def points(self) -> Integers:
        """Its own momenta in units of 2π/size, with a row for each axis."""
        return np.array(np.unravel_index(self.positions, self.shape))

    def flat(self, points: Integers) -> Integers:
        """The positions in the flat zone of any momenta, which have a row for each axis."""
        return np.asarray(np.ravel_multi_index(tuple(points), self.shape, mode="wrap"))

    def images(self, operation: Operation, positions: Integers) -> Integers:
        sizes = np.array(self.shape)
        dual = np.rint(np.linalg.inv(operation.matrix).T * sizes[:, np.newaxis] / sizes)
        return self.flat(dual.astype(np.int64) @ np.unravel_index(positions, self.shape))

    def phases(self, operation: Operation, images: Integers) -> Values:
        """The factors exp(-ik' shifts) of V, with a row for each image k'."""
        k = np.transpose(np.unravel_index(images, self.shape)) / self.shape
        return np.asarray(np.exp(-2j * np.pi * k @ operation.shifts.T))

    def at(self, values: Values, positions: Integers, action: Action = on_orbitals) -> Values:
        """A function of its own momenta at any others."""
        taken = np.ascontiguousarray(values, complex)[self.labels[positions]]
        return self.moved(taken, positions, action)

    def moved(self, values: Values, positions: Integers, action: Action = on_orbitals) -> Values:
        """Turns values from the star of each position into those at it, in place."""
        which = self._reached_by[positions]
        for i in np.unique(which[which > 0]).tolist():
            at, operation = np.flatnonzero(which == i), action(self.operations[i])
            phases = self.phases(operation, positions[at]) if operation.shifts.any() else None
            values[at] = rotated(operation.rotation, _between(phases, values[at]))
        return values

    def opposite(self, values: Values, action: Action = on_orbitals) -> Values:
        """The function at -k, for each of its own momenta."""
        return self.at(values, self.flat(-self.points), action)

    def reaching(self, position: int) -> Operation:
        """The operation that takes the own momentum of its star there."""
        return self.operations[int(self._reached_by[position])]

    def projected(self, on_zone: Values, weights: Reals) -> Values:
        """Σ_g weights[g] g(A), for any function on the flat zone."""
        total, every = np.zeros_like(on_zone), np.arange(len(on_zone))
        for weight, operation in zip(weights, self.operations, strict=True):
            if abs(weight) > 1e-12:
                images = self.images(operation, every)
                phases = self.phases(operation, images) if operation.shifts.any() else None
                total[images] += weight * rotated(operation.rotation, _between(phases, on_zone))
        return total

    def average(self, values: Values, action: Action = on_orbitals) -> Values:
        """Over the whole zone."""
        total = 0
        for operation in map(action, self.operations):
            phases = self.phases(operation, self.images(operation, self.positions))
            mean = np.tensordot(self.weights, _between(phases, values), 1)
            total += rotated(operation.rotation, mean[np.newaxis])[0]
        return np.asarray(total / len(self.operations))

    def to_sites(self, values: Values, action: Action = on_orbitals) -> Values:
        """⟨exp(ikR) A(k)⟩, with an axis for each direction in the place of the first."""
        whole = self.at(values, np.arange(len(self.labels)), action)
        whole = whole.reshape(*self.shape, *values.shape[1:])
        return np.asarray(scipy.fft.ifftn(whole, axes=range(len(self.shape)), overwrite_x=True))

    def on_zone(self, of_sites: Values) -> Values:
        """Σ_R exp(-ikR) A(R), on the flat zone."""
        whole = scipy.fft.fftn(of_sites, axes=range(len(self.shape)))
        return np.asarray(whole.reshape(-1, *whole.shape[len(self.shape) :]))

    def to_momenta(self, of_sites: Values) -> Values:
        """The same at its own momenta, averaged over the group."""
        whole = self.on_zone(of_sites)
        total = np.zeros_like(whole[self.positions])
        for operation in self.operations:
            images = self.images(operation, self.positions)
            back = rotated(operation.rotation.T, whole[images])
            total += _between(self.phases(operation, images).conj(), back)
        return np.asarray(total / len(self.operations))


def one_cell(orbitals: int) -> Stars:
    """The only momentum of an impurity."""
    one, no_shifts = np.eye(1, dtype=np.int64), np.zeros((orbitals, 1), np.int64)
    return Stars((1,), [Operation(one, np.eye(orbitals), no_shifts)])


def rotated(rotation: Reals, values: Values) -> Values:
    """D A Dᵀ on the second and third axes of a complex array."""
    (count, size), rows = values.shape[:2], len(rotation)
    reals = np.ascontiguousarray(values, complex).reshape(count, size, -1).view(np.float64)
    turned = rotation @ (rotation @ reals).reshape(count * rows, size, -1)
    return np.asarray(turned.view(complex).reshape(count, rows, rows, *values.shape[3:]))


def near_origin(box: Sequence[int], shape: Sequence[int]) -> tuple[Integers, ...]:
    """The index of the sites of a smaller lattice among those of a larger one."""
    steps = ((np.arange(size) + size // 2) % size - size // 2 for size in box)
    return np.ix_(*(x % size for x, size in zip(steps, shape, strict=True)))


def _between(phases: Values | None, values: Values) -> Values:
    """p A p† for a diagonal p at each momentum."""
    if phases is None:
        return values
    return np.asarray((values.T * (phases[:, :, np.newaxis] * phases[:, np.newaxis].conj()).T).T)
