"""The conventional axes of a lattice, which do not depend on the basis in which it is given.

Lattice vectors are rows of integers in the given basis, and R · metric · R is a squared length.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from qttparquet._domain.space.point_group import Group, Site, invariant_metric
from qttparquet._support.types import Integers, Reals

SAME_LENGTH = 1e-4
"""Relative; lattice vectors are often typed with five digits."""
_FAR = 1e9
"""The squared length of a step along which nothing hops, or that is to come last in a basis."""
_NEARLY = 0.2
"""By so much a matrix may change a squared length, and still be tried as a symmetry."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The first two axes span the layers: the plane of the highest rotation, or else that of the
    strongest hopping. The third is normal to them if any short lattice vector is. A cubic lattice
    has the edges of its cube.
    """

    axes: Integers
    vectors: Reals
    """The given lattice vectors, turned and scaled so that the first axis is the unit vector of x,
    and the second lies in the plane of x and y."""
    is_cubic: bool = False

    @property
    def metric(self) -> Reals:
        return np.asarray(self.vectors @ self.vectors.T)

    @property
    def reciprocal(self) -> Reals:
        """Takes rows of momenta from units of the reciprocal vectors to Cartesian ones."""
        return np.asarray(2 * np.pi * np.linalg.inv(self.vectors).T)

    def periods(self, shape: tuple[int, ...]) -> Integers:
        """The shortest ones of a finite lattice, without those of axes that have one site."""
        periods = np.diag(shape)[np.array(shape) > 1]
        return shortest_basis(periods, self.metric)

    def steps_in_layer(self, shape: tuple[int, ...]) -> Integers:
        """The two shortest momenta of a finite lattice that span its plane kz = 0."""
        momenta = self.reciprocal / np.reshape(shape, (-1, 1))
        basis = np.eye(len(shape), dtype=np.int64)
        if len(shape) == 3:
            basis = _plane_of(self.axes[2] * math.prod(shape) // shape)
        return reduced(basis @ momenta @ (basis @ momenta).T) @ basis


def standard_cell(vectors: Reals, group: Group, hoppings: Mapping[Site, float]) -> Cell:
    """Lengths are averaged over the group, so that each of its matrices is an exact isometry."""
    matrices, dimension = np.array(group), len(vectors)
    metric = invariant_metric(matrices, vectors @ vectors.T)
    axes, is_cubic = np.eye(dimension, dtype=np.int64), False
    if dimension == 2:
        axes = _axes_of_plane(axes, metric, hoppings)
    elif dimension == 3:
        turns = _principal_turns(matrices, hoppings)
        lines = {tuple(_primitive(_onto_axis(M).T)) for M in turns}
        if is_cubic := len(lines) == dimension:
            axes = np.array(max(permutations(lines), key=lambda x: np.abs(np.diag(x)).sum()))
        else:
            of_layer = _plane_of(_primitive(_onto_axis(turns[0]))) if len(turns) else None
            of_layer = strongest_basis(hoppings, dimension)[:2] if of_layer is None else of_layer
            axes = _with_normal(_axes_of_plane(of_layer, metric, hoppings), metric)
    lengths = axes @ metric @ axes.T
    turned = np.linalg.solve(axes, np.linalg.cholesky(lengths / lengths[0, 0]))
    return Cell(axes, turned, is_cubic)


def vectors_from_hoppings(hoppings: Mapping[Site, float], group: Group) -> Reals:
    """The strongest bonds are taken as orthogonal unit vectors, as far as the symmetry allows."""
    basis = reduced(hopping_metric(hoppings, len(group[0])))
    inverse = np.linalg.inv(basis)
    metric = invariant_metric(np.array(group), inverse @ inverse.T)
    basis = basis[np.argsort(np.diag(basis @ metric @ basis.T).round(9), kind="stable")]
    lengths = basis @ metric @ basis.T
    return np.asarray(np.linalg.solve(basis, np.linalg.cholesky(lengths / lengths[0, 0])) + 0.0)


def hopping_metric(hoppings: Mapping[Site, float], dimension: int) -> Reals:
    """The inverse of Σ t² R Rᵀ, in which a direction is the longer the less hops along it."""
    steps = np.reshape([*hoppings], (-1, dimension)) * np.reshape([*hoppings.values()], (-1, 1))
    return metric_of_steps(steps)


def metric_of_steps(steps: Reals) -> Reals:
    """The same from the rows t R."""
    steps = steps / (np.abs(steps).max(initial=0) or 1)
    return np.asarray(np.linalg.inv(steps.T @ steps + np.eye(steps.shape[1]) / _FAR))


def strongest_basis(hoppings: Mapping[Site, float], dimension: int) -> Integers:
    """Ordered from the direction of the most hopping to that of the least."""
    basis = reduced(metric := hopping_metric(hoppings, dimension))
    return basis[np.argsort(np.log(np.diag(basis @ metric @ basis.T)).round(6), kind="stable")]


def reduced(metric: Reals) -> Integers:
    """A basis of the shortest vectors, after Minkowski. One that is so already stays as it is."""
    basis = np.eye(len(metric), dtype=np.int64)
    is_shortened = len(metric) > 1
    while is_shortened:
        is_shortened = False
        for i in range(len(basis)):
            others = np.delete(basis, i, axis=0)
            along = np.linalg.solve(others @ metric @ others.T, others @ metric @ basis[i])
            near = along.round().astype(np.int64) + neighbourhood(len(others))
            trials = basis[i] - near @ others
            lengths = squared_lengths(trials, metric)
            if lengths.min() < (1 - SAME_LENGTH) * squared_lengths(basis[i], metric):
                basis[i], is_shortened = trials[lengths.argmin()], True
    return basis


def isometries(metric: Reals) -> Integers:
    """The integer matrices that nearly keep a metric."""
    basis = reduced(metric)
    short, wanted = neighbourhood(len(basis)) @ basis, basis @ metric @ basis.T
    lengths = np.diag(wanted)
    alike = [short[np.abs(squared_lengths(short, metric) / x - 1) < _NEARLY] for x in lengths]
    images = np.array([*product(*alike)])
    changes = (images @ metric @ images.swapaxes(1, 2) - wanted) / np.sqrt(np.outer(*[lengths] * 2))
    images = images[np.abs(changes).max(axis=(1, 2)) < _NEARLY]
    return np.asarray(np.linalg.solve(basis, images).round().astype(np.int64).swapaxes(1, 2))


def shortest_basis(steps: Integers, metric: Reals) -> Integers:
    """The shortest vectors that span the same lattice as the rows of `steps`."""
    return reduced(steps @ metric @ steps.T) @ steps


def neighbourhood(dimension: int) -> Integers:
    """All rows of -1, 0 and 1. In a reduced basis they reach every face of the Voronoi cell."""
    return np.array([*product((0, 1, -1), repeat=dimension)], np.int64)


def squared_lengths(steps: Reals | Integers, metric: Reals) -> Reals:
    return np.asarray((steps @ metric * steps).sum(axis=-1))


def _principal_turns(matrices: Integers, hoppings: Mapping[Site, float]) -> Integers:
    """Those by 90°, or else by 120°. Turns about a lone chain single out no layer."""
    bonds = [R for R, t in hoppings.items() if t]
    if not bonds or np.linalg.matrix_rank(bonds) < 2:
        return matrices[:0]
    turns = matrices[np.linalg.det(matrices) > 0]
    traces = np.trace(turns, axis1=1, axis2=2)
    return np.asarray(turns[traces == (1 if 1 in traces else 0)])


def _onto_axis(turn: Integers) -> Integers:
    """Its columns lie along the axis of the turn, and its rows vanish on the plane of it."""
    return np.asarray(sum(np.linalg.matrix_power(turn, n) for n in range(12)))


def _primitive(parallel_rows: Integers) -> Integers:
    """The shortest row of integers along them, with its largest entry positive."""
    row = parallel_rows[np.abs(parallel_rows).sum(axis=1).argmax()]
    return np.asarray(row // np.gcd.reduce(row) * np.sign(row[np.abs(row).argmax()]))


def _basis_across(normal: Integers) -> Integers:
    """A basis of all sites, of which two rows lie in the plane with this normal."""
    return reduced(np.eye(3) + math.sqrt(_FAR) * np.outer(normal, normal))


def _plane_of(normal: Integers) -> Integers:
    """A basis of the rows of integers whose product with it vanishes."""
    normal = _primitive(normal[np.newaxis])
    basis = _basis_across(normal)
    return np.asarray(basis[basis @ normal == 0])


def _axes_of_plane(plane: Integers, metric: Reals, hoppings: Mapping[Site, float]) -> Integers:
    """The two shortest, at 90° or more. Among equals the stronger bond comes first, and where the
    symmetry leaves a choice, the given basis makes it.
    """
    short = neighbourhood(2)[1:]
    pairs = np.array([x for x in product(short, repeat=2) if abs(round(np.linalg.det(x))) == 1])
    pairs = pairs @ shortest_basis(plane, metric)
    largest = max((abs(t) for R, t in hoppings.items() if any(R)), default=0) or 1

    def length(R: Integers) -> float:
        return math.log(squared_lengths(R, metric))

    def weakness(R: Integers) -> float:
        return -abs(hoppings.get(tuple(R.tolist()), 0)) / largest

    def turn(R: Integers, given: int) -> float:
        return float(-R @ metric[given] / math.sqrt(metric[given, given]) / math.exp(length(R) / 2))

    criteria: list[Callable[[Integers, Integers], float]] = [
        lambda a, _: length(a),
        lambda _, b: length(b),
        lambda a, b: length(a + b),
        lambda a, _: weakness(a),
        lambda _, b: weakness(b),
        lambda a, b: weakness(a + b),
        lambda a, _: turn(a, 0),
        lambda _, b: turn(b, 1),
    ]
    for criterion in criteria:
        values = np.array([criterion(*pair) for pair in pairs])
        pairs = pairs[values <= values.min() + 2 * SAME_LENGTH]
    return np.asarray(pairs[0])


def _with_normal(plane: Integers, metric: Reals) -> Integers:
    """Centred and rhombohedral cells repeat after two and three layers."""
    normal = np.cross(*plane)
    steps = _basis_across(normal)
    step = steps[np.abs(steps @ normal).argmax()]
    step = step * np.sign(step @ normal)
    offset = np.linalg.solve(plane @ metric @ plane.T, plane @ metric @ step)
    upright = (n for n in (1, 2, 3) if np.ptp(np.r_[0, n * offset - np.round(n * offset)]) < 1e-3)
    layers = next(upright, 1)
    return np.vstack([plane, layers * step - np.round(layers * offset).astype(np.int64) @ plane])
