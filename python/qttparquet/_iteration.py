"""The solver loop, the same for every engine."""

import time
from collections.abc import Callable

from qttparquet._box_error import box_error
from qttparquet._channels import CHANNELS
from qttparquet._control import Control, Findings
from qttparquet._dyson import Propagator
from qttparquet._engines import ENGINES
from qttparquet._equations import SIGMA, Equations, State, combine_states, empty_state
from qttparquet._irreducible import store_irreducible
from qttparquet._memory import require_memory
from qttparquet._mixing import Mixer, Observed, history_length
from qttparquet._models import Model
from qttparquet._monitor import Monitor
from qttparquet._precision import Precision
from qttparquet._settings import Settings
from qttparquet._solution import ConvergenceError, Cycle, Solution
from qttparquet._vertices import Vertices
from qttparquet._workers import Workers


class Iteration:
    def __init__(self, model: Model, settings: Settings, workers: Workers) -> None:
        self._started = time.perf_counter()
        self._model = model
        self._settings = settings
        self._workers = workers
        self._control = Control(settings, box_error(model, settings.R))
        self._engine = ENGINES[settings.engine](
            settings.box, is_complex=False, max_bond=settings.max_bond
        )
        threshold = self._control.planned_threshold
        require_memory(
            self._engine.memory(threshold, settings.threads, history_length(settings.mixing)),
            settings,
        )
        self._irreducible = store_irreducible(
            model, settings.irreducible, self._engine, threshold, workers
        )
        self._monitor = Monitor(settings.box, self._irreducible, model.U, workers)
        self._mixer: Mixer[State] = Mixer(settings.mixing)
        self._current = self._observe(empty_state(self._engine))
        self._history: list[Cycle] = []

    def run(self, report: Callable[[Cycle], object]) -> Solution:
        control = self._control
        while not control.has_converged and control.failure is None:
            report(self.cycle())
        if control.failure is not None:
            raise ConvergenceError(control.failure, self._solution())
        return self._solution()

    def cycle(self) -> Cycle:
        old = self._current
        equations = self._equations(self._control.threshold, symmetrise=False)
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

    @property
    def vertices(self) -> Vertices:
        reducible = {r: self._current.state[r] for r in CHANNELS}
        return Vertices(self._settings.box, reducible, self._irreducible)

    def _observe(self, state: State) -> Observed[State]:
        return Observed(state, self._monitor.read(state))

    def _equations(self, threshold: float, symmetrise: bool) -> Equations:
        state, reading = self._current
        propagator = Propagator(self._model, self._settings.box, state[SIGMA], symmetrise)
        precision = Precision(threshold, self._monitor.sizes(reading), propagator.largest_green())
        return Equations(self._engine, self._irreducible, state, propagator, precision)

    def _solution(self) -> Solution:
        control, threshold = self._control, self._control.threshold
        if control.has_converged:  # at weak coupling that may be at a threshold too loose for χ
            threshold = min(threshold, control.planned_threshold)
        equations = self._equations(threshold, symmetrise=not self._settings.box_is_fixed)
        return Solution(
            self._settings,
            equations.propagator,
            self.vertices,
            equations.susceptibilities(self._workers),
            self._history,
            control.has_converged,
        )
