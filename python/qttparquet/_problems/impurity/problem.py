"""The equations of an impurity, put together for the loop."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.cones import Cones
from qttparquet._domain.probes import log_spaced
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import Tensor
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.orbitals import hybridisation_of
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.base import Loops
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.precision import Precision, Sizes
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.state import (
    Channels,
    Draft,
    Mixture,
    State,
    StateOf,
    combine_states,
    computed,
    empty_state,
)
from qttparquet._parquet.stiffness import DampedLoops, damping, stiff_modes
from qttparquet._parquet.symmetries import choose_symmetries
from qttparquet._parquet.vertices import Vertices, vertices_on
from qttparquet._problems.base import Problem, Thresholds
from qttparquet._problems.impurity import misfit
from qttparquet._problems.impurity.dyson import ImpurityPropagator
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.impurity.start import distance, starting_state
from qttparquet._problems.impurity.system import Impurity
from qttparquet._problems.stored_vertex import functions_of, store_irreducible
from qttparquet._results.observables import pauli_error, quasiparticle_weight
from qttparquet._results.record import Record, Susceptibilities
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_LEAST_CHI = 0.01
"""Of the largest G. A smaller χ, as of an empty orbital, is what is left of terms that cancel."""


class ImpurityProblem(Problem):
    system_type = Impurity

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, Impurity)
        system, settings, box = request.system, request.settings, request.settings.box
        self._system, self._workers, self._tol = system, workers, settings.tol
        # Cones have every symmetry, and what Λ lacks of them counts as its misfit.
        is_symmetric = request.is_as_good_as_infinite and irreducible.is_mirror_symmetric
        self._has_mirror = is_symmetric or not box.has_edge
        is_real = system.is_particle_hole_symmetric and irreducible.is_real
        self.engine = settings.start_engine(not is_real, threshold, self._has_mirror)
        self.symmetries = choose_symmetries(
            self.engine,
            has_mirror=self._has_mirror,
            has_pseudospin=is_real and irreducible.given is None,
        )
        self._functions = functions_of(irreducible, system.model, box)
        self._irreducible = store_irreducible(
            system.model, irreducible, self.symmetries, threshold, workers
        )
        self._damping: Channels = {}
        self._propagator = propagator = lru_cache(maxsize=2)(
            partial(_propagator, system, box, not is_real)
        )
        self.monitor = ImpurityMonitor(
            probes_on(box),
            self._irreducible,
            system.model.U,
            lambda state: propagator(state.sigma).hartree_level,
            workers,
        )

    def first_state(self) -> State:
        return empty_state(self.engine)

    def distance_from(self, start: Record) -> float:
        return distance(start, self._system, self.engine)

    def state_from(self, start: Record, threshold: float) -> State:
        U = self._system.model.U
        return starting_state(start, U, self.symmetries, threshold, self._workers)

    def step(self, state: State, thresholds: Thresholds) -> Draft:
        loops = self._loops(state, self._propagator(state.sigma), thresholds)
        equations, twins = Equations(loops, self._irreducible, state.phi), self.symmetries.twins
        ladders = {r: equations.bethe_salpeter(r) for r in CHANNELS if r not in twins}
        found = computed(loops.products(ladders), equations.schwinger_dyson, self._workers)
        return StateOf(self.symmetries.with_twins(found.phi), found.sigma)

    def combine(self, terms: Mixture, thresholds: Thresholds) -> State:
        precision = _precision(thresholds, self._propagator(terms[-1][1].sigma))
        return combine_states(terms, self.symmetries, precision, self._workers)

    def input_error(self, state: State, sizes: Sizes) -> float:
        if not isinstance(cones := self.engine.box, Cones):
            return 0
        # A G that is off at one frequency moves a vertex by one term of a ladder, F G δG F/β.
        propagator, model = self._propagator(state.sigma), self._system.model
        rough = misfit.of_green(propagator, hybridisation_of(model).distinguishing_indices(), cones)
        error = max(sizes.full.values()) * propagator.largest_green * rough / model.beta
        if self._functions is None:
            return error
        enough = self._tol * sizes.vertex
        found = misfit.of_irreducible(self._functions, self._irreducible, cones, enough)
        return error + found / sizes.vertex

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """χ over its largest value, and the logarithms of that and of Z."""
        propagator = self._propagator(state.sigma)
        chi, _ = self._susceptibilities(state, propagator, thresholds)
        values = np.concatenate([x(log_spaced(propagator.box.half)).real for x in chi.values()])
        largest = max(np.abs(values).max(), _LEAST_CHI * propagator.largest_green)
        return np.append(values / largest, np.log([largest, abs(quasiparticle_weight(propagator))]))

    def is_stiff(self, state: State) -> bool:
        return bool(self._stiff_modes(state))

    def damp_stiff_modes(self, state: State) -> None:
        self._damping = damping(self.engine, self._stiff_modes(state))

    def correlators(self, state: State) -> tuple[Propagator, Vertices]:
        box, is_complex = self.engine.box, self.engine.is_complex
        propagator = _propagator(self._system, box, is_complex, state.sigma, self._has_mirror)
        return propagator, vertices_on(box, state.phi, self._irreducible)

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        return Solution(record, *self._susceptibilities(state, record.propagator, thresholds))

    def _susceptibilities(
        self, state: State, propagator: Propagator, thresholds: Thresholds
    ) -> tuple[Susceptibilities, float]:
        """For the channels d and m; and by how much they miss the Pauli sum rule."""
        loops = self._loops(state, propagator, thresholds)
        equations, bubble = Equations(loops, self._irreducible, state.phi), loops.bubble()
        found = self._workers.run(
            {r: partial(equations.susceptibility, r, bubble) for r in UP_DOWN}
        )
        chi, closed_legs = zip(*found.values(), strict=True)
        return dict(zip(found, chi, strict=True)), pauli_error(propagator, closed_legs)

    def _stiff_modes(self, state: State) -> dict[str, Values]:
        propagator, vertices = self.correlators(state)
        return stiff_modes(vertices, propagator)

    def _loops(self, state: State, propagator: Propagator, thresholds: Thresholds) -> Loops[Any]:
        precision = _precision(thresholds, propagator)
        if isinstance(self.engine, ConeEngine):
            return ConeLoops(self.engine, propagator, precision)
        return DampedLoops(self.symmetries, propagator, precision, self._damping, state.phi)


def _propagator(
    system: Impurity, box: Box, is_complex: bool, sigma: Tensor, symmetrise: bool = False
) -> ImpurityPropagator:
    return system.propagator(SelfEnergy(box, is_complex, sigma, symmetrise))


def _precision(thresholds: Thresholds, propagator: Propagator) -> Precision:
    return Precision(*thresholds, propagator.largest_green, propagator.beta)
