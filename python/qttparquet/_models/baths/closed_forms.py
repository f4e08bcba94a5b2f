"""Baths in closed form, as their hybridisation functions ν ↦ Δ(iν)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._models.baths.origin import Origin, Traceable
from qttparquet._support import checks
from qttparquet._support.types import Reals, Values

Bath: TypeAlias = Callable[..., ArrayLike]
"""A function of an array of ν, or else of one at a time."""

_MOST_LEVELS = 100_000
"""Each is a pass over all frequencies, so this many take seconds."""


@dataclass(frozen=True)
class FlatBand:
    """A constant density of states on -D .. D: Δ(iν) = -i (V²/D) arctan(D/ν).

    Args:
        V: The hopping from the impurity to the band.
        D: Half the width of the band.

    Raises:
        ValueError: If a number is not finite, or `D` is not positive.

    Example:
        >>> import qttparquet as qp
        >>> print(f"{qp.FlatBand(V=2, D=10)(10).imag:.4f}")  # -π/10
        -0.3142
    """

    V: float
    D: float

    def __post_init__(self) -> None:
        _check_band(self)

    def __call__(self, nu: ArrayLike) -> Values:
        """Δ(iν) at the frequencies `nu`, as a complex array of their shape."""
        return np.asarray(-1j * self.V**2 / self.D * np.arctan(self.D / np.asarray(nu)))


@dataclass(frozen=True)
class SemicircularBand:
    """A semicircular density of states on -D .. D: Δ(iν) = -2i V² / (ν + sgn ν √(ν² + D²)).

    With V = D/2 it is the bath of the free Bethe lattice.

    Args:
        V: The hopping from the impurity to the band.
        D: Half the width of the band.

    Raises:
        ValueError: If a number is not finite, or `D` is not positive.

    Example:
        >>> import qttparquet as qp
        >>> print(qp.SemicircularBand(V=2, D=4)(3).imag)
        -1.0
    """

    V: float
    D: float

    def __post_init__(self) -> None:
        _check_band(self)

    def __call__(self, nu: ArrayLike) -> Values:
        """Δ(iν) at the frequencies `nu`, as a complex array of their shape."""
        x = np.asarray(nu, dtype=float)
        return np.asarray(-2j * self.V**2 / (x + np.copysign(np.hypot(x, self.D), x)))


@dataclass(frozen=True)
class WideBand:
    """A flat band of infinite width: Δ(iν) = -i gamma sgn ν.

    Args:
        gamma: The half width that the bath gives to the level, π V² ρ(0).

    Raises:
        ValueError: If it is negative or not finite.

    Example:
        >>> import qttparquet as qp
        >>> qp.WideBand(0.5)([-3, 3]).imag
        array([ 0.5, -0.5])
    """

    gamma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", checks.number("gamma", self.gamma, low=0))

    def __call__(self, nu: ArrayLike) -> Values:
        """Δ(iν) at the frequencies `nu`, as a complex array of their shape."""
        return np.asarray(-1j * self.gamma * np.sign(nu))


@dataclass(frozen=True)
class DiscreteBath(Traceable):
    """Single levels: Δ(iν) = Σ_k hoppings[k]² / (iν - energies[k]).

    Args:
        energies: Of up to 100 000 levels.
        hoppings: From the impurity to each of them. For several orbitals it is a matrix with a row
            for each, and Δ[a, b] has hoppings[a, k] hoppings[b, k].
        beta: For which the levels were fitted, if that is known. A model must have the same.
        mu: The same for μ. A model whose level is not -`mu` warns.

    Raises:
        ValueError: If a number is not finite, or the two lists differ in length.

    Example:
        >>> import qttparquet as qp
        >>> print(qp.DiscreteBath(energies=[-1, 1], hoppings=[0.5, 0.5])(1).imag)
        -0.25
    """

    energies: Sequence[float] | Reals
    hoppings: Sequence[Any] | Reals
    beta: float | None = field(default=None, kw_only=True, repr=False, compare=False)
    mu: float | None = field(default=None, kw_only=True, repr=False, compare=False)
    U: ClassVar[None] = None
    """Always None, since no file of levels tells the interaction."""
    _origin: Origin = field(default=Origin(), kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "energies", _checked_row("energies", self.energies))
        given = np.atleast_1d(np.array(self.hoppings, dtype=object))
        is_matrix = given.ndim > 1 or any(np.ndim(x) for x in given[:1])
        rows = tuple(_checked_row("hoppings", x) for x in (given if is_matrix else [given]))
        object.__setattr__(self, "hoppings", rows if is_matrix else rows[0])
        if wrong := [len(row) for row in rows if len(row) != len(self.energies)]:
            raise ValueError(
                f"each level needs one hopping, got {len(self.energies)} energies "
                f"and {wrong[0]} hoppings" + " in the row of an orbital" * is_matrix
            )
        if self.beta is not None:
            object.__setattr__(self, "beta", checks.positive("beta", self.beta))
        if self.mu is not None:
            object.__setattr__(self, "mu", checks.number("mu", self.mu))

    def __call__(self, nu: ArrayLike) -> Values:
        """Δ(iν) at the frequencies `nu`, in their shape, which the axes of any orbitals follow."""
        orbitals = np.shape(self.hoppings)[:-1] * 2
        z = 1j * np.reshape(nu, np.shape(nu) + (1,) * len(orbitals))
        total = np.zeros(np.shape(nu) + orbitals, complex)
        for energy, hopping in zip(self.energies, np.transpose(self.hoppings), strict=True):
            total += np.multiply.outer(hopping, hopping) / (z - energy)
        return total


def _checked_row(name: str, given: object) -> tuple[float, ...]:
    values = np.atleast_1d(np.array(given, dtype=object))
    if len(values) > _MOST_LEVELS:
        raise ValueError(f"a bath has at most {_MOST_LEVELS} {name}, got {len(values)}")
    return tuple(checks.number(f"each of the {name}", value) for value in values)


def _check_band(band: FlatBand | SemicircularBand) -> None:
    object.__setattr__(band, "V", checks.number("V", band.V))
    object.__setattr__(band, "D", checks.positive("D", band.D))


def retarded(bath: Bath | None, z: Values) -> Values | None:
    """Δ(z) in the upper half plane; None unless it has a closed form. An atom has no bath."""
    match bath:
        case None:
            return 0 * z
        case FlatBand(V=V, D=D):
            return np.asarray(V**2 / (2 * D) * (np.log(z + D) - np.log(z - D)))
        case SemicircularBand(V=V, D=D):
            return np.asarray(2 * V**2 / (z + np.sqrt(z - D) * np.sqrt(z + D)))
        case WideBand(gamma=gamma):
            return np.full_like(z, -1j * gamma)
        case DiscreteBath():
            return bath(-1j * z)
    return None


CLOSED_FORMS: dict[str, type[FlatBand | SemicircularBand | WideBand | DiscreteBath]] = {
    "flat": FlatBand,
    "semicircular": SemicircularBand,
    "wide": WideBand,
    "discrete": DiscreteBath,
}
"""By the names that files use."""
