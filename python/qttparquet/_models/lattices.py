"""Periodic lattices, from their hoppings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.cell import (
    Cell,
    neighbourhood,
    reduced,
    squared_lengths,
    standard_cell,
    vectors_from_hoppings,
)
from qttparquet._domain.space.point_group import Group, Site, as_group, point_group
from qttparquet._domain.space.space_group import Hoppings, metric_of, space_group
from qttparquet._models.kanamori import MOST_ORBITALS
from qttparquet._models.matrices import frozen, is_array, real_array
from qttparquet._support import checks
from qttparquet._support.types import Mask, Reals

Size: TypeAlias = int | Sequence[int]

_LONGEST_AXIS, _MOST_SITES = 1024, 2**21
"""A function of momentum and one frequency then takes gigabytes."""
MOST_HOPPINGS = 100_000
"""A Wannier mesh of 45³ points has as many."""
_ROUND_OFF = 1e-12
"""Of the largest hopping; a smaller difference breaks no symmetry."""
_ONE_ATOM = 0.02
"""In cells. The centres of two Wannier functions on one atom lie nearer to each other."""


class Lattice:
    """A periodic lattice in one to three dimensions, with the bands of H(k) = Σ_R t_R exp(ikR).

    A momentum has one integer for each axis, in units of its reciprocal vector over its size.
    The solver finds the symmetry of the hoppings, and uses as much of it as the sizes allow.

    Args:
        hoppings: The real t_R by the integer vectors R, each with its -R. A usual hopping t is
            t_R = -t. A term at R = 0 shifts the band. With up to 32 orbitals in a cell, each is the
            matrix t_R[a, b] of c†_a(0) c_b(R), and that at -R is its transpose.
        size: The cells along each axis, from 1 to 1024; one number, or one for each. At most
            2^21 cells in all.
        vectors: The lattice vectors as rows, in any unit. They give lengths, and so the shells
            of neighbours. By default the hoppings tell them, by their symmetry and strength.
        positions: The place of each orbital in units of those vectors. They enter only the phases
            of `susceptibility`, and never those of H(k).

    Raises:
        ValueError: If the hoppings at R and -R differ, or the dimensions; or a number is out of
            range.
        TypeError: If a hopping is not real, or a size no integer.

    Example:
        >>> import qttparquet as qp
        >>> ladder = qp.Lattice({(1, 0): -1, (-1, 0): -1, (0, 1): -0.4, (0, -1): -0.4}, (16, 2))
        >>> ladder.shape, ladder.hoppings[0, 1]
        ((16, 2), -0.4)
    """

    size: int | tuple[int, ...]
    _given_vectors: tuple[tuple[float, ...], ...] | None = None
    _positions: tuple[tuple[float, ...], ...] | None = None

    def __init__(
        self,
        hoppings: Mapping[Site, ArrayLike],
        size: Size,
        vectors: ArrayLike | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        self._hoppings = checked_by_bond(hoppings)
        self._dimension = len(next(iter(self._hoppings)))
        if vectors is not None:
            self._given_vectors = _checked_vectors(vectors, self._dimension)
        if positions is not None:
            self._positions = _checked_positions(positions, self.orbitals, self._dimension)
        self.size = checked_size(size, self._dimension)

    @property
    def hoppings(self) -> Mapping[Site, Any]:
        """The t_R by their R, as numbers or as matrices."""
        return MappingProxyType(self._hoppings)

    @property
    def orbitals(self) -> int:
        """The number of orbitals in a cell."""
        return self._matrix_size or 1

    @property
    def positions(self) -> Reals:
        """The place of each orbital as a row, in units of the vectors; zero unless it is given."""
        return np.array(self._positions or np.zeros((self.orbitals, len(self.shape))))

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each axis."""
        return (self.size,) * self._dimension if isinstance(self.size, int) else self.size

    @property
    def vectors(self) -> Reals:
        """The lattice vectors, as rows."""
        if self._given_vectors is not None:
            return np.array(self._given_vectors)
        return self._inferred_vectors.copy()

    def __eq__(self, other: object) -> bool:
        return type(other) is Lattice and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        orbitals = f"{self.orbitals} orbitals and " if self._matrix_size else ""
        return f"<Lattice of {sites_in_words(self)} with {orbitals}{len(self._hoppings)} hoppings>"

    @property
    def _matrix_size(self) -> int | None:
        first = next(iter(self._hoppings.values()), 0)
        return next(iter(np.shape(first)), None)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        hoppings = tuple((R, frozen(t) if np.ndim(t) else t) for R, t in self._hoppings.items())
        return self.shape, hoppings, self._given_vectors, self._positions

    @cached_property
    def _inferred_vectors(self) -> Reals:
        return vectors_from_hoppings(self._shaping_bonds, self._group)

    @property
    def _shaping_bonds(self) -> Mapping[Site, float]:
        """A number on each bond, which has the symmetry and the anisotropy of the hoppings."""
        if not self._matrix_size:
            return self._hoppings
        metric = metric_of(matrices_of(self), on_one_atom(self))
        short = neighbourhood(self._dimension)[1:] @ reduced(metric)
        steps = np.unique(np.concatenate(short @ np.swapaxes(self._group, 1, 2)), axis=0)
        strengths = squared_lengths(steps, metric).min() / squared_lengths(steps, metric)
        return dict(zip(map(tuple, steps.tolist()), strengths.round(6).tolist(), strict=True))

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    @cached_property
    def _group(self) -> Group:
        if self._matrix_size:  # time reversal takes k to -k
            matrices = np.array(
                [x.matrix for x in space_group(matrices_of(self), on_one_atom(self))]
            )
            return as_group(np.r_[matrices, -matrices])
        largest = max((abs(t) for R, t in self._shaping_bonds.items() if any(R)), default=0)
        return point_group(self._shaping_bonds, self._dimension, _ROUND_OFF * largest)

    @cached_property
    def _cell(self) -> Cell:
        return standard_cell(self.vectors, self._group, self._shaping_bonds)


