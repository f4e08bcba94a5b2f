"""What `solve` returns for a density of states."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._convergence.control import Restart
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._exact.base import Exact
from qttparquet._exact.diagonalized import OfImpurity
from qttparquet._exact.dmft.baths import origin_of
from qttparquet._exact.dmft.one_orbital import band_energies
from qttparquet._exact.dmft.real_axis import LocalAxis
from qttparquet._exact.dmft.response import exact_ladder
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._models.band import centre_of, is_symmetric
from qttparquet._models.lattice import HubbardModel
from qttparquet._parquet.observables import pauli_error_of
from qttparquet._parquet.vertices import Vertices
from qttparquet._results.real_axis.axis import AVERAGE
from qttparquet._results.real_axis.functions import along
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution, bath_doubt
from qttparquet._support import checks
from qttparquet._support.types import Entries, Integers, Values
from qttparquet._support.workers import one_blas_thread

_SIGNS_OF_BAND = {"uniform": 1, "staggered": -1}
"""ε(k + q) over ε(k)."""


class LocalSolution(OfImpurity, Solution):
    """DMFT on a `BetheLattice` or a `DensityOfStates`. `solve` and `load` make it.

    It is a `Solution` without momenta, whose `tol` refers to Σ. Its G, χ and vertices are those of
    its impurity, and its spectrum is that of the lattice. The vertex is worked out when it is first
    needed, as it is for `compressibility`.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2, beta=10, lattice=qp.BetheLattice(), density=0.9)
        >>> solution = qp.solve(model, method="dmft")
        >>> print(f"{solution.energy:.2f} {solution.compressibility:.2f}")
        -0.15 0.37
    """

    _impurity: ExactImpurity

    def __init__(self, record: Record, _results: Entries | None = None) -> None:
        assert isinstance(record.request.reference, ExactImpurity)
        self._impurity = record.request.reference
        super().__init__(record, {}, pauli_error_of(self._impurity.chi, self._impurity.propagator))
        self._compressibility: float | None = (_results or {}).get("compressibility")

    @property
    def model(self) -> HubbardModel:
        """The model that was solved."""
        assert isinstance(self._record.request.model, HubbardModel)
        return self._record.request.model

    @property
    def bath_sites(self) -> int:
        """The number of levels of the impurity's bath."""
        return self._impurity.bath_sites

    @property
    def misfit(self) -> float:
        """The largest error of that bath's Δ, over the largest Δ."""
        return origin_of(self._impurity).misfit

    @property
    def kinetic_energy(self) -> float:
        """2⟨ε n(ε)⟩ for each site, with ε counted from the centre of the band."""
        rule, (energies, weights) = falling_off(0, FAR), band_energies(self.model)
        terms = weights * energies @ self._green_of(energies, rule.nodes).real
        return float(4 / self._beta * terms @ rule.weights)

    @property
    def potential_energy(self) -> float:
        """U ⟨n↑ n↓⟩"""
        return float(self.model.U * self.double_occupancy)

    @property
    def energy(self) -> float:
        """⟨H⟩ for each site, without the term of the level."""
        of_centre = centre_of(self.model.lattice) * self.density
        return self.kinetic_energy + self.potential_energy + of_centre

    @property
    def compressibility(self) -> float:
        """dn/dμ, which is twice the uniform χ_d."""
        if self._compressibility is None:
            uniform = self.static_chi("d", "uniform")
            is_noise = (
                -(self.misfit + self.error_estimate) * self.chi["d"](0) < uniform < 0
            )  # in a Mott gap
            self._compressibility = 0.0 if is_noise else 2 * uniform
        return self._compressibility

    @one_blas_thread()
    def static_chi(self, channel: str, order: str) -> float:
        """The static susceptibility of the lattice, with the norm of `chi`.

        Args:
            channel: "d" for charge, or "m" for spin.
            order: "uniform", or "staggered" for a lattice of two sublattices.

        Returns:
            A number, which is negative beyond an instability.

        Raises:
            ValueError: If a name is unknown, or the order is staggered and the band not symmetric.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(2, 5, qp.BetheLattice()), method="dmft")
            >>> print(solution.static_chi("m", "staggered") > solution.static_chi("m", "uniform"))
            True
        """
        sign = _SIGNS_OF_BAND[checks.choice("order", order, _SIGNS_OF_BAND)]
        if sign < 0 and not is_symmetric(self.model.lattice):
            raise ValueError(f"staggered order needs a symmetric band, not {self.model.lattice!r}")
        ladder = exact_ladder(self._impurity, checks.choice("channel", channel, ("d", "m")), 0)
        (energies, weights), n = band_energies(self.model), ladder.kernel.nodes
        products = weights @ (self._green_of(energies, n) * self._green_of(sign * energies, n))
        bubble = ladder.kernel.lumped(products - ladder.summed) / self._beta
        return float(ladder.chi(bubble[np.newaxis])[0])

    def bubble_conductivity(self, omega: ArrayLike, *, with_error: bool = False) -> Any:
        """The real part of the optical conductivity. In DMFT the bubble is all of it.

        It counts both spins and one site, with e = ħ = 1. On a grid each value is the mean over its
        cell, so that a narrow Drude peak keeps its weight.

        Args:
            omega: Real frequencies.
            with_error: As for `spectrum`.

        Returns:
            A number or an array; with its uncertainty, a pair of them.

        Raises:
            ValueError: If a `DensityOfStates` has no velocities.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardModel(1, 10, qp.BetheLattice()), method="dmft")
            >>> print(solution.bubble_conductivity([0, 1], with_error=True)[0].argmax())
            0
        """
        axis = self._real_axis
        assert isinstance(axis, LocalAxis)
        return along(axis, lambda cells, _: axis.conductivity(cells), omega, AVERAGE, 0, with_error)

    conductivity = bubble_conductivity

    def _green_of(self, energies: Values, n: Integers) -> Values:
        inverse = 1j * fermionic(n, self._beta) - self._propagator.level - self._sigma(n)
        return np.asarray(1 / (inverse - energies[:, np.newaxis]))

    @property
    def bond_dims(self) -> dict[str, list[int]]:
        """It is empty, since no vertex is stored."""
        return {}

    def _doubts(self) -> list[str]:
        error, tol = self.error_estimate, self.tol
        return [bath_doubt(self._impurity, error, tol)] if error > tol else []

    def _saved_results(self) -> Entries:
        names = "kinetic_energy", "potential_energy", "energy", "compressibility"
        return super()._saved_results() | {name: getattr(self, name) for name in names}


def local_solution(
    request: Request, impurity: Exact, history: list[Cycle], converged: bool
) -> LocalSolution:
    last = replace(history[-1], error_estimate=impurity.error_estimate)
    record = Record(
        replace(request, reference=impurity, dmft=None),
        impurity.propagator,
        Vertices(impurity.propagator.box, {}, {}),
        (*history[:-1], last),
        Restart(0, 0, 1),
        converged,
    )
    return LocalSolution(record)
