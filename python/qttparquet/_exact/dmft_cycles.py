"""The cycles of DMFT: from Σ to the lattice's Δ, to a fitted bath, and back to Σ."""

import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels
from qttparquet._exact.bath_fit import BathFit
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._models.band import band_of
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import given_level
from qttparquet._models.orbitals import AndersonImpurity
from qttparquet._parquet.propagator import Propagator
from qttparquet._problems.filling import rising_root
from qttparquet._problems.lattice.dyson import is_half_filled, working_mesh
from qttparquet._results.record import Cycle
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

ROUND_OFF = 1e-10
SEARCHING = 1e-2
"""Below this residual the fit keeps to its minimum, so that the cycles are a smooth map."""
_REACH = 2**24
"""Times the index of the largest energy. The sum for the density then lacks 1e-8."""
_FITTED = 64
"""The same for the fit, which further frequencies would hardly move."""
_MIXING = AndersonMixing(weight=0.8, depth=6)


class Cycles(NamedTuple):
    """How they are run."""

    sites: int
    tol: float
    most: int
    report: Callable[[Cycle], object]
    workers: Workers


class Loop:
    """Its state is level + Σ at some frequencies, which is all that the lattice's G needs.

    At a fixed density the impurity finds the level, and the lattice takes that one. So the fixed
    point is also that of the model with this level.
    """

    def __init__(self, model: HubbardModel, cycles: Cycles) -> None:
        band, self._model, self._cycles = band_of(model.lattice), model, cycles
        mesh, is_symmetric = working_mesh(model, ROUND_OFF), is_half_filled(model)
        self._energies, self._shares = band.energies(mesh)[:, np.newaxis], mesh.weights
        self._level = -model.U / 2 if is_symmetric else given_level(model)
        self._span = abs(model.U) + 2 * np.abs(self._energies).max() + np.pi / model.beta
        highest = 1 + round(model.beta * self._span / (2 * np.pi))
        self._rule = Panels(0, _REACH * highest, (0,))
        self._nu = fermionic(self._rule.nodes, model.beta)
        self._low = self._rule.nodes < _FITTED * highest
        low = self._nu[self._low], self._rule.weights[self._low]
        self._fit = BathFit(*low, cycles.sites, is_symmetric, self._span)

    def run(self, start: ExactImpurity | None) -> ExactImpurity:
        """The last impurity. Its `origin` has the residual."""
        mixer, started, cycles = Mixer[Values](_MIXING), time.perf_counter(), self._cycles
        state, bath, residual = self._first_state(start), start.bath if start else None, np.inf
        level = None
        for cycle in itertools.count(1):
            delta = self._delta(state)
            is_near = residual < SEARCHING
            bath = (
                self._fit.following(delta, bath)
                if bath and is_near
                else self._fit.best(delta, bath)
            )
            impurity = self.impurity(bath, level)
            level = impurity.propagator.level
            misfit = np.abs(bath(self._fit.nu) - delta).max() / (np.abs(delta).max() or 1)
            new = level + impurity.propagator.sigma(self._rule.nodes)
            residual = float(np.abs(new - state).max() / self._span)
            impurity.origin = {"misfit": float(misfit), "iterations": cycle, "residual": residual}
            cycles.report(Cycle(cycle, residual, residual, 0.0, {}, time.perf_counter() - started))
            if residual <= cycles.tol or cycle == cycles.most:
                break
            seen = (Observed(x, x[self._low]) for x in (state, new))
            terms = mixer.relax(state, new) if residual > SEARCHING else mixer.propose(*seen)
            state = np.asarray(sum(weight * x for weight, x in terms))
        return impurity

    def impurity(self, bath: DiscreteBath, near: float | None) -> ExactImpurity:
        """At the model's filling. The level for a density is sought from `near`."""
        U, beta, density = self._model.U, self._model.beta, self._model.density
        density = density if self._level is None else None
        found = ExactImpurity(
            AndersonImpurity(U, beta, bath, self._level, density=density),
            self._cycles.workers,
            near,
        )
        found.model = AndersonImpurity(U, beta, bath, found.propagator.level)
        return found

    def _first_state(self, start: ExactImpurity | None) -> Values:
        old = start.propagator if start and start.model.U else None
        sigma = self._carried_over(old) if old else np.zeros(len(self._nu), complex)
        if self._level is not None:
            return np.asarray(self._level + self._model.U * (old.density if old else 1) / 2 + sigma)

        def lacking(level: float) -> float:
            local = self._shares @ (1 / (1j * self._nu - sigma - level - self._energies)).real
            density = 1 + 4 / self._model.beta * local @ self._rule.weights
            return float((self._model.density or 0) - density)

        return np.asarray(rising_root(lacking, 0, self._span) + sigma)

    def _carried_over(self, old: Propagator) -> Values:
        """The dynamic Σ of another model, at the same frequencies and to second order in U."""
        n = np.floor((self._rule.nodes + 0.5) * old.beta / self._model.beta).astype(np.int64)
        return np.asarray((self._model.U / old.U) ** 2 * old.dynamic_sigma(n))

    def _delta(self, state: Values) -> Values:
        each = 1 / ((1j * self._nu - state)[self._low] - self._energies)
        return np.asarray(self._shares @ (self._energies * each) / (self._shares @ each))
