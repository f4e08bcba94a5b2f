"""The cycles of DMFT: from Σ to the lattice's Δ, to a fitted bath, and back to Σ."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels
from qttparquet._dyson.filling import rising_root
from qttparquet._dyson.lattice import working_mesh
from qttparquet._exact.dmft.bath_fit import BathFit
from qttparquet._exact.impurity import FINEST_TRUNCATION, ExactImpurity, magnification
from qttparquet._exact.origin import ERROR_OVER_MISFIT, Origin
from qttparquet._models.band import band_of
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.densities import WithoutMomenta, rule_of
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model, given_level, interaction_of
from qttparquet._models.orbitals import AndersonImpurity, hybridisation_of
from qttparquet._parquet.propagator import Propagator
from qttparquet._problems import system_of
from qttparquet._results.request import INSULATOR, METAL
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

ROUND_OFF = 1e-10
SEARCHING = 1e-2
"""Below this residual the fit keeps to its minimum, so that the cycles are a smooth map."""
_REACH = 2**24
"""Times the index of the largest energy. The sum for the density then lacks 1e-8."""
_FITTED = 64
"""The same for the fit, which further frequencies would hardly move."""
_MIXING = AndersonMixing(weight=0.8, depth=6)
_LOOSEST_TRUNCATION = 1e-6
"""A looser one saves little."""
_DENSITY_OVER_RESIDUAL = 3e-3
"""How closely a cycle meets the density. Its level then errs by less than Anderson mixing gains."""
_RATES = 0.5, 0.95
"""The least and the most by which a plain cycle is taken to shrink an error."""


def band_energies(model: HubbardModel) -> tuple[Reals, Reals]:
    """With their weights, for the sum over the band at any Matsubara frequency."""
    if isinstance(model.lattice, WithoutMomenta):
        return rule_of(model.lattice, math.pi / model.beta)
    mesh = working_mesh(model, ROUND_OFF)
    return band_of(model.lattice).energies(mesh), mesh.weights


class Loop:
    """Its state is level + Σ at some frequencies, which is all that the lattice's G needs.

    At a fixed density the impurity finds the level, and the lattice takes that one. So the fixed
    point is also that of the model with this level.
    """

    def __init__(self, model: Model, workers: Workers) -> None:
        """An impurity counts as a lattice of one momentum, whose energy is its Δ."""
        self.model, self._workers, system = model, workers, system_of(model)
        self._is_symmetric, self._shares = system.is_particle_hole_symmetric, np.ones(1)
        self._level = -model.U / 2 if self._is_symmetric else given_level(model)
        if isinstance(model, HubbardModel):
            energies, self._shares = band_energies(model)
            width = np.abs(energies).max()
        else:
            width = 1 / system.hartree.largest_green
        self._span = abs(model.U) + 2 * width + np.pi / model.beta
        highest = 1 + round(model.beta * self._span / (2 * np.pi))
        self._rule = Panels(0, _REACH * highest, (0,))
        self._nu = fermionic(self._rule.nodes, model.beta)
        self._low = self._rule.nodes < _FITTED * highest
        self._stress: Reals | None = None
        """What an error of Δ is multiplied with; None for one over the largest Δ."""
        if isinstance(model, AndersonImpurity):  # its Δ need not fall off, while G does
            self._energies = hybridisation_of(model)(self._rule.nodes)[np.newaxis]
            self._stress = np.abs(system.hartree.green(self._rule.nodes[self._low]))
        else:
            self._energies = np.broadcast_to(
                energies[:, np.newaxis], (len(energies), len(self._nu))
            )

    def run(
        self,
        sites: int,
        start: ExactImpurity | str,
        tol: Callable[[float], float],
        most: int,
        report: Callable[[float], object],
    ) -> ExactImpurity:
        """The last impurity. `tol` is a function of the misfit, and `report` gets each residual."""
        weights = self._rule.weights[self._low]
        low = self._nu[self._low], weights if self._stress is None else weights * self._stress**2
        fit, mixer = BathFit(*low, sites, self._is_symmetric, self._span), Mixer[Values](_MIXING)
        state, residual, level, truncation = self._first_state(start), np.inf, None, np.inf
        bath = None if isinstance(start, str) else start.bath
        steps: list[tuple[Values, Values]] = []
        for cycle in itertools.count(1):
            delta = self._delta(state)
            bath = (
                fit.following(delta, bath)
                if bath and residual < SEARCHING
                else fit.best(delta, bath)
            )
            stress = 1 / (np.abs(delta).max() or 1) if self._stress is None else self._stress
            misfit = float(np.abs(stress * (bath(fit.nu) - delta)).max())
            truncation = min(truncation, self._truncation(state, tol(misfit)))
            if level is None and not isinstance(start, str):
                level = start.propagator.level
            closeness = max(_DENSITY_OVER_RESIDUAL * min(residual, SEARCHING), ROUND_OFF)
            impurity = self._impurity(bath, self._level_at(state), truncation, level, closeness)
            level = impurity.propagator.level
            new = level + impurity.propagator.sigma(self._rule.nodes)
            density = impurity.propagator.density
            lacking = abs((self.model.density or density) - density)
            residual = max(float(np.abs(new - state).max() / self._span), lacking)
            steps = [*steps[-3:], (state, new)]
            report(residual)
            if residual <= tol(misfit) or cycle == most:
                break
            seen = (Observed(x, x[self._low]) for x in (state, new))
            terms = mixer.relax(state, new) if residual > SEARCHING else mixer.propose(*seen)
            state = np.asarray(sum(weight * x for weight, x in terms))
        left = residual * self._span / (1 - _rate(steps)) / abs(self.model.U) if self.model.U else 0
        impurity.origin = Origin(
            misfit,
            cycle,
            residual,
            left,
            ERROR_OVER_MISFIT * misfit,
            self.model if isinstance(self.model, HubbardModel) else None,
        )
        return impurity

    def _level_at(self, state: Values) -> float | None:
        """That of the impurity, with the Hartree term of V; None at a fixed density."""
        if self._level is None or self._is_symmetric or not (V := interaction_of(self.model)).V:
            return self._level
        return self._level + V.of_neighbours(self._density(state))

    def _density(self, state: Values) -> float:
        local = self._shares @ (1 / (1j * self._nu - state - self._energies)).real
        return float(1 + 4 / self.model.beta * local @ self._rule.weights)

    def _impurity(
        self,
        bath: DiscreteBath,
        level: float | None,
        truncation: float,
        near: float | None,
        closeness: float,
    ) -> ExactImpurity:
        """Without a level it has the model's density, and its level is sought from `near`."""
        U, beta, density = self.model.U, self.model.beta, self.model.density
        model = AndersonImpurity(U, beta, bath, level, density=density if level is None else None)
        found = ExactImpurity(model, self._workers, truncation, near, closeness)
        found.model = AndersonImpurity(U, beta, bath, found.propagator.level)
        return found

    def distance(self, first: ExactImpurity, second: ExactImpurity) -> float:
        """Of their Σ, in units of U."""
        ours, theirs = (x.propagator.sigma(self._rule.nodes) for x in (first, second))
        return float(np.abs(ours - theirs).max() / (abs(self.model.U) or 1))

    def _truncation(self, state: Values, tol: float) -> float:
        """A power of ten, so that it stays the same from one cycle to the next."""
        wanted = min(tol, _LOOSEST_TRUNCATION) / magnification(self.model.U, state - state[-1])
        return max(10.0 ** round(math.log10(wanted)), FINEST_TRUNCATION)

    def _first_state(self, start: ExactImpurity | str) -> Values:
        old = None if isinstance(start, str) or not start.model.U else start.propagator
        sigma = self._carried_over(old) if old else np.zeros(len(self._nu), complex)
        assert not isinstance(start, str) or start in (METAL, INSULATOR)
        if start == INSULATOR:  # that of the half-filled atom
            sigma += self.model.U**2 / (4j * self._nu)
        if self._level is not None:
            hartree = interaction_of(self.model).hartree(old.density if old else 1)
            return np.asarray((0 if self._is_symmetric else self._level + hartree) + sigma)

        def lacking(level: float) -> float:
            return (self.model.density or 0) - self._density(level + sigma)

        return np.asarray(rising_root(lacking, 0, self._span, ROUND_OFF * self._span) + sigma)

    def _carried_over(self, old: Propagator) -> Values:
        """The dynamic Σ of another model, at the same frequencies and to second order in U."""
        n = np.floor((self._rule.nodes + 0.5) * old.beta / self.model.beta).astype(np.int64)
        return np.asarray((self.model.U / old.U) ** 2 * old.dynamic_sigma(n))

    def _delta(self, state: Values) -> Values:
        energies = self._energies[:, self._low]
        each = 1 / ((1j * self._nu - state)[self._low] - energies)
        return np.asarray(self._shares @ (energies * each) / (self._shares @ each))


def _rate(steps: list[tuple[Values, Values]]) -> float:
    """The largest ratio by which the last cycles shrank the difference of two states."""
    ratios = [
        np.abs(new - earlier).max() / (np.abs(old - before).max() or 1)
        for (before, earlier), (old, new) in itertools.pairwise(steps)
    ]
    return float(np.clip(max(ratios, default=1), *_RATES))
