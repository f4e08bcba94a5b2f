"""A Green's function that is known from a table."""

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._models.baths.tail import limit_at_infinity
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._support.types import Integers, Values


class MeasuredGreen:
    """Beyond the table, 1/G = iν - hartree_level - weight/iν."""

    def __init__(self, beta: float, table: Values) -> None:
        self.beta, self.table = beta, table
        nu = fermionic(np.arange(len(table)), beta)
        rest = 1j * nu - 1 / table
        self.hartree_level, self.level_error = limit_at_infinity(nu, rest.real)
        """level + U·density/2"""
        weight, self.weight_error = limit_at_infinity(nu, -nu * rest.imag)
        self.weight = max(0, weight)
        """Σ V² + U² (density/2)(1 - density/2)"""

    def __call__(self, n: Integers) -> Values:
        upper = np.where(n < 0, -1 - n, n)
        z = 1j * fermionic(upper, self.beta)
        tail = 1 / (z - self.hartree_level - self.weight / z)
        values = np.where(upper < len(self.table), self.table.take(upper, mode="clip"), tail)
        return np.where(n < 0, values.conj(), values)

    @property
    def density(self) -> float:
        n = np.arange(len(self.table))
        offsets, weights = matsubara_quadrature()
        total = self(n).sum() + weights @ self(len(n) + offsets)
        return float(1 + 4 / self.beta * total.real)


class MeasuredPropagator(Propagator):
    """No Dyson equation links its G and Σ, since the bath is not known."""

    def __init__(self, U: float, green: MeasuredGreen, dynamic_sigma: SelfEnergy) -> None:
        super().__init__(U, green.beta, dynamic_sigma)
        self.measured = green
        self.density = green.density
        self.level = green.hartree_level - U * self.density / 2

    def green(self, n: Integers) -> Values:
        return self.measured(n)
