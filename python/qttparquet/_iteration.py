"""The solver loop, the same for every engine."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from qttparquet._box_error import box_error
from qttparquet._channels import CHANNELS
from qttparquet._checkpoint import Checkpoint
from qttparquet._control import RECENT_CYCLES, Control, Findings, Pace
from qttparquet._dyson import Propagator
from qttparquet._engines import ENGINES
from qttparquet._engines.base import Tensor
from qttparquet._equations import SIGMA, Equations, State, combine_states, empty_state
from qttparquet._irreducible import Irreducible, store_irreducible
from qttparquet._memory import require_memory
from qttparquet._mixing import LinearMixing, Mixer, Observed, history_length
from qttparquet._models import is_symmetric
from qttparquet._monitor import Monitor
from qttparquet._observables import pauli_error
from qttparquet._precision import Precision
from qttparquet._record import Cycle, Problem, Record
from qttparquet._settings import MAX_ITERATIONS
from qttparquet._solution import ConvergenceError, Solution
from qttparquet._start import distance, starting_state
from qttparquet._stiffness import damping, stiff_modes
from qttparquet._symmetries import choose_symmetries
from qttparquet._types import Values
from qttparquet._vertices import Vertices
from qttparquet._workers import Workers

_COARSE_R = 4
_NEAR = 1e-4
"""A start from a model that differs by less is as good as one from a small box."""


class Iteration:
    def __init__(self, problem: Problem, irreducible: Irreducible, workers: Workers) -> None:
        model, settings = problem.model, problem.settings
        self._started = time.perf_counter()
        self._problem = problem
        self._given = irreducible
        self._symmetrise = not settings.box_is_fixed and irreducible.is_mirror_symmetric
        self._workers = workers
        self._control = Control(settings, box_error(model, settings.R))
        is_complex = not (is_symmetric(model) and irreducible.is_real)
        self._engine = ENGINES[settings.engine](
            settings.box, is_complex=is_complex, max_bond=settings.max_bond
        )
        self._symmetries = choose_symmetries(
            self._engine,
            has_mirror=self._symmetrise,
            has_pseudospin=not is_complex and irreducible.given is None,
        )
        threshold = self._control.planned_threshold
        require_memory(
            self._engine.memory(threshold, settings.threads, history_length(settings.mixing)),
            settings,
        )
        self._irreducible = store_irreducible(
            model, irreducible, self._symmetries, threshold, workers
        )
        self._monitor = Monitor(settings.box, self._irreducible, model.U, workers)
        self._mixer: Mixer[State] = Mixer(settings.mixing)
        self._history: list[Cycle] = []
        self._current = self._observe(empty_state(self._engine))
        self._state_threshold = 0.0
        self._readings: deque[Values] = deque(maxlen=RECENT_CYCLES)
        self._damping: dict[str, Tensor] = {}

    def begin(self, start: Record | None) -> None:
        """From another run if there is one, and by way of a small box if the problem is stiff."""
        is_near = start is not None and distance(start, self._problem.model) < _NEAR
        needs_damping = self._is_stiff()
        if needs_damping and not is_near:
            coarse = self._solve_coarsely(start)
            start, needs_damping = coarse or start, coarse is not None
        if start is not None:
            self._start_from(start, needs_damping)

    def _is_stiff(self) -> bool:
        settings = self._problem.settings
        is_coarse = self._engine.exact and settings.R <= _COARSE_R
        if is_coarse or isinstance(settings.mixing, LinearMixing):
            return False
        return bool(self._stiff_modes())

    def _stiff_modes(self) -> dict[str, Values]:
        record = self.record()
        return stiff_modes(record.vertices, record.propagator)

    def _solve_coarsely(self, start: Record | None) -> Record | None:
        R = min(self._problem.settings.R, _COARSE_R)
        settings = replace(
            self._problem.settings,
            tol=1e-4,
            R=R,
            box_is_fixed=True,
            engine="dense",
            max_bond=None,
            max_iterations=MAX_ITERATIONS,
        )
        coarse = Iteration(replace(self._problem, settings=settings), self._given, self._workers)
        coarse.begin(start)
        while coarse._is_running:
            coarse.cycle()
        pace = Pace(threshold=1e-4, rate=0.6, safe_weight=1)
        return replace(coarse.record(), pace=pace) if coarse._control.has_converged else None

    @property
    def _is_running(self) -> bool:
        return not self._control.has_converged and self._control.failure is None

    def _start_from(self, start: Record, needs_damping: bool) -> None:
        model = self._problem.model
        self._control.continue_from(start.pace, distance(start, model))
        self._mixer = Mixer(self._problem.settings.mixing, start.pace.safe_weight)
        self._current = self._observe(
            starting_state(start, model, self._engine, self._control.threshold, self._workers)
        )
        if needs_damping:
            self._mixer.deepen()
            self._damping = damping(self._engine, self._stiff_modes())

    def resume(self, earlier: Record) -> None:
        """Goes on with a run of the same problem."""
        self.begin(earlier)
        self._history = list(earlier.history)
        self._started -= earlier.history[-1].seconds
        if earlier.converged and earlier.vertices.box == self._problem.settings.box:
            self._control.accept()

    def run(self, report: Callable[[Cycle], object], checkpoint: Checkpoint | None) -> Solution:
        control = self._control
        while self._is_running:
            cycle = self.cycle()
            if checkpoint is not None:
                checkpoint.save(self.record())
            report(cycle)
        if checkpoint is not None and control.has_diverged:
            checkpoint.discard()  # other settings would fare better from the beginning
        if control.failure is not None:
            raise ConvergenceError(control.failure, self._solution())
        return self._solution()

    def cycle(self) -> Cycle:
        old = self._current
        equations = self._equations(self._control.threshold, self._propagator(old.state))
        precision = equations.precision
        new = self._observe(equations.next_state(self._workers))
        terms = self._mixer.propose(old, new)
        # Large weights magnify the noise of the terms, and resolving that would only add rank.
        noise = max(1, math.hypot(*(weight for weight, _ in terms)) / 2)
        mixed = replace(precision, relative=noise * precision.relative)
        self._current = self._observe(combine_states(terms, self._symmetries, mixed, self._workers))
        self._state_threshold = precision.relative

        sizes = self._monitor.sizes(self._current.reading)
        ranks = {r: max(dims) for r in CHANNELS if (dims := self._current.state[r].bond_dims)}
        self._readings.appendleft(old.reading)
        found = Findings(
            residual=self._monitor.distance(new.reading - old.reading, sizes),
            moved=tuple(
                self._monitor.distance(self._current.reading - reading, sizes)
                for reading in self._readings
            ),
            sizes=sizes,
            worst_cut=self._engine.worst_cut / precision.sizes.vertex,
            rank=max(ranks.values(), default=0),
            is_capped=self._engine.is_capped,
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
        return Record(
            self._problem,
            self._propagator(state, self._symmetrise),
            Vertices(self._engine.box, {r: state[r] for r in CHANNELS}, self._irreducible),
            tuple(self._history),
            Pace(control.threshold, control.rate, self._mixer.safe_weight),
            control.has_converged,
        )

    def _propagator(self, state: State, symmetrise: bool = False) -> Propagator:
        return Propagator(
            self._problem.model, self._engine.box, self._engine.is_complex, state[SIGMA], symmetrise
        )

    def _observe(self, state: State) -> Observed[State]:
        return Observed(state, self._monitor.read(state, self._propagator(state).hartree_level))

    def _equations(self, threshold: float, propagator: Propagator) -> Equations:
        state, reading = self._current
        sizes, beta = self._monitor.sizes(reading), propagator.model.beta
        precision = Precision(
            threshold, self._state_threshold, sizes, propagator.largest_green(), beta
        )
        return Equations(
            self._symmetries, self._irreducible, state, propagator, precision, self._damping
        )

    def _solution(self) -> Solution:
        record, threshold = self.record(), self._control.threshold
        if record.converged:  # at weak coupling that may be at a threshold too loose for χ
            threshold = min(threshold, self._control.planned_threshold)
        responses = self._equations(threshold, record.propagator).susceptibilities(self._workers)
        closed_legs = [response.closed_leg for response in responses.values()]
        chi = {r: response.chi for r, response in responses.items()}
        return Solution(record, chi, pauli_error(record.propagator, closed_legs))
