"""The square lattice, and the Hubbard model on it."""

from dataclasses import dataclass, field

import numpy as np

from qttparquet._domain.momenta import Wedge
from qttparquet._models.model import Model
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


@dataclass(frozen=True)
class HubbardModel(Model):
    """An orbital on each site of a lattice: G(k, iν) = 1/(iν - level - ε_k - Σ(k, iν)).

    Args:
        U: The interaction on a site; it may be negative or zero.
        beta: The inverse temperature.
        lattice: A `SquareLattice`.
        level: The energy of an orbital, -μ. By default -U/2, which is half filling without t2.
        density: ⟨n↑ + n↓⟩ on a site, for which the level is then found.

    Raises:
        ValueError: As for `HubbardAtom`.
        TypeError: If a number is not real, or `lattice` is something else.

    Example:
        >>> import qttparquet as qp
        >>> qp.HubbardModel(U=2, beta=5, lattice=qp.SquareLattice(8), density=0.9).lattice.size
        8
    """

    U: float
    beta: float
    lattice: SquareLattice
    level: float | None = None
    density: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._check_numbers()
        require_lattice(self.lattice)

    def __repr__(self) -> str:
        return self._describe(f"lattice={self.lattice!r}")


def band(lattice: SquareLattice, wedge: Wedge) -> Reals:
    x, y = np.cos(2 * np.pi / wedge.size * wedge.points)
    return np.asarray(-2 * lattice.t * (x + y) - 4 * lattice.t2 * x * y)


def require_lattice(lattice: object) -> SquareLattice:
    if not isinstance(lattice, SquareLattice):
        raise TypeError(f"lattice must be a SquareLattice, got {lattice!r}")
    return lattice
