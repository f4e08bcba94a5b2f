"""The models: one interacting orbital, alone or in a bath."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from qttparquet import _checks
from qttparquet._atom import ExactAtom
from qttparquet._baths import FlatBand
from qttparquet._types import Reals, Values


def _check_orbital(model: "Model") -> None:
    object.__setattr__(model, "U", _checks.number("U", model.U))
    object.__setattr__(model, "beta", _checks.positive("beta", model.beta))
    if model.level is not None and _checks.number("level", model.level) != -model.U / 2:
        raise ValueError(
            f"level = {model.level} is off half filling; allowed: None or -U/2 = {-model.U / 2:g}"
        )


@dataclass(frozen=True)
class HubbardAtom:
    """H = U n↑ n↓ + level (n↑ + n↓). Without a level it is half filled: level = -U/2."""

    U: float
    beta: float
    level: float | None = None

    def __post_init__(self) -> None:
        _check_orbital(self)

    @property
    def exact(self) -> ExactAtom:
        """The closed forms, behind the same accessors as a solution."""
        return ExactAtom(self.U, self.beta)

    def _hybridisation(self, nu: Reals) -> Values:
        return np.zeros_like(nu)


@dataclass(frozen=True)
class AndersonImpurity:
    """The Hubbard atom, coupled to a bath of free electrons."""

    U: float
    beta: float
    bath: FlatBand
    level: float | None = None

    def __post_init__(self) -> None:
        _check_orbital(self)
        if not isinstance(self.bath, FlatBand):
            raise TypeError(f"bath must be a FlatBand, got {self.bath!r}")

    def _hybridisation(self, nu: Reals) -> Values:
        return self.bath(nu)


Model: TypeAlias = HubbardAtom | AndersonImpurity
