"""The solver loop, the same for every engine."""

import time
from collections.abc import Callable

from qttparquet._box_error import box_error
from qttparquet._channels import CHANNELS
from qttparquet._control import Control, Findings, Pace
from qttparquet._dyson import Propagator
from qttparquet._engines import ENGINES
from qttparquet._equations import SIGMA, Equations, State, combine_states, empty_state
from qttparquet._irreducible import Irreducible, store_irreducible
from qttparquet._memory import require_memory
from qttparquet._mixing import Mixer, Observed, history_length
from qttparquet._models import Model, is_symmetric
from qttparquet._monitor import Monitor
from qttparquet._observables import pauli_error
from qttparquet._precision import Precision
from qttparquet._settings import Settings
from qttparquet._solution import ConvergenceError, Cycle, Record, Solution
from qttparquet._start import distance, starting_state
from qttparquet._vertices import Vertices
from qttparquet._workers import Workers


class Iteration:
    def __init__(
        self,
        model: Model,
        irreducible: Irreducible,
        settings: Settings,
        workers: Workers,
        start: Record | None = None,
    ) -> None:
        self._started = time.perf_counter()
        self._model = model
        self._kind = irreducible
        self._settings = settings
        self._workers = workers
        self._control = Control(settings, box_error(model, settings.R))
        is_complex = not (is_symmetric(model) and irreducible.is_real)
        self._engine = ENGINES[settings.engine](
            settings.box, is_complex=is_complex, max_bond=settings.max_bond
        )
        threshold = self._control.planned_threshold
        require_memory(
            self._engine.memory(threshold, settings.threads, history_length(settings.mixing)),
            settings,
        )
        self._irreducible = store_irreducible(model, irreducible, self._engine, threshold, workers)
        self._monitor = Monitor(settings.box, self._irreducible, model.U, workers)
        self._mixer: Mixer[State] = Mixer(settings.mixing, start.pace.safe_weight if start else 1)
        self._history: list[Cycle] = []
        if start is None:
            state = empty_state(self._engine)
        else:
            self._control.continue_from(start.pace, distance(start, model))
            state = starting_state(start, model, self._engine, self._control.threshold, workers)
        self._current = self._observe(state)

    def run(self, report: Callable[[Cycle], object]) -> Solution:
        control = self._control
        while not control.has_converged and control.failure is None:
            report(self.cycle())
        if control.failure is not None:
            raise ConvergenceError(control.failure, self._solution())
        return self._solution()

    def cycle(self) -> Cycle:
        old = self._current
        equations = self._equations(self._control.threshold, self._propagator(old.state))
        precision = equations.precision
        new = self._observe(equations.next_state(self._workers))
        terms = self._mixer.propose(old, new)
        self._current = self._observe(combine_states(terms, self._engine, precision, self._workers))

        sizes = self._monitor.sizes(self._current.reading)
        ranks = {r: max(dims) for r in CHANNELS if (dims := self._current.state[r].bond_dims)}
        found = Findings(
            residual=self._monitor.distance(new.reading - old.reading, sizes),
            step=self._monitor.distance(self._current.reading - old.reading, sizes),
            sizes=sizes,
            worst_cut=self._engine.worst_cut / precision.sizes.vertex,
            rank=max(ranks.values(), default=0),
            weight=self._mixer.weight,
        )
        self._control.record(found)
        cycle = Cycle(
            iteration=len(self._history) + 1,
            residual=found.residual,
            error_estimate=self._control.error_estimate,
            threshold=0.0 if self._engine.exact else precision.relative,
            ranks=ranks,
            seconds=time.perf_counter() - self._started,
        )
        self._history.append(cycle)
        return cycle

    def record(self) -> Record:
        control, state = self._control, self._current.state
        symmetrise = not self._settings.box_is_fixed and self._kind.is_mirror_symmetric
        return Record(
            self._settings,
            self._kind.name,
            self._propagator(state, symmetrise),
            Vertices(self._settings.box, {r: state[r] for r in CHANNELS}, self._irreducible),
            tuple(self._history),
            Pace(control.threshold, control.rate, self._mixer.safe_weight),
            control.has_converged,
        )

    def _propagator(self, state: State, symmetrise: bool = False) -> Propagator:
        return Propagator(
            self._model, self._settings.box, self._engine.is_complex, state[SIGMA], symmetrise
        )

    def _observe(self, state: State) -> Observed[State]:
        return Observed(state, self._monitor.read(state, self._propagator(state).hartree_level))

    def _equations(self, threshold: float, propagator: Propagator) -> Equations:
        state, reading = self._current
        precision = Precision(threshold, self._monitor.sizes(reading), propagator.largest_green())
        return Equations(self._engine, self._irreducible, state, propagator, precision)

    def _solution(self) -> Solution:
        record, threshold = self.record(), self._control.threshold
        if record.converged:  # at weak coupling that may be at a threshold too loose for χ
            threshold = min(threshold, self._control.planned_threshold)
        responses = self._equations(threshold, record.propagator).susceptibilities(self._workers)
        closed_legs = [response.closed_leg for response in responses.values()]
        chi = {r: response.chi for r, response in responses.items()}
        return Solution(record, chi, pauli_error(record.propagator, closed_legs))
