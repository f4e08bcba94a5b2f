"""The square lattice."""

from dataclasses import dataclass

import numpy as np

from qttparquet._domain.momenta import Wedge
from qttparquet._support import checks
from qttparquet._support.types import Reals

_LARGEST_SIZE = 1024
"""A function of momentum and one frequency then takes gigabytes."""


@dataclass(frozen=True)
class SquareLattice:
    """size × size sites, periodic, with the band ε = -2t (cos kx + cos ky) - 4 t2 cos kx cos ky.

    Its momenta are pairs of integers, in units of 2π/size.

    Args:
        size: From 1 to 1024. Only an even one has the momentum (π, π).
        t: The hopping between nearest neighbours.
        t2: That along the diagonals.

    Raises:
        ValueError: If a number is out of range.
        TypeError: If `size` is no integer, or a hopping no real number.

    Example:
        >>> import qttparquet as qp
        >>> qp.SquareLattice(16, t2=-0.2)
        SquareLattice(size=16, t=1.0, t2=-0.2)
    """

    size: int = 16
    t: float = 1.0
    t2: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checks.integer("size", self.size, 1, _LARGEST_SIZE))
        for name in ("t", "t2"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))


def band(lattice: SquareLattice) -> Reals:
    """On the wedge."""
    x, y = np.cos(2 * np.pi / lattice.size * Wedge(lattice.size).points)
    return np.asarray(-2 * lattice.t * (x + y) - 4 * lattice.t2 * x * y)


def require_lattice(lattice: object) -> SquareLattice:
    if not isinstance(lattice, SquareLattice):
        raise TypeError(f"lattice must be a SquareLattice, got {lattice!r}")
    return lattice
