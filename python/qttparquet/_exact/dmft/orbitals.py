"""DMFT of several orbitals, with one impurity for each inequivalent site.

Their baths are small, and so the dual fermions remove what these miss of Δ. To first order in the
misfit, the Hartree diagram of the impurity's vertex is exact, and no other diagram has that order.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._convergence.mixing import Mixer, Observed
from qttparquet._domain.components import Components
from qttparquet._domain.space.rotations import intertwiners
from qttparquet._dyson.cell_reference import CellReference
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine
from qttparquet._exact.base import FINEST_TRUNCATION, magnification
from qttparquet._exact.dmft.bath_fit import BathFit
from qttparquet._exact.dmft.cycles import MIXING, SEARCHING, Cycles, Outcome, Sizes
from qttparquet._exact.orbitals.impurity import ExactOrbitals, require_room
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.matrices import joined_baths
from qttparquet._models.model import Model
from qttparquet._models.orbitals import AndersonImpurity
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results.request import INSULATOR
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_SIZES = {1: Sizes(2, 1, 4, 8, 10), 2: Sizes(1, 0, 2, 3, 4), 3: Sizes(1, 0, 1, 2, 2)}
"""By the orbitals of the largest site."""
_RESIDUAL_OVER_MISFIT, _ROUGHEST = 1e-2, 0.1
"""The cycles end there, since the correction takes up what they leave."""
_TRUNCATION_OF_CYCLES, _TRUNCATION_OF_VERTEX = 1e-2, 1e-3
"""Times the misfit."""
_STILL_FITS = 1.3
"""Times its own misfit. The impurity of a start that misses the new Δ by no more is kept."""
_MOST_CORRECTIONS, _SLOWEST = 60, 10
"""The second is an error over its residual, for the slow mode of the filling."""
_SAME = 1e-7


class MatrixLoop(Cycles[ExactOrbitals]):
    """Its state is Σ at the fine nodes of some cones. The lattice finds the level for a density."""

    linear_range, order = 5 * SEARCHING, 2

    def __init__(self, model: Model, workers: Workers, sites: int) -> None:
        """`sites` is the size of a bath that was named, or 0."""
        self._system = system = OrbitalSystem(model)
        require_room(largest := max(map(len, system.free.sites)), largest * sites)
        self._free, self.sizes, self._nodes = (
            system.free,
            _SIZES[largest],
            system.local_cones.fine_axis.nodes,
        )
        super().__init__(model, workers, 2 * system.width)
        self._blocks = _blocks(system.free.components)
        delta = self._delta(system.hartree)[1]
        are_numbers = all(x[0].shape[1] == 1 for x in self._blocks)
        self._is_symmetric = are_numbers and np.abs(delta.real).max() <= _SAME * np.abs(delta).max()

    def run(
        self,
        sites: int,
        start: ExactOrbitals | str,
        tol: Callable[[float], float],
        most: int,
        report: Callable[[float], object],
    ) -> ExactOrbitals:
        if not isinstance(start, str) and start.bath_sites == sites and (kept := self._kept(start)):
            report(0)
            return kept
        return super().run(sites, start, lambda x: max(tol(x), _residual_for(x)), most, report)

    def finished(self, impurity: ExactOrbitals, tol: float) -> ExactOrbitals:
        """With the dual correction, unless its own cycles ran out."""
        origin = impurity.origin
        assert origin is not None
        if impurity.corrected or origin.residual > max(tol, _residual_for(origin.misfit)):
            return impurity
        g = impurity.propagator
        if (
            finer := self._truncation(_TRUNCATION_OF_VERTEX, origin.misfit, g.sigma(self._nodes))
        ) < impurity.truncation / 2:
            impurity = self._impurity(impurity.bath, impurity.levels, finer)
        reference, cones = CellReference(impurity, self._free), self._system.local_cones
        vertices = reference.vertices(OrbitalEngine(cones, self._free.components), self._workers)
        tadpole, mixer = reference.tadpole(vertices["d"], cones), Mixer[Values](MIXING)
        state, best = self._first_state(impurity), None
        for _ in range(_MOST_CORRECTIONS):
            electrons = self._electrons(state)
            lines = electrons.bounded_at_nodes(partial(reference.dual_green, electrons), cones)
            static, dynamic = reference.next_sigma(
                self._nodes, 0, tadpole(self._free.local_part(lines))
            )
            new = static + dynamic[:, 0]
            residual = float(np.abs(new - state).max() / self._span)
            best = (residual, electrons) if best is None or residual < best[0] else best
            if residual <= tol / 10 or residual > 1:
                break
            terms = mixer.propose(*(Observed(x, self._probed(x)) for x in (state, new)))
            state = np.asarray(sum(weight * x for weight, x in terms))
        assert best is not None
        residual, impurity.corrected = best
        # Around a poor bath it may have no fixed point, which is then a part of its error.
        left = _SLOWEST * residual * self._span / (self._U or 1)
        impurity.origin = replace(origin, residual=min(residual, tol), cycle_error=left)
        return impurity

    def enough(self, misfit: float) -> float:
        """What the correction leaves is of second order."""
        return math.sqrt(misfit / 10)

    def _kept(self, start: ExactOrbitals) -> ExactOrbitals | None:
        """For another size of the lattice, say. Its vertex may have taken minutes."""
        origin, ours, theirs = start.origin, self._free.components, start.components
        is_alike = start.model.beta == self.model.beta and np.array_equal(
            start.interaction, self._free.interaction.u
        )
        if not (origin and is_alike and ours.is_same(theirs)):
            return None
        if origin.model == self.model and origin.residual <= _residual_for(origin.misfit):
            return start
        g = start.propagator
        levels, delta, stress = self._delta(self._electrons(g.sigma(self._nodes)))
        missed = stress * np.abs(start.bath(self._nu[self._low]) + start.levels - levels - delta)
        if missed.max() > _STILL_FITS * origin.misfit:
            return None
        kept = copy.copy(start)
        kept.corrected = None
        kept.origin = replace(origin, misfit=float(missed.max()), residual=0, model=self._lattice)
        return kept

    def _first_state(self, start: ExactOrbitals | str) -> Values:
        mean_field, nu = self._system.hartree, (2 * self._nodes + 1) * np.pi / self.model.beta
        if isinstance(start, str) or not start.propagator.U:
            of_atom = (
                (start == INSULATOR) * np.einsum("aaaa->a", self._free.interaction.u) ** 2 / 4j
            )
            return np.asarray(mean_field.static + np.multiply.outer(1 / nu, np.diag(of_atom)))
        old, symmetric = start.corrected or start.propagator, self._free.components.symmetric
        n, ratio = (
            np.floor((self._nodes + 0.5) * old.beta / self.model.beta).clip(max=self._nodes[-1]),
            self._U / old.U,
        )
        return symmetric(ratio * old.hartree + ratio**2 * old.dynamic(n.astype(np.int64)))

    def _cycle(
        self,
        state: Values,
        sites: int,
        last: ExactOrbitals | None,
        residual: float,
        tol: Callable[[float], float],
    ) -> Outcome[ExactOrbitals]:
        levels, delta, stress = self._delta(self._electrons(state))
        nu, weights = self._nu[self._low], self._rule.weights[self._low] * stress.ravel() ** 2
        parts = []
        for copies in self._blocks:
            basis = copies[0]
            fit = BathFit(
                nu, weights / weights.max(), sites, self._is_symmetric, self._span, basis.shape[1]
            )
            own, near = np.squeeze(basis.T @ delta @ basis), _seen_by(basis, last)
            found = (
                fit.following(own, near) if near and residual < SEARCHING else fit.best(own, near)
            )
            parts += [(x, found) for x in copies]
        bath = joined_baths(parts)
        misfit = float((stress * np.abs(bath(nu) - delta)).max())
        truncation = self._truncation(_TRUNCATION_OF_CYCLES, misfit, state)
        is_near = (
            last and residual < SEARCHING and last.truncation / 2 < truncation < 2 * last.truncation
        )
        impurity = self._impurity(bath, levels, last.truncation if last and is_near else truncation)
        return Outcome(impurity, impurity.propagator.sigma(self._nodes), misfit)

    def _truncation(self, share: float, misfit: float, sigma: Values) -> float:
        wanted = share * min(misfit, _ROUGHEST) / magnification(self._U, sigma - sigma[-1])
        return max(wanted, FINEST_TRUNCATION)

    def _impurity(self, bath: DiscreteBath, levels: Reals, truncation: float) -> ExactOrbitals:
        model = AndersonImpurity(self.model.U, self.model.beta, bath, levels)
        impurity = ExactOrbitals(model, levels, self._free.components, self._workers, truncation)
        impurity.prepare_green(self._workers)
        return impurity

    def _probed(self, state: Values) -> Values:
        return state.ravel()

    def _electrons(self, state: Values) -> MatrixPropagator:
        dynamic = state - state[-1].real
        dynamic[-1] = 1j * dynamic[-2].imag * (self._nodes[-2] + 0.5) / (self._nodes[-1] + 0.5)
        return self._system.with_local_sigma(state[-1].real, dynamic)

    def _delta(self, electrons: MatrixPropagator) -> tuple[Reals, Values, Reals]:
        """The levels and Δ of each site; and what an error of Δ is multiplied with."""
        n, symmetric = self._rule.nodes[self._low], self._free.components.symmetric
        on_sites, one = symmetric(np.eye(self._free.count)), np.eye(self._free.count)
        green, levels = (
            symmetric(electrons.green(n)),
            symmetric(electrons.levels + self._free.on_site),
        )
        inverse = np.linalg.inv(green + one - on_sites)
        delta = symmetric(
            np.multiply.outer(1j * self._nu[self._low], one) - levels - electrons.sigma(n) - inverse
        )
        if isinstance(self.model, AndersonImpurity):  # its Δ need not fall off, while G does
            return (
                levels,
                delta,
                np.abs(self._system.hartree.green(n)).max(axis=(1, 2), keepdims=True),
            )
        return levels, delta, np.full((len(n), 1, 1), 1 / (np.abs(delta).max() or 1))


def _residual_for(misfit: float) -> float:
    return _RESIDUAL_OVER_MISFIT * min(misfit, _ROUGHEST)


def _seen_by(basis: Reals, impurity: ExactOrbitals | None) -> DiscreteBath | None:
    """The levels of its bath that belong to these combinations of orbitals."""
    if impurity is None or not impurity.bath_sites:
        return None
    V = basis.T @ np.array(impurity.bath.hoppings)
    own = np.sort(
        np.argsort(-np.linalg.norm(V, axis=0), kind="stable")[: len(V) * impurity.bath_sites]
    )
    return DiscreteBath(
        np.take(impurity.bath.energies, own), V[:, own] if len(V) > 1 else np.abs(V[0, own])
    )


def _blocks(components: Components) -> list[list[Reals]]:
    """The combinations of orbitals that Δ joins, as columns; with the copies of each."""
    random, found = np.random.default_rng(0), list[tuple[Reals, list[Reals]]]()
    generic = np.tensordot(
        random.normal(size=(3, len(components.one_particle))), components.one_particle, 1
    )
    for site in map(list, components.sites):
        own = generic[:, site][..., site]
        space = intertwiners(own, own)
        commuting = np.tensordot(random.normal(size=len(space)), space, 1)
        values, vectors = np.linalg.eigh(commuting + commuting.T)
        for part in np.split(vectors, 1 + np.flatnonzero(np.diff(values) > _SAME), axis=1):
            basis = (
                np.eye(components.orbitals)[:, site]
                @ part
                @ np.linalg.eigh(part.T @ own[0] @ part)[1]
            )
            basis *= np.where(
                (basis.T @ generic[1] @ basis)[0] * (np.arange(len(part.T)) > 0) < 0, -1, 1
            )
            seen = basis.T @ generic @ basis
            alike = (
                x
                for other, x in found
                if other.shape == seen.shape and np.allclose(other, seen, atol=_SAME)
            )
            if (copies := next(alike, None)) is None:
                found.append((seen, copies := []))
            copies.append(basis)
    return [copies for _, copies in found]
