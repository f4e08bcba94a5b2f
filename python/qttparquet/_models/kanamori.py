"""Kanamori's interaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from qttparquet._support import checks
from qttparquet._support.types import Reals

MOST_ORBITALS = 32
"""In a cell. The interaction alone then has a million entries."""


@dataclass(frozen=True)
class Kanamori:
    """The interaction of a shell of orbitals, with Hund's exchange and the hopping of pairs.

    It is u[a,a,a,a] = U and, for a ≠ b, u[a,b,a,b] = U' and u[a,b,b,a] = u[a,a,b,b] = J.

    Args:
        U: The interaction within an orbital.
        J: Hund's coupling.
        Up: U', between two orbitals. By default it is U - 2J, which no rotation changes.
        orbitals: The orbitals of each site, counted from 0, as [[0, 1, 2], [3, 4, 5]]. Those that
            are left out are free. By default all orbitals make one site.

    Raises:
        ValueError: If a number is out of range, or an orbital is named twice.
        TypeError: If a number is not real, or an orbital no integer.

    Example:
        >>> import qttparquet as qp
        >>> qp.Kanamori(U=2, J=0.25).tensor(2)[0, 1].tolist()
        [[0.0, 1.5], [0.25, 0.0]]
    """

    U: float
    J: float
    Up: float | None = None
    orbitals: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        for name in ("U", "J", "Up")[: 2 if self.Up is None else 3]:
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        if self.orbitals is not None:
            object.__setattr__(self, "orbitals", _checked_sites(self.orbitals))

    def __repr__(self) -> str:
        given = (f"{name}={x}" for name, x in vars(self).items() if x is not None)
        return f"Kanamori({', '.join(given)})"

    def tensor(self, count: int) -> Reals:
        """The array u[a, b, c, d] of H = ½ Σ u[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ.

        Args:
            count: The number of orbitals in the cell.

        Returns:
            A real array with four axes of that length.

        Raises:
            ValueError: If `orbitals` names one beyond these.

        Example:
            >>> import qttparquet as qp
            >>> qp.Kanamori(U=2, J=0.25, orbitals=[[0, 1]]).tensor(3)[2].any().item()
            False
        """
        u = np.zeros((checks.integer("count", count, 1, MOST_ORBITALS),) * 4)
        between = self.U - 2 * self.J if self.Up is None else self.Up
        for site in self.orbitals or [range(count)]:
            if max(site) >= count:
                raise ValueError(
                    f"{self!r} has the orbital {max(site)}, but the model has {count}, which are "
                    "counted from 0"
                )
            u[site, site, site, site] = self.U
            for a, b in permutations(site, 2):
                u[a, b, a, b], u[a, b, b, a], u[a, a, b, b] = between, self.J, self.J
        return u


def _checked_sites(given: Any) -> tuple[tuple[int, ...], ...]:
    """A flat list is one site."""
    lists = list, tuple, range, np.ndarray
    if not isinstance(given, lists) or not len(given):
        raise TypeError(f"orbitals must be lists of orbitals, as [[0, 1, 2]], got {given!r}")
    rows: Any = given if all(isinstance(x, lists) and len(x) for x in given) else [given]
    sites = tuple(
        tuple(checks.integer("each orbital", a, 0, MOST_ORBITALS - 1) for a in row) for row in rows
    )
    if len({a for site in sites for a in site}) < sum(map(len, sites)):
        raise ValueError(f"orbitals = {given!r} names one twice")
    return sites
