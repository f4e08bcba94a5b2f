"""Baths in closed form, as their hybridisation functions ν ↦ Δ(iν)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _checks
from qttparquet._types import Values

Bath: TypeAlias = Callable[[Any], Any]

_MOST_LEVELS = 100_000


@dataclass(frozen=True)
class Origin:
    """What is known of the file that a bath was read from."""

    place: str = ""
    """The file, and perhaps its line."""
    description: str = ""
    """What was taken from it, in one line."""
    beta_slack: float = 0.0
    """How far β may lie from that of the bath, for all that the frequencies tell."""
    level_slack: float = 0.0


@dataclass(frozen=True)
class FlatBand:
    """Hopping V to a constant density of states on -D .. D: Δ(iν) = -i (V²/D) arctan(D/ν)."""

    V: float
    D: float

    def __post_init__(self) -> None:
        _check_band(self)

    def __call__(self, nu: ArrayLike) -> Values:
        return np.asarray(-1j * self.V**2 / self.D * np.arctan(self.D / np.asarray(nu)))


@dataclass(frozen=True)
class SemicircularBand:
    """Hopping V to a semicircle on -D .. D: Δ(iν) = -2i V² / (ν + sgn ν √(ν² + D²))."""

    V: float
    D: float

    def __post_init__(self) -> None:
        _check_band(self)

    def __call__(self, nu: ArrayLike) -> Values:
        x = np.asarray(nu, dtype=float)
        return np.asarray(-2j * self.V**2 / (x + np.copysign(np.hypot(x, self.D), x)))


@dataclass(frozen=True)
class WideBand:
    """A flat band of infinite width: Δ(iν) = -i gamma sgn ν."""

    gamma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", _checks.number("gamma", self.gamma, low=0))

    def __call__(self, nu: ArrayLike) -> Values:
        return np.asarray(-1j * self.gamma * np.sign(nu))


@dataclass(frozen=True)
class DiscreteBath:
    """Single levels: Δ(iν) = Σ_k hoppings[k]² / (iν - energies[k]).

    `beta` and `mu` say for what the levels were fitted, if that is known. A model checks them.
    """

    energies: Sequence[float]
    hoppings: Sequence[float]
    beta: float | None = field(default=None, kw_only=True, repr=False, compare=False)
    mu: float | None = field(default=None, kw_only=True, repr=False, compare=False)
    U: ClassVar[None] = None
    """No file of levels has one."""
    _origin: Origin = field(default=Origin(), kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("energies", "hoppings"):
            values = np.atleast_1d(np.array(getattr(self, name), dtype=object))
            if len(values) > _MOST_LEVELS:
                raise ValueError(f"a bath has at most {_MOST_LEVELS} {name}, got {len(values)}")
            checked = tuple(_checks.number(f"each of the {name}", value) for value in values)
            object.__setattr__(self, name, checked)
        if len(self.energies) != len(self.hoppings):
            raise ValueError(
                f"each level needs one hopping, got {len(self.energies)} energies "
                f"and {len(self.hoppings)} hoppings"
            )
        if self.beta is not None:
            object.__setattr__(self, "beta", _checks.positive("beta", self.beta))
        if self.mu is not None:
            object.__setattr__(self, "mu", _checks.number("mu", self.mu))

    def __call__(self, nu: ArrayLike) -> Values:
        z = 1j * np.asarray(nu)
        total = np.zeros_like(z)
        for energy, hopping in zip(self.energies, self.hoppings, strict=True):
            total += hopping**2 / (z - energy)
        return np.asarray(total)


def _check_band(band: FlatBand | SemicircularBand) -> None:
    object.__setattr__(band, "V", _checks.number("V", band.V))
    object.__setattr__(band, "D", _checks.positive("D", band.D))


CLOSED_FORMS: dict[str, type[FlatBand | SemicircularBand | WideBand | DiscreteBath]] = {
    "flat": FlatBand,
    "semicircular": SemicircularBand,
    "wide": WideBand,
    "discrete": DiscreteBath,
}
"""By the names that files use."""
