"""The symmetry of hoppings between several orbitals, in whatever basis and cell they are given."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to

from qttparquet._domain.space.cell import isometries, metric_of_steps, reduced
from qttparquet._domain.space.point_group import as_group, is_closed, on_mesh
from qttparquet._domain.space.rotations import EXACT, rotations
from qttparquet._support.types import Integers, Mask, Reals, Values

_SAMPLES = 6
"""Random momenta at which two bands are compared, before all their hoppings are."""
_WEAKEST_LINK = 1e-8
"""Of the largest squared hopping. A weaker one does not tell where two orbitals lie."""
_SHEARED = 0.5
"""Of the shorter of two squared lengths. A shear changes their product by at least all of it."""
_ROUNDS = 16
"""Of averaging, each of which leaves about a seventh of the noise or far less."""


class Operation(NamedTuple):
    """c_a(R) ↦ Σ_b rotation[b, a] c_b(matrix · R + shifts[a])"""

    matrix: Integers
    rotation: Reals
    shifts: Integers


class Hoppings(NamedTuple):
    """H(k) = Σ values · exp(ik steps), with a row of `steps` for each real matrix."""

    steps: Integers
    values: Reals

    def at(self, k: Reals) -> Values:
        """H at momenta in units of the reciprocal vectors, which lie along the last axis."""
        return np.tensordot(np.exp(2j * np.pi * k @ self.steps.T), self.values, 1)

    def on_zone(self, shape: tuple[int, ...]) -> Values:
        """H at every momentum of a finite lattice."""
        folded = np.zeros((*shape, *self.values.shape[1:]))
        np.add.at(folded, tuple((self.steps % shape).T), self.values)
        return np.asarray(scipy.fft.ifftn(folded, axes=range(len(shape)), norm="forward"))

    @property
    def on_site(self) -> Reals:
        return np.asarray(self.values[~self.steps.any(axis=1)].sum(axis=0))

    def shifted(self, level: Reals) -> Self:
        """With that matrix added at R = 0."""
        return self.sum([self, self._replace(steps=0 * self.steps[:1], values=level[np.newaxis])])

    @classmethod
    def sum(cls, terms: Sequence[Self]) -> Self:
        """Each step then comes once."""
        steps, values = (np.concatenate(x) for x in zip(*terms, strict=True))
        sizes = np.ptp(steps, axis=0) + 1
        keys = np.ravel_multi_index(tuple((steps - steps.min(axis=0)).T), tuple(sizes))
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return cls(steps[order[firsts]], np.add.reduceat(values[order], firsts))

    def moved(self, operation: Operation) -> Self:
        matrix, rotation, shifts = operation
        distinct, which = np.unique(shifts, axis=0, return_inverse=True)
        parts = [rotation * (which == i) for i in range(len(distinct))]
        return self.sum(
            [
                type(self)(self.steps @ matrix.T + to - start, left @ self.values @ right.T)
                for (start, left), (to, right) in product(
                    zip(distinct, parts, strict=True), repeat=2
                )
            ]
        )

    def distance(self, other: Self, mesh: Integers | None = None) -> float:
        """The largest difference of a hopping; with a mesh, of its sum over the periods."""
        steps, values = self.sum([self, other._replace(values=-other.values)])
        if mesh is not None:
            values = self.sum([type(self)(steps % mesh, values)]).values
        return float(np.abs(values).max())


def space_group(
    hoppings: Hoppings,
    together: Mask,
    tensors: Sequence[Reals] = (),
    rounding: float = 0,
    mesh: Integers | None = None,
) -> list[Operation]:
    """An operation for each matrix of the point group, and further ones that move no momentum.

    `together` tells which two orbitals lie in one place, and each operation keeps the `tensors`.
    Hoppings may differ by `rounding`. With a `mesh`, only the momenta of that one count.
    """
    count, dimension = len(together), hoppings.steps.shape[1]
    hoppings = hoppings.shifted(-np.eye(count) * hoppings.on_site.trace() / count)
    unit = np.abs(hoppings.values).max() or 1
    hoppings = hoppings._replace(values=hoppings.values / unit)
    centres, allowed = _centres(hoppings, together), max(rounding / unit, EXACT)
    k = np.random.default_rng(0).random((_SAMPLES, dimension))
    k = k if mesh is None else np.floor(k * mesh) / mesh

    def sampled(k: Reals) -> Values:
        """With the phases of the centres, so that no rotation depends on the momentum."""
        phases = np.exp(2j * np.pi * k @ centres.T)
        return np.asarray(phases.conj()[:, :, np.newaxis] * hoppings.at(k) * phases[:, np.newaxis])

    def operations(matrix: Integers) -> Iterator[Operation]:
        noise = max(rounding / unit * math.sqrt(len(hoppings.steps)), EXACT)
        for rotation in rotations(sampled(k @ matrix), sampled(k), tensors, noise):
            shifts = centres @ matrix.T - centres[np.abs(rotation).argmax(axis=0)]
            found = Operation(matrix, rotation, np.rint(shifts - shifts[0]).astype(np.int64))
            if hoppings.distance(hoppings.moved(found), mesh) <= allowed:
                yield found

    one = Operation(np.eye(dimension, dtype=np.int64), np.eye(count), np.zeros_like(centres, int))
    matrices = as_group(_candidates(metric_of(hoppings, together)))
    matrices = matrices if mesh is None else on_mesh(matrices, tuple(mesh))
    others = (M for M in np.array(matrices) if (one.matrix != M).any())
    group = [one, *filter(None, (next(operations(M), None) for M in others))]
    if is_closed(as_group(np.array([x.matrix for x in group]))):
        return [*group, *operations(one.matrix)]
    # Two matrices that each barely hold may have a product that does not.
    return (
        space_group(hoppings, together, tensors, allowed / 2, mesh) if rounding > EXACT else [one]
    )


def one_for_each_matrix(operations: Sequence[Operation]) -> list[Operation]:
    """The point group, with the identity first."""
    found: dict[bytes, Operation] = {}
    for operation in operations:
        found.setdefault(operation.matrix.tobytes(), operation)
    return [*found.values()]


def averaged(
    hoppings: Hoppings, together: Mask, rounding: float, mesh: Integers | None = None
) -> Hoppings:
    """The hoppings with exactly the symmetry that they have within `rounding`."""
    for _ in range(_ROUNDS):
        group = one_for_each_matrix(space_group(hoppings, together, (), rounding, mesh))
        before, total = hoppings, Hoppings.sum([hoppings.moved(x) for x in group])
        hoppings = total._replace(values=total.values / len(group))
        if hoppings.distance(before) < 1e-4 * EXACT * np.abs(total.values).max() / len(group):
            return before
        is_left = np.abs(hoppings.values).max(axis=(1, 2)) > 1e-3 * rounding
        hoppings, mesh = Hoppings(*(x[is_left] for x in hoppings)), None
    return hoppings


def metric_of(hoppings: Hoppings, together: Mask) -> Reals:
    """A metric that every operation keeps. A direction is the longer the less hops along it."""
    centres = _centres(hoppings, together)
    bonds = hoppings.steps[:, np.newaxis, np.newaxis] + centres - centres[:, np.newaxis]
    return metric_of_steps((bonds * hoppings.values[..., np.newaxis]).reshape(-1, bonds.shape[-1]))


def _centres(hoppings: Hoppings, together: Mask) -> Reals:
    """Where the orbitals would rest if each hopping t were a spring of the stiffness t².

    Every operation takes these places to each other, whatever the true ones are.
    """
    places = np.unique(together, axis=0).astype(float)
    springs = places @ hoppings.values**2 @ places.T
    total = springs.sum(axis=0)
    stiffness, modes = np.linalg.eigh(np.diag(total.sum(axis=1)) - total)
    is_held = stiffness > _WEAKEST_LINK * springs.max()
    pull = modes[:, is_held].T @ springs.sum(axis=2).T @ hoppings.steps
    return np.asarray(places.T @ (modes[:, is_held] / stiffness[is_held]) @ pull)


def _candidates(metric: Reals) -> Integers:
    """Its isometries, but no shear along a direction in which nothing hops."""
    matrices, basis = isometries(metric), reduced(metric)
    lengths = np.diag(basis @ metric @ basis.T)
    changes = basis @ (matrices.swapaxes(1, 2) @ metric @ matrices - metric) @ basis.T
    is_kept = np.abs(changes) < _SHEARED * np.minimum.outer(lengths, lengths)
    return np.asarray(matrices[is_kept.all(axis=(1, 2))])
