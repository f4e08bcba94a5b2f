"""DMFT of one orbital."""

import math
from collections.abc import Callable

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._dyson.filling import rising_root
from qttparquet._dyson.lattice import working_mesh
from qttparquet._exact.base import FINEST_TRUNCATION, magnification
from qttparquet._exact.dmft.bath_fit import BathFit
from qttparquet._exact.dmft.cycles import ROUND_OFF, SEARCHING, Cycles, Outcome, Sizes
from qttparquet._exact.impurity import MOST_SITES, ExactImpurity
from qttparquet._models.band import band_of, centre_of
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

_LOOSEST_TRUNCATION = 1e-6
"""A looser one saves little."""
_DENSITY_OVER_RESIDUAL = 3e-3
"""How closely a cycle meets the density. Its level then errs by less than Anderson mixing gains."""


def band_energies(model: HubbardModel) -> tuple[Reals, Reals]:
    """With their weights, for the sum over the band at any Matsubara frequency."""
    if isinstance(model.lattice, WithoutMomenta):
        return rule_of(model.lattice, math.pi / model.beta)
    mesh = working_mesh(model, ROUND_OFF)
    return band_of(model.lattice).energies(mesh), mesh.weights


def free_energy(model: HubbardModel, impurity: ExactImpurity) -> float:
    """That of a site at the model's density, by Potthoff's functional (Eur. Phys. J. B 32, 429):

        Ω = Ω_impurity - Ω_bath - (2/β) Σ_ν ⟨ln g/G(k)⟩

    It is stationary in Σ, and so errs only as the square of the misfit.
    """
    g, rule, (energies, weights) = impurity.propagator, falling_off(0, FAR), band_energies(model)
    nu, green = fermionic(rule.nodes, model.beta), g.green(rule.nodes)
    excess = green * (impurity.bath(nu) - energies[:, np.newaxis])
    logarithms = np.log1p(2 * excess.real + np.abs(excess) ** 2) / 2
    of_bath = 2 * np.logaddexp(0, -model.beta * np.array(impurity.bath.energies)).sum()
    total = impurity.spectra[0].log_partition(Workers()) - of_bath
    total += 4 * weights @ logarithms @ rule.weights
    return float(
        -total / model.beta - (g.level - centre_of(model.lattice)) * (model.density or g.density)
    )


class Loop(Cycles[ExactImpurity]):
    """Its state is level + Σ at some frequencies, which is all that the lattice's G needs.

    At a fixed density the impurity finds the level, and the lattice takes that one. So the fixed
    point is also that of the model with this level.
    """

    sizes = Sizes(fewest=2, smallest=1, cheap=4, quick=8, most=MOST_SITES)

    def __init__(self, model: Model, workers: Workers) -> None:
        system = system_of(model)
        self._is_symmetric, self._shares = system.is_particle_hole_symmetric, np.ones(1)
        self._level = -model.U / 2 if self._is_symmetric else given_level(model)
        if isinstance(model, HubbardModel):
            energies, self._shares = band_energies(model)
            width = np.abs(energies).max()
        else:
            width = 1 / system.hartree.largest_green
        super().__init__(model, workers, width)
        self._stress: Reals | None = None
        """What an error of Δ is multiplied with; None for one over the largest Δ."""
        if isinstance(model, AndersonImpurity):  # its Δ need not fall off, while G does
            self._energies = hybridisation_of(model)(self._rule.nodes)[np.newaxis]
            self._stress = np.abs(system.hartree.green(self._rule.nodes[self._low]))
        else:
            self._energies = np.broadcast_to(
                energies[:, np.newaxis], (len(energies), len(self._nu))
            )

    def _cycle(
        self,
        state: Values,
        sites: int,
        last: ExactImpurity | None,
        residual: float,
        tol: Callable[[float], float],
    ) -> Outcome[ExactImpurity]:
        weights, delta, near = (
            self._rule.weights[self._low],
            self._delta(state),
            last.bath if last else None,
        )
        low = self._nu[self._low], weights if self._stress is None else weights * self._stress**2
        fit = BathFit(*low, sites, self._is_symmetric, self._span)
        bath = (
            fit.following(delta, near) if near and residual < SEARCHING else fit.best(delta, near)
        )
        stress = 1 / (np.abs(delta).max() or 1) if self._stress is None else self._stress
        misfit = float(np.abs(stress * (bath(fit.nu) - delta)).max())
        truncation = self._truncation(state, tol(misfit))
        truncation = min(truncation, last.truncation) if last and residual < np.inf else truncation
        closeness = max(_DENSITY_OVER_RESIDUAL * min(residual, SEARCHING), ROUND_OFF)
        level = last.propagator.level if last else None
        impurity = self._impurity(bath, self._level_at(state), truncation, level, closeness)
        found = impurity.propagator
        lacking = abs((self.model.density or found.density) - found.density)
        return Outcome(impurity, found.level + found.sigma(self._rule.nodes), misfit, lacking)

    def _probed(self, state: Values) -> Values:
        return state[self._low]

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
