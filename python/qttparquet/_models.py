"""The models: one interacting orbital, alone or in a bath."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from qttparquet import _checks
from qttparquet._atom import ExactAtom
from qttparquet._baths import Bath, WideBand
from qttparquet._hybridisation import Hybridisation, hybridisation
from qttparquet._matsubara import fermionic

_LEAST_DENSITY = 1e-6


@dataclass(frozen=True)
class HubbardAtom:
    """H = U n↑ n↓ + level (n↑ + n↓).

    Give the `level`, or the `density` of both spins for which it is to be found. With neither, the
    atom is half filled: level = -U/2.
    """

    U: float
    beta: float
    level: float | None = None
    density: float | None = field(default=None, kw_only=True)
    _delta: Hybridisation = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        _check_orbital(self)
        object.__setattr__(self, "_delta", Hybridisation(WideBand(0), self.beta))

    def __repr__(self) -> str:
        return _describe(self)

    @property
    def exact(self) -> ExactAtom:
        """The closed forms, behind the same accessors as a solution."""
        if not is_symmetric(self):
            raise ValueError(f"the closed forms are those of half filling, but this is {self!r}")
        return ExactAtom(self.U, self.beta)


@dataclass(frozen=True)
class AndersonImpurity:
    """The Hubbard atom, coupled to a bath of free electrons: any function ν ↦ Δ(iν).

    Give the `level`, or the `density` of both spins for which it is to be found. With neither,
    level = -U/2, which is half filling if the bath is particle-hole symmetric.
    """

    U: float
    beta: float
    bath: Bath
    level: float | None = None
    density: float | None = field(default=None, kw_only=True)
    _delta: Hybridisation = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        _check_orbital(self)
        object.__setattr__(self, "_delta", hybridisation(self.bath, self.beta, given_level(self)))

    def __repr__(self) -> str:
        return _describe(self, f"bath={self.bath!r}")


Model: TypeAlias = HubbardAtom | AndersonImpurity

MODELS: dict[str, type[Model]] = {"anderson": AndersonImpurity, "atom": HubbardAtom}
"""By the names that files use."""


def given_level(model: Model) -> float | None:
    """None if it is to be found for a density."""
    if model.density is not None:
        return None
    return -model.U / 2 if model.level is None else model.level


def is_symmetric(model: Model) -> bool:
    """Whether particles and holes are alike to round-off, so that G is imaginary."""
    if model.density not in (None, 1):
        return False
    level, n = given_level(model), model._delta.telling_indices()
    shift = 0 if level is None else level + model.U / 2
    delta = model._delta(n)
    scale = fermionic(n, model.beta) + np.abs(delta)
    return bool((np.abs(shift + delta.real) <= 1e-14 * scale).all())


def _check_orbital(model: Model) -> None:
    object.__setattr__(model, "U", _checks.number("U", model.U))
    object.__setattr__(model, "beta", _checks.positive("beta", model.beta))
    if model.level is not None and model.density is not None:
        raise ValueError(
            f"give the level or the density, not both; got {model.level} and {model.density}"
        )
    if model.level is not None:
        object.__setattr__(model, "level", _checks.number("level", model.level))
    if model.density is not None:
        density = _checks.number("density", model.density, _LEAST_DENSITY, 2 - _LEAST_DENSITY)
        object.__setattr__(model, "density", density)


def _describe(model: Model, *bath: str) -> str:
    filling = {"level": model.level, "density": model.density}
    given = [f"{name}={value}" for name, value in filling.items() if value is not None]
    arguments = ", ".join([f"U={model.U}", f"beta={model.beta}", *bath, *given])
    return f"{type(model).__name__}({arguments})"
