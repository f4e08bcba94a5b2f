"""Numbers that follow from a solution by a sum over all frequencies."""

from collections.abc import Callable, Sequence

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Values


def double_occupancy(propagator: Propagator) -> float:
    """⟨n↑n↓⟩ = n_σ² + (1/βU) Σ_n Σ_dyn G, after Galitskii and Migdal."""
    U, beta, per_spin = propagator.U, propagator.beta, propagator.density / 2
    if U == 0:
        return per_spin**2

    def summand(n: Integers) -> Values:
        asymptote = U * per_spin * (1 - per_spin) / (1j * fermionic(n, beta))
        inside = propagator.sigma_times_green(n) / U
        return np.where(propagator.box.contains(n), inside, asymptote * propagator.green(n))

    return per_spin * propagator.hartree_density / 2 + _matsubara_sum(summand, beta)


def quasiparticle_weight(propagator: Propagator) -> float:
    """Z = 1 / (1 - Im Σ(iν₀)/ν₀)"""
    lowest = np.zeros(1, np.int64)
    return float(1 / (1 - propagator.sigma(lowest).imag / fermionic(lowest, propagator.beta))[0])


def pauli_error(propagator: Propagator, closed_legs: Sequence[Tensor]) -> float:
    """(1/2β) Σ_m (χ_d + χ_m) - n_σ(1 - n_σ)

    The bubbles alone fulfil that rule, so this is the sum over the vertex corrections. It is taken
    over m first, because the noise of χ would be added 2^R times.
    """

    def summand(n: Integers) -> Values:
        inside = propagator.box.contains(n)
        closed = sum(leg(np.where(inside, n, 0)[np.newaxis]) for leg in closed_legs)
        return np.asarray(-0.5 * inside * propagator.stored_green(n) * closed)

    return _matsubara_sum(summand, propagator.beta)


def _matsubara_sum(summand: Callable[[Integers], Values], beta: float) -> float:
    n, weights = matsubara_quadrature()
    return float((weights @ (summand(n) + summand(-1 - n))).real / beta)


def pauli_error_of(chi: Callable[[str, Integers], Values], propagator: Propagator) -> float:
    """The same from χ_d and χ_m themselves, if they hold at all frequencies."""
    m, weights = matsubara_quadrature()
    terms = (chi("d", m) + chi("m", m)) * np.where(m, 1, 0.5)
    return float(
        weights @ terms / propagator.beta - propagator.density * (2 - propagator.density) / 4
    )
