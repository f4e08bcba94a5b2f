"""Periodic lattices with one orbital in each cell."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from types import MappingProxyType
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.space.cell import Cell, standard_cell, vectors_from_hoppings
from qttparquet._domain.space.point_group import Group, Site, point_group
from qttparquet._support import checks
from qttparquet._support.types import Reals

Size: TypeAlias = int | Sequence[int]

_LONGEST_AXIS, _MOST_SITES = 1024, 2**21
"""A function of momentum and one frequency then takes gigabytes."""
MOST_HOPPINGS = 100_000
"""A Wannier mesh of 45³ points has as many."""
_ROUND_OFF = 1e-12
"""Of the largest hopping; a smaller difference breaks no symmetry."""


class Lattice:
    """A periodic lattice in one to three dimensions, with the band ε(k) = Σ_R t_R exp(ikR).

    A momentum has one integer for each axis, in units of its reciprocal vector over its size.
    The solver finds the symmetry of the hoppings, and uses as much of it as the sizes allow.

    Args:
        hoppings: The real t_R by the integer vectors R, each with its -R. A usual hopping t is
            t_R = -t. A term at R = 0 shifts the band.
        size: The cells along each axis, from 1 to 1024; one number, or one for each. At most
            2^21 cells in all.
        vectors: The lattice vectors as rows, in any unit. They give lengths, and so the shells
            of neighbours. By default the hoppings tell them, by their symmetry and strength.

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

    def __init__(
        self, hoppings: Mapping[Site, float], size: Size, vectors: ArrayLike | None = None
    ) -> None:
        self._hoppings = checked_by_bond(hoppings)
        self._dimension = len(next(iter(self._hoppings)))
        self._given_vectors = (
            None if vectors is None else _checked_vectors(vectors, self._dimension)
        )
        self.size = _checked_size(size, self._dimension)

    @property
    def hoppings(self) -> Mapping[Site, float]:
        """The t_R by their R."""
        return MappingProxyType(self._hoppings)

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
        return f"<Lattice of {sites_in_words(self)} with {len(self._hoppings)} hoppings>"

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.shape, tuple(self._hoppings.items()), self._given_vectors

    @cached_property
    def _inferred_vectors(self) -> Reals:
        return vectors_from_hoppings(self._shaping_bonds, self._group)

    @property
    def _shaping_bonds(self) -> Mapping[Site, float]:
        return self._hoppings

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    @cached_property
    def _group(self) -> Group:
        largest = max((abs(t) for R, t in self._shaping_bonds.items() if any(R)), default=0)
        return point_group(self._shaping_bonds, self._dimension, _ROUND_OFF * largest)

    @cached_property
    def _cell(self) -> Cell:
        return standard_cell(self.vectors, self._group, self._shaping_bonds)


