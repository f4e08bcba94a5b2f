"""From electrons to dual fermions and back, for an impurity with the functions g and σ.

The method is that of Rubtsov, Katsnelson and Lichtenstein, Phys. Rev. B 77, 033101:

    G̃ = (G̃₀⁻¹ - Σ̃)⁻¹        G̃₀ = (G₀⁻¹ - σ)⁻¹ - g        Σ = σ + Σ̃/(1 + gΣ̃)

A state holds Σ, so that all else treats it as that of any theory. Arrays have ν on their last axis.
"""

from dataclasses import dataclass

import numpy as np

from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Values


@dataclass(frozen=True)
class DualFermions:
    g: Values
    sigma: Values
    """The impurity's σ, with its Hartree term."""

    @classmethod
    def of(cls, impurity: Propagator, n: Integers) -> "DualFermions":
        return cls(impurity.green(n), impurity.sigma(n))

    def green(self, green: Values, sigma: Values) -> Values:
        """G̃, from the G and Σ of the electrons."""
        screening = self.screening(sigma)
        return np.asarray(screening * (screening * green - self.g))

    def screening(self, sigma: Values) -> Values:
        """1/(1 + gΣ̃), from the Σ of the electrons."""
        return np.asarray(1 - self.g * (sigma - self.sigma))

    def added_sigma(self, dual_sigma: Values) -> Values:
        """Σ - σ, from Σ̃."""
        return np.asarray(dual_sigma / (1 + self.g * dual_sigma))