def with_size(lattice: Lattice, shape: tuple[int, ...]) -> Lattice:
    size = shape[0] if len({*shape}) == 1 else shape
    if is_dataclass(lattice):
        return replace(lattice, size=size)
    return Lattice(lattice.hoppings, size, given_vectors(lattice), given_positions(lattice))


def group_of(lattice: Lattice) -> Group:
    """Of the infinite lattice."""
    return lattice._group  # noqa: SLF001


def cell_of(lattice: Lattice) -> Cell:
    return lattice._cell  # noqa: SLF001


def given_vectors(lattice: Lattice) -> tuple[tuple[float, ...], ...] | None:
    return lattice._given_vectors  # noqa: SLF001


def given_positions(lattice: Lattice) -> tuple[tuple[float, ...], ...] | None:
    return lattice._positions  # noqa: SLF001


def matrix_size(lattice: Lattice) -> int | None:
    """None if its hoppings are numbers."""
    return lattice._matrix_size  # noqa: SLF001


def matrices_of(lattice: Lattice) -> Hoppings:
    values = np.reshape([*lattice.hoppings.values()], (-1, lattice.orbitals, lattice.orbitals))
    return Hoppings(np.array([*lattice.hoppings], np.int64).reshape(-1, len(lattice.shape)), values)


def on_one_atom(lattice: Lattice) -> Mask:
    """For each two orbitals, whether they are known to have the same position."""
    if given_positions(lattice) is None:
        return np.eye(lattice.orbitals, dtype=bool)
    return are_together(lattice.positions)


def are_together(positions: Reals) -> Mask:
    is_near = np.abs(positions - positions[:, np.newaxis]).max(axis=-1) < _ONE_ATOM
    return np.asarray(np.linalg.matrix_power(is_near, len(is_near)))


def sites_in_words(lattice: Lattice) -> str:
    return " × ".join(map(str, lattice.shape)) + (" cells" if matrix_size(lattice) else " sites")


def require_lattice(lattice: object) -> Lattice:
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a Lattice, such as a SquareLattice, got {lattice!r}")
    return lattice


