"""The lattices that have a name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import numpy as np

from qttparquet._domain.space.point_group import Site
from qttparquet._models.lattices import Lattice, checked_size
from qttparquet._support import checks
from qttparquet._support.types import Reals

_HEXAGONAL = ((1.0, 0.0), (0.5, math.sqrt(3) / 2))


class _Named(Lattice):
    """A frozen dataclass of a size and of a hopping for each shell of neighbours."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checked_size(self.size, self._dimension))
        for name in self._names:
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))

    @property
    def _names(self) -> list[str]:
        return [x.name for x in fields(self)[1:]]  # type: ignore[arg-type]


class _OneSite(_Named):
    _shells: ClassVar[tuple[Site, ...]]
    """One neighbour of each."""
    _nearest: ClassVar[tuple[Site, ...]]
    """Half of the first shell."""
    _matrix_size = None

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


@dataclass(frozen=True, repr=False)
class SquareLattice(_OneSite):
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
class TriangularLattice(_OneSite):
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
class CubicLattice(_OneSite):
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


class _SeveralSites(_Named):
    """Its hoppings follow from the distances of its sites."""

    _dimension = 2

    @cached_property
    def _hoppings(self) -> Mapping[Site, Any]:  # type: ignore[override]
        positions, found = np.array(self._positions), {}
        for R in product(range(-1, 2), repeat=2):
            bonds = (R + positions - positions[:, np.newaxis]) @ self.vectors
            if (matrix := self._between((bonds**2).sum(axis=-1).round(9))).any() or not any(R):
                found[R] = matrix + 0.0
                found[R].flags.writeable = False
        return found

    def _between(self, squared_distances: Reals) -> Reals:
        raise NotImplementedError


@dataclass(frozen=True)
class HoneycombLattice(_SeveralSites):
    """Two sites, at (0, 0) and (1/3, 1/3) in units of two vectors that enclose 60°.

    The Dirac point K is the momentum (2 size/3, size/3), and M is (size/2, 0).

    Args:
        size: From 1 to 1024 cells; one number, or one for each axis. A multiple of 6 has K and M.
        t: The hopping between nearest neighbours, with t_R = -t.
        t2: That between the next ones, which lie on the same sublattice.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.HoneycombLattice(12).hoppings[1, 0].tolist()
        [[0.0, 0.0], [-1.0, 0.0]]
    """

    size: int | tuple[int, ...] = 12
    t: float = 1.0
    t2: float = 0.0
    _given_vectors, _positions = _HEXAGONAL, ((0.0, 0.0), (1 / 3, 1 / 3))

    def _between(self, squared_distances: Reals) -> Reals:
        return _by_shell(squared_distances, {1 / 3: self.t, 1: self.t2})


@dataclass(frozen=True)
class KagomeLattice(_SeveralSites):
    """Three sites, at (0, 0), (1/2, 0) and (0, 1/2) in units of two vectors that enclose 60°.

    With t > 0 its flat band is the highest, at 2t.

    Args:
        size: From 1 to 1024 cells; one number, or one for each axis. A multiple of 6 has K and M.
        t: The hopping between nearest neighbours, with t_R = -t.
        t2: That between the next ones.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.KagomeLattice(12).orbitals
        3
    """

    size: int | tuple[int, ...] = 12
    t: float = 1.0
    t2: float = 0.0
    _given_vectors, _positions = _HEXAGONAL, ((0.0, 0.0), (0.5, 0.0), (0.0, 0.5))

    def _between(self, squared_distances: Reals) -> Reals:
        return _by_shell(squared_distances, {1 / 4: self.t, 3 / 4: self.t2})


@dataclass(frozen=True)
class BilayerLattice(_SeveralSites):
    """Two square lattices, one above the other, with the bands ε(k) ∓ t_perp.

    Args:
        size: From 1 to 1024 cells; one number, or one for each axis.
        t: The hopping between nearest neighbours in a layer, with t_R = -t.
        t_perp: That from one layer to the other.
        t2: That along the diagonals of a layer.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.BilayerLattice(16, t_perp=2).hoppings[0, 0].tolist()
        [[0.0, -2.0], [-2.0, 0.0]]
    """

    size: int | tuple[int, ...] = 16
    t: float = 1.0
    t_perp: float = 1.0
    t2: float = 0.0
    _given_vectors, _positions = ((1.0, 0.0), (0.0, 1.0)), ((0.0, 0.0), (0.0, 0.0))

    def _between(self, squared_distances: Reals) -> Reals:
        within = _by_shell(squared_distances, {1: self.t, 2: self.t2})
        return np.where(np.eye(2), within, _by_shell(squared_distances, {0: self.t_perp}))


def _by_shell(squared_distances: Reals, hoppings: Mapping[float, float]) -> Reals:
    return np.asarray(sum(-t * np.isclose(squared_distances, x) for x, t in hoppings.items()))


NAMED: Mapping[str, type[Lattice]] = {
    "square": SquareLattice,
    "triangular": TriangularLattice,
    "cubic": CubicLattice,
    "honeycomb": HoneycombLattice,
    "kagome": KagomeLattice,
    "bilayer": BilayerLattice,
}
"""By the names that files use."""
