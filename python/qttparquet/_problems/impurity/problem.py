"""An impurity for the loop: its starts, its probes, and what its engine may miss."""

from dataclasses import replace

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.probes import log_spaced
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.orbitals import hybridisation_of
from qttparquet._parquet.observables import quasiparticle_weight
from qttparquet._parquet.precision import Sizes, Thresholds
from qttparquet._parquet.state import State, empty_state
from qttparquet._parquet.stiffness import damping, stiff_modes
from qttparquet._problems.impurity import misfit
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.impurity.start import distance, starting_state
from qttparquet._problems.impurity.system import Impurity
from qttparquet._problems.parquet import ParquetProblem
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._step.chi import local_chi
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

LEAST_CHI = 0.01
"""Times the largest G. A smaller χ, as of an empty orbital, is the rest of terms that cancel."""


class ImpurityProblem(ParquetProblem):
    system_type = Impurity

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        super().__init__(request, irreducible, threshold, workers)
        assert isinstance(request.system, Impurity)
        self._model, probes = request.system.model, probes_on(self.engine.box)
        self.monitor = ImpurityMonitor(
            probes, self._basis.rung, self._model.U, self._static_sigma, workers
        )

    def first_state(self) -> State:
        state, basis = empty_state(self.engine), self._basis
        if basis.impurity:
            sigma = basis.impurity.propagator.dynamic_sigma(basis.nodes_of_sigma)
            state = replace(state, phi=basis.no_phi, sigma=basis.sigma(sigma, state.sigma))
        return self._for_this_theory(state)

    def distance_from(self, start: Record) -> float:
        return distance(start, self._request.system, self.engine)

    def state_from(self, start: Record, threshold: float) -> State:
        if not self._can_take_vertices(start):
            return self.first_state()
        state = starting_state(start, self._model.U, self.symmetries, threshold, self._workers)
        return self._for_this_theory(state, start)

    def input_error(self, state: State, sizes: Sizes) -> float:
        if not isinstance(cones := self.engine.box, Cones):
            return 0
        indices = hybridisation_of(self._model).distinguishing_indices()
        error = misfit.of_bath(self._electrons(state), indices, cones, sizes)
        if self._functions is None:
            return error
        enough = self._request.settings.tol * sizes.vertex
        found = misfit.of_irreducible(self._functions, self._basis.rung, cones, enough)
        return error + found / sizes.vertex

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """χ over its largest value, and the logarithms of that and of Z."""
        electrons = self._electrons(state)
        chi, _ = local_chi(state, self._theory, self._basis, electrons, thresholds)
        values = np.concatenate([x(log_spaced(electrons.box.half)).real for x in chi.values()])
        largest = max(np.abs(values).max(), LEAST_CHI * electrons.largest_green)
        return np.append(values / largest, np.log([largest, abs(quasiparticle_weight(electrons))]))

    def is_stiff(self, state: State) -> bool:
        return bool(self._stiff_modes(state))

    def damp_stiff_modes(self, state: State) -> None:
        self._basis.damping = damping(self.engine, self._stiff_modes(state))

    def _stiff_modes(self, state: State) -> dict[str, Values]:
        electrons, vertices = self.correlators(state)
        return stiff_modes(vertices, electrons)
