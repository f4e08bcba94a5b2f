"""What the diagonalised impurities of one orbital and of several have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np

from qttparquet._exact.krylov.hamiltonian import Hamiltonian
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._exact.krylov.two_point import TwoPoint
from qttparquet._exact.origin import Origin
from qttparquet._models.orbitals import Orbital
from qttparquet._parquet.reference import Reference
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

ERROR_OVER_TRUNCATION = 300
"""Of F and χ, over their largest values. The calibration of the benchmarks checks it."""
FINEST_TRUNCATION, _USUAL_TRUNCATION = 1e-14, 1e-6
_LARGEST_ENERGY = 1e8
"""Times β. Beyond it, round-off in the eigenvalues would hide which states are degenerate."""


class Exact(Reference):
    model: Orbital
    bath_sites: int
    truncation: float
    origin: Origin | None = None

    @property
    @abstractmethod
    def spectra(self) -> list[Spectrum]:
        """One for each site that was diagonalised."""

    @property
    @abstractmethod
    def double_occupancy(self) -> Any: ...

    @property
    def misfit(self) -> float | None:
        return self.origin.misfit if self.origin else None

    @property
    def own_error(self) -> float:
        """Of Σ in units of U, from the thermal weight that was lost and from the polynomials."""
        lowest = self.propagator.dynamic(np.zeros(1, np.int64))
        left = max(x.lost_weight for x in self.spectra) + self.truncation
        return float(left * magnification(self.propagator.U, lowest))

    @property
    def error_estimate(self) -> float:
        """After DMFT, that of Σ against an infinite bath. Else it also holds for χ and F."""
        if self.origin:
            return self.own_error + self.origin.cycle_error + self.origin.bath_error
        return max(self.own_error, ERROR_OVER_TRUNCATION * self.truncation)


def diagonalised(
    u: Reals,
    one_body: Reals,
    beta: float,
    truncation: float,
    workers: Workers,
    invariants: Reals | None = None,
    known: dict[str, Reals] | None = None,
) -> TwoPoint:
    """Its energies are in units of the temperature."""
    if beta * (largest := max(np.abs(u).max(), np.abs(one_body).max())) > _LARGEST_ENERGY:
        raise ValueError(
            f"beta = {beta:g} is too large for an energy of {largest:g}; their product may be "
            f"up to {_LARGEST_ENERGY:.0e}"
        )
    hamiltonian = Hamiltonian(beta * u, beta * one_body, invariants)
    return TwoPoint(Spectrum(hamiltonian, truncation, workers, known), workers)


def magnification(U: float, dynamic_sigma: Values) -> float:
    """Of an error of G in Σ/U. In a Mott insulator, Σ is large since G is what two terms leave."""
    return float(max(1, np.abs(dynamic_sigma).max() / (abs(U) or 1)) ** 2)


def usual_truncation(sites: int) -> float:
    """Round-off for a small bath. It rises as the cost does, by a digit for each site."""
    return float(np.clip(3e-18 * 16.0 ** (sites - 1), FINEST_TRUNCATION, _USUAL_TRUNCATION))
