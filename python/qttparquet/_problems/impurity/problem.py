"""The equations of an impurity, put together for the loop."""

from collections.abc import Mapping
from dataclasses import replace

from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.orbitals import is_symmetric
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.state import SIGMA, Draft, Mixture, State, combine_states, empty_state
from qttparquet._parquet.stiffness import damping, stiff_modes
from qttparquet._parquet.symmetries import Symmetries, choose_symmetries
from qttparquet._parquet.vertices import Vertices
from qttparquet._problems.base import Problem, Step, Thresholds
from qttparquet._problems.impurity.asymptotic import AsymptoticEquations
from qttparquet._problems.impurity.dyson import ImpurityPropagator
from qttparquet._problems.impurity.equations import ImpurityEquations
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.start import distance, starting_state
from qttparquet._problems.impurity.system import Impurity
from qttparquet._problems.stored_vertex import store_irreducible
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers


class ImpurityProblem(Problem):
    system_type = Impurity
    symmetries: Symmetries

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, Impurity)
        model, settings = request.system.model, request.settings
        self._system = request.system
        self._workers = workers
        is_symmetric_box = settings.core is not None or request.is_as_good_as_infinite
        self._has_mirror = is_symmetric_box and irreducible.is_mirror_symmetric
        is_real = is_symmetric(model) and irreducible.is_real
        self.engine = settings.start_engine(not is_real, threshold, self._has_mirror)
        self.symmetries = choose_symmetries(
            self.engine,
            has_mirror=self._has_mirror,
            has_pseudospin=is_real and irreducible.given is None,
        )
        self._irreducible = store_irreducible(
            model, irreducible, self.symmetries, threshold, workers
        )
        self._damping: Mapping[str, StoredTensor] = {}
        self.monitor = ImpurityMonitor(
            settings.box, self._irreducible, model.U, self._hartree_level, workers
        )

    def first_state(self) -> State:
        return empty_state(self.engine)

    def distance_from(self, start: Record) -> float:
        return distance(start, self._system)

    def state_from(self, start: Record, threshold: float) -> State:
        return starting_state(start, self._system.model.U, self.engine, threshold, self._workers)

    def step(self, state: State, thresholds: Thresholds) -> Step:
        propagator = self._propagator(state)
        precision = Precision(*thresholds, propagator.largest_green(), propagator.beta)

        def combine(terms: Mixture, threshold: float) -> State:
            mixed = replace(precision, relative=threshold)
            return combine_states(terms, self.symmetries, mixed, self._workers)

        return Step(
            self._equations(state, propagator, precision).next_state(self._workers), combine
        )

    def is_stiff(self, state: State) -> bool:
        return bool(self._stiff_modes(state))

    def damp_stiff_modes(self, state: State) -> None:
        self._damping = damping(self.engine, self._stiff_modes(state))

    def correlators(self, state: State) -> tuple[Propagator, Vertices]:
        vertices = Vertices(self.engine.box, {r: state[r] for r in CHANNELS}, self._irreducible)
        return self._propagator(state, symmetrise=self._has_mirror), vertices

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        precision = Precision(
            *thresholds, record.propagator.largest_green(), record.propagator.beta
        )
        equations = self._equations(state, record.propagator, precision)
        return Solution(record, *equations.susceptibilities(self._workers))

    def _propagator(self, state: Draft, symmetrise: bool = False) -> ImpurityPropagator:
        sigma = SelfEnergy(self.engine.box, self.engine.is_complex, state[SIGMA], symmetrise)
        return self._system.propagator(sigma)

    def _hartree_level(self, state: Draft) -> float:
        return self._propagator(state).hartree_level

    def _stiff_modes(self, state: State) -> dict[str, Values]:
        propagator, vertices = self.correlators(state)
        return stiff_modes(vertices, propagator)

    def _equations(
        self, state: State, propagator: Propagator, precision: Precision
    ) -> ImpurityEquations | AsymptoticEquations:
        common = self.symmetries, self._irreducible, state, propagator
        if isinstance(self.engine, AsymptoticEngine):
            return AsymptoticEquations(self.engine, *common, self._damping)
        return ImpurityEquations(*common, precision, self._damping)
