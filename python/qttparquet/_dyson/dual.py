"""From electrons to dual fermions and back, for an impurity with the functions g and σ.

The method is that of Rubtsov, Katsnelson and Lichtenstein, Phys. Rev. B 77, 033101:

    G̃ = (G̃₀⁻¹ - Σ̃)⁻¹        G̃₀ = (G₀⁻¹ - σ)⁻¹ - g        Σ = σ + (1 + Σ̃g)⁻¹ Σ̃

A state holds Σ, so that all else treats it as that of any theory.
"""

from dataclasses import dataclass

import numpy as np

from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Integers, Values


@dataclass(frozen=True)
class DualFermions:
    """Of one orbital, whose arrays have ν on their last axis."""

    g: Values
    sigma: Values
    """The impurity's σ, with its Hartree term."""

    @classmethod
    def of(cls, impurity: Propagator, n: Integers) -> "DualFermions":
        return cls(impurity.green(n), impurity.sigma(n))

    def green(self, green: Values, sigma: Values) -> Values:
        """G̃, from the G and Σ of the electrons."""
        return self.screened(self.leg(green, sigma) - self.g, sigma)

    def screened(self, values: Values, sigma: Values) -> Values:
        """With (1 + gΣ̃)⁻¹ = 1 - g(Σ - σ) on their left."""
        return values - self._times(self._times(self.g, sigma - self.sigma), values)

    def leg(self, green: Values, sigma: Values) -> Values:
        """G (1 + Σ̃g)⁻¹, which leads from an electron to a dual fermion."""
        return green - self._times(green, self._times(sigma - self.sigma, self.g))

    def added_sigma(self, dual_sigma: Values) -> Values:
        """Σ - σ, from Σ̃."""
        return np.asarray(dual_sigma / (1 + self.g * dual_sigma))

    def _times(self, first: Values, second: Values) -> Values:
        return np.asarray(first * second)


class DualMatrices(DualFermions):
    """Of several orbitals, which are the last two axes."""

    def added_sigma(self, dual_sigma: Values) -> Values:
        return resummed(-dual_sigma @ self.g, dual_sigma)

    def _times(self, first: Values, second: Values) -> Values:
        return np.asarray(first @ second)
