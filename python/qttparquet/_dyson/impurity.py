"""Dyson's equation of an impurity, with the density or the level that goes with it."""

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._dyson.filling import bare_level, filling
from qttparquet._models.baths.closed_forms import retarded
from qttparquet._models.orbitals import Orbital, hybridisation_of
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._support.types import Integers, Values


class ImpurityPropagator(Propagator):
    """G(iν) = 1/(iν - level - Δ(iν) - Σ(iν)) at any index."""

    def __init__(self, model: Orbital, dynamic_sigma: SelfEnergy) -> None:
        super().__init__(model.U, model.beta, dynamic_sigma)
        self._delta, self._bath = hybridisation_of(model), getattr(model, "bath", None)
        self.density, self.hartree_level = self._filling(model) if self.is_complex else (1.0, 0.0)
        self.level = bare_level(model, self.hartree_density, self.hartree_level)

    def green(self, n: Integers) -> Values:
        inverse = self._inverse_without_level(n)
        return np.asarray(
            1 / (inverse - self.hartree_level) if self.is_complex else -1j / inverse.imag
        )

    def retarded_delta(self, z: Values) -> Values | None:
        return retarded(self._bath, z)

    def _inverse_without_level(self, n: Integers) -> Values:
        return np.asarray(1j * fermionic(n, self.beta) - self._delta(n) - self.dynamic_sigma(n))

    def _filling(self, model: Orbital) -> tuple[float, float]:
        n, weights = matsubara_quadrature()
        inverse = self._inverse_without_level(n)

        def density(hartree_level: float) -> float:
            return float(1 + 4 / model.beta * weights @ (1 / (inverse - hartree_level)).real)

        return filling(model, density, abs(inverse[0]), self.dynamic_sigma.hartree_density)