class _Named(Lattice):
    """A frozen dataclass of a size and of a hopping for each shell of neighbours."""

    _shells: ClassVar[tuple[Site, ...]]
    """One neighbour of each."""
    _nearest: ClassVar[tuple[Site, ...]]
    """Half of the first shell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checked_size(self.size, self._dimension))
        for name in self._names:
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))

    @property
    def _names(self) -> list[str]:
        return [x.name for x in fields(self)[1:]]  # type: ignore[arg-type]

    @cached_property
    def _hoppings(self) -> dict[Site, float]:  # type: ignore[override]
        return {
            tuple(R): -t
            for first, t in zip(self._shells, (getattr(self, x) for x in self._names), strict=True)
            for R in (np.array(self._group) @ first).tolist()
            if t
        }

    @property
    def _shaping_bonds(self) -> Mapping[Site, float]:
        """The cell and its symmetry are the same, whichever hoppings vanish."""
        return {tuple(s * x for x in R): 1.0 for R, s in product(self._nearest, (1, -1))}

    _given_vectors = None


@dataclass(frozen=True, repr=False)
class SquareLattice(_Named):
    """ε = -2t (cos kx + cos ky) - 4 t2 cos kx cos ky - 2 t3 (cos 2kx + cos 2ky).

    Its momenta are pairs of integers, in units of 2π/size.

    Args:
        size: From 1 to 1024; one number, or one for each axis. Only an even one has (π, π).
        t: The hopping between nearest neighbours.
        t2: That along the diagonals.
        t3: That over two sites.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.SquareLattice(16, t2=-0.2)
        SquareLattice(size=16, t=1.0, t2=-0.2)
    """

    size: int | tuple[int, ...] = 16
    t: float = 1.0
    t2: float = 0.0
    t3: float = 0.0
    _dimension = 2
    _shells, _nearest = ((1, 0), (1, 1), (2, 0)), ((1, 0), (0, 1))

    def __repr__(self) -> str:
        third = f", t3={self.t3}" if self.t3 else ""
        return f"SquareLattice(size={self.size}, t={self.t}, t2={self.t2}{third})"


@dataclass(frozen=True)
class TriangularLattice(_Named):
    """Its vectors enclose 120°, so that the nearest neighbours are ±(1, 0), ±(0, 1) and ±(1, 1).

    The corner K of its zone is the momentum (size/3, size/3), and M is (size/2, 0).

    Args:
        size: From 1 to 1024; one number, or one for each axis. A multiple of 6 has K and M.
        t: The hopping between nearest neighbours, with t_R = -t.
        t2: That between the next ones.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> len(qp.TriangularLattice(12, t2=0.1).hoppings)
        12
    """

    size: int | tuple[int, ...] = 12
    t: float = 1.0
    t2: float = 0.0
    _dimension = 2
    _shells, _nearest = ((1, 0), (2, 1)), ((1, 0), (0, 1), (1, 1))


@dataclass(frozen=True)
class CubicLattice(_Named):
    """The simple cubic lattice. Its momenta are three integers, in units of 2π/size.

    Args:
        size: From 1 to 128; or one number for each axis, with at most 2^21 sites in all.
        t: The hopping between nearest neighbours, with t_R = -t.
        t2: That along the diagonals of the faces.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.CubicLattice(8).shape
        (8, 8, 8)
    """

    size: int | tuple[int, ...] = 8
    t: float = 1.0
    t2: float = 0.0
    _dimension = 3
    _shells, _nearest = ((1, 0, 0), (1, 1, 0)), ((1, 0, 0), (0, 1, 0), (0, 0, 1))


NAMED: Mapping[str, type[Lattice]] = {
    "square": SquareLattice,
    "triangular": TriangularLattice,
    "cubic": CubicLattice,
}
"""By the names that files use."""


def group_of(lattice: Lattice) -> Group:
    """Of the infinite lattice."""
    return lattice._group  # noqa: SLF001


def cell_of(lattice: Lattice) -> Cell:
    return lattice._cell  # noqa: SLF001


def given_vectors(lattice: Lattice) -> tuple[tuple[float, ...], ...] | None:
    return lattice._given_vectors  # noqa: SLF001


def sites_in_words(lattice: Lattice) -> str:
    return " × ".join(map(str, lattice.shape)) + " sites"


def require_lattice(lattice: object) -> Lattice:
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a Lattice, such as a SquareLattice, got {lattice!r}")
    return lattice


def _checked_size(size: object, dimension: int) -> int | tuple[int, ...]:
    sizes = [*size] if isinstance(size, list | tuple | np.ndarray) else [size] * dimension
    shape = tuple(checks.integer("size", x, 1, _LONGEST_AXIS) for x in sizes)
    if len(shape) != dimension:
        raise ValueError(
            f"size must be one integer, or one for each of {dimension} axes, got {size}"
        )
    if math.prod(shape) > _MOST_SITES:
        raise ValueError(f"size = {size} gives more than the limit of {_MOST_SITES} sites")
    return shape[0] if len(set(shape)) == 1 else shape


def checked_by_bond(given: object, name: str = "hopping") -> dict[Site, float]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name}s must map vectors R to numbers, got {given!r}")
    if not 0 < len(given) <= MOST_HOPPINGS:
        raise ValueError(f"a lattice takes 1 to {MOST_HOPPINGS} {name}s, got {len(given)}")
    values = {}
    for key, t in given.items():
        steps = key if isinstance(key, tuple) else (key,)
        R = tuple(checks.integer(f"R = {key}", x, -_LONGEST_AXIS, _LONGEST_AXIS) for x in steps)
        values[R] = checks.number(f"the {name} at {key}", t)
    if len(lengths := {len(R) for R in values}) > 1 or not lengths <= {1, 2, 3}:
        raise ValueError(f"all R need the same 1 to 3 entries, got {sorted(lengths)} of them")
    allowed = _ROUND_OFF * max(map(abs, values.values()))
    for R, t in values.items():
        if abs(t - (back := values.get(opposite := tuple(-x for x in R), 0))) > allowed:
            raise ValueError(
                f"the {name} at {R} is {t:g}, but that at {opposite} is {back:g}; a Hermitian "
                f"model with real {name}s needs both, alike"
            )
    return dict(sorted(values.items()))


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
