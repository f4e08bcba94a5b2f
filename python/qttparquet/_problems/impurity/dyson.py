"""Dyson's equation, with the density or the level that goes with it."""

from collections.abc import Callable

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._models.model import given_level
from qttparquet._models.orbitals import Orbital, hybridisation_of
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._support.types import Integers, Values


class ImpurityPropagator(Propagator):
    """G(iν) = 1/(iν - level - Δ(iν) - Σ(iν)) at any index."""

    def __init__(self, model: Orbital, dynamic_sigma: SelfEnergy) -> None:
        super().__init__(model.U, model.beta, dynamic_sigma)
        self._delta = hybridisation_of(model)
        self.density, self.hartree_level = self._filling(model) if self.is_complex else (1.0, 0.0)
        """The second is level + U·density/2."""
        given = given_level(model)
        self.level = self.hartree_level - model.U * self.density / 2 if given is None else given

    def green(self, n: Integers) -> Values:
        inverse = self._inverse_without_level(n)
        return np.asarray(
            1 / (inverse - self.hartree_level) if self.is_complex else -1j / inverse.imag
        )

    def _inverse_without_level(self, n: Integers) -> Values:
        return np.asarray(1j * fermionic(n, self.beta) - self._delta(n) - self.dynamic_sigma(n))

    def _filling(self, model: Orbital) -> tuple[float, float]:
        level = given_level(model)
        n, weights = matsubara_quadrature()
        inverse = self._inverse_without_level(n)

        def density(hartree_level: float) -> float:
            return float(1 + 4 / model.beta * weights @ (1 / (inverse - hartree_level)).real)

        if model.density is not None:
            target = model.density
            found = _root(lambda energy: target - density(energy), 0, abs(inverse[0]))
            return target, found
        assert level is not None
        # Attractive U may give three roots. A search from half filling finds the stable one.
        found = _root(lambda filling: filling - density(level + model.U * filling / 2), 1, 1)
        return found, level + model.U * found / 2


def _root(function: Callable[[float], float], start: float, step: float) -> float:
    """Of a function that rises through zero, on the side of `start` that its sign points to."""
    from scipy.optimize import brentq  # a quarter of the import time, and idle at half filling

    sign = np.sign(function(start))
    for doubling in range(200):
        end = start - sign * step * 2.0**doubling
        if function(end) * sign <= 0:
            return (
                float(brentq(function, start, end, xtol=1e-15 * step, maxiter=500))
                if sign
                else start
            )
    raise ValueError("no level gives that density")