def checked_size(size: object, dimension: int) -> int | tuple[int, ...]:
    sizes = [*size] if isinstance(size, list | tuple | np.ndarray) else [size] * dimension
    shape = tuple(checks.integer("size", x, 1, _LONGEST_AXIS) for x in sizes)
    if len(shape) != dimension:
        raise ValueError(
            f"size must be one integer, or one for each of {dimension} axes, got {size}"
        )
    if math.prod(shape) > _MOST_SITES:
        raise ValueError(f"size = {size} gives more than the limit of {_MOST_SITES} sites")
    return shape[0] if len(set(shape)) == 1 else shape


def checked_by_bond(given: object, name: str = "hopping") -> dict[Site, Any]:
    """Real numbers, or matrices that cannot be written to."""
    if not isinstance(given, Mapping):
        raise TypeError(f"{name}s must map vectors R to numbers, got {given!r}")
    if not 0 < len(given) <= MOST_HOPPINGS:
        raise ValueError(f"a lattice takes 1 to {MOST_HOPPINGS} {name}s, got {len(given)}")
    values: dict[Site, Any] = {}
    for key, t in given.items():
        steps = key if isinstance(key, tuple) else (key,)
        R = tuple(checks.integer(f"R = {key}", x, -_LONGEST_AXIS, _LONGEST_AXIS) for x in steps)
        values[R] = (_checked_matrix if is_array(t) else checks.number)(f"the {name} at {key}", t)
    if len(lengths := {len(R) for R in values}) > 1 or not lengths <= {1, 2, 3}:
        raise ValueError(f"all R need the same 1 to 3 entries, got {sorted(lengths)} of them")
    if len(shapes := {np.shape(t) for t in values.values()}) > 1:
        raise ValueError(f"all {name}s need the same shape, got {' and '.join(map(str, shapes))}")
    require_hermitian(values, name, _ROUND_OFF * np.abs([*values.values()]).max())
    return dict(sorted(values.items()))


def require_hermitian(values: Mapping[Site, Any], name: str, allowed: float) -> None:
    there = np.array([*values.values()])
    opposites = [tuple(-x for x in R) for R in values]
    back = np.array([np.transpose(values.get(R, np.zeros_like(there[0]))) for R in opposites])
    if len(faults := np.argwhere(np.abs(there - back) > allowed)):
        i, *orbitals = at = faults[0].tolist()
        first, second = (f" {x}" * bool(x) for x in (orbitals, orbitals[::-1]))
        raise ValueError(
            f"the {name}{first} at {[*values][i]} is {there[*at]:g}, but that{second} at "
            f"{opposites[i]} is {back[*at]:g}; a Hermitian model with real {name}s needs "
            "both, alike"
        )


def _checked_matrix(name: str, given: object) -> Reals:
    matrix = real_array(name, given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"{name} must be a number or a square matrix, got the shape {matrix.shape}"
        )
    if len(matrix) > MOST_ORBITALS:
        raise ValueError(f"{name} has {len(matrix)} orbitals, beyond the limit of {MOST_ORBITALS}")
    matrix.flags.writeable = False
    return matrix


def _checked_positions(given: ArrayLike, orbitals: int, dimension: int) -> tuple[Any, ...]:
    """They too may lie in a larger space."""
    positions = real_array("positions", given)
    if dimension == positions.ndim == 1:
        positions = positions[:, np.newaxis]
    if positions.ndim != 2 or len(positions) != orbitals or positions.shape[1] < dimension:
        raise ValueError(
            f"positions must have a row of {dimension} numbers for each of {orbitals} orbitals, "
            f"got the shape {positions.shape}"
        )
    return frozen(positions[:, :dimension])


def _checked_vectors(given: ArrayLike, dimension: int) -> tuple[tuple[float, ...], ...]:
    """They may lie in a larger space, as those of a layer do."""
    vectors = checks.numbers("vectors", given)
    is_fit = vectors.ndim == 2 and len(vectors) == dimension and not np.iscomplexobj(vectors)
    if not is_fit or np.linalg.matrix_rank(vectors) < dimension:
        raise ValueError(f"vectors must be {dimension} independent real rows, got {given!r}")
    if vectors.shape[1] > dimension:
        is_flat = not vectors[:, dimension:].any()
        vectors = vectors[:, :dimension] if is_flat else np.linalg.cholesky(vectors @ vectors.T)
    return tuple(map(tuple, vectors.tolist()))
