"""Baths, as their hybridisation functions ν ↦ Δ(iν)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _checks
from qttparquet._types import Values


@dataclass(frozen=True)
class FlatBand:
    """Hopping V to a constant density of states on -D .. D: Δ(iν) = -i (V²/D) arctan(D/ν)."""

    V: float
    D: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "V", _checks.number("V", self.V))
        object.__setattr__(self, "D", _checks.positive("D", self.D))

    def __call__(self, nu: ArrayLike) -> Values:
        return np.asarray(-1j * self.V**2 / self.D * np.arctan(self.D / np.asarray(nu)))
