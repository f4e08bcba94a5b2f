"""The solver's one loop, the same for every problem and engine."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from qttparquet._convergence.control import Control, Restart
from qttparquet._convergence.failure import end_of_branch
from qttparquet._convergence.mixing import Mixer, NewtonMixing, Observed
from qttparquet._convergence.newton import Newton
from qttparquet._convergence.trend import RECENT_CYCLES, Observation
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.state import Draft, Mixture, State
from qttparquet._problems import problem_type
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._solver.correction import COARSER_FOR_CHI, Correction
from qttparquet._solver.run import Run
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_HARMLESS_WEIGHTS = 2
"""Mixing weights up to this norm leave a sum within the noise that its threshold allows for."""


class Iteration(Run):
    def __init__(
        self,
        request: Request,
        irreducible: Irreducible,
        workers: Workers,
        start: Record | None = None,
    ) -> None:
        settings = request.settings
        self._started = time.perf_counter()
        self.request = request
        self.control = Control(
            settings, request.box_error, request.is_as_good_as_infinite, request.sensitivity
        )
        self.problem = problem_type(request.model)(
            request, irreducible, self.control.planned_threshold, workers
        )
        self._due_cycles = self.problem.least_cycles
        self.history: list[Cycle] = []
        self.guide: Record | None = None
        self.correction: Correction | None = None
        self._mixer: Mixer[Draft] = Mixer(settings.mixing)
        self._earlier: deque[Values] = deque(maxlen=RECENT_CYCLES)
        self._state_threshold = 0.0
        if start is None:
            self.move_to(self.problem.first_state())
        else:
            self.start_from(start)

    @property
    def is_done(self) -> bool:
        return self.control.has_converged and self._due_cycles <= 0

    def accept(self) -> None:
        """For a start from a state that had converged already."""
        self._due_cycles = 0
        self.control.accept()

    def start_from(self, start: Record) -> None:
        distance, restart = self.problem.distance_from(start), start.restart
        if not start.vertices.box.has_edge:  # it has no noise, and knows how far off it is
            distance = max(distance, start.history[-1].error_estimate)
            restart = replace(restart, threshold=0)
        self.control.continue_from(restart, distance)
        self._mixer = Mixer(self.request.settings.mixing, start.restart.safe_weight)
        self.move_to(self.problem.state_from(start, self.control.threshold))

    def damp_stiff_modes(self) -> None:
        self._mixer = Mixer(self.request.settings.mixing)
        self._mixer.deepen()
        self.problem.damp_stiff_modes(self.state)

    def move_to(self, state: State) -> None:
        self.state = state
        self.probed = self.problem.monitor.read(state)
        self.sizes = self.problem.monitor.sizes(self.probed)

    def combined(self, terms: Mixture) -> State:
        return self.problem.combine(terms, self.thresholds())

    def thresholds(self, relative: float | None = None) -> Thresholds:
        return Thresholds(relative or self.control.threshold, self._state_threshold, self.sizes)

    def take_over(self, history: Sequence[Cycle]) -> None:
        """Counts cycles and time on from those of an earlier part of the same run."""
        self.history = list(history)
        self._started -= history[-1].seconds if history else 0

    def drop_history(self) -> None:
        """Frees the memory of the mixer, in a run that is kept only for its state."""
        self._mixer = Mixer(self.request.settings.mixing, self._mixer.safe_weight)

    def distance_to(self, other: Draft, is_thorough: bool = False) -> float:
        """At this one's probes, in the units of `tol`."""
        monitor = self.problem.monitor.thorough() if is_thorough else self.problem.monitor
        probed = monitor.read(other)
        return monitor.distance(probed - monitor.read(self.state), monitor.sizes(probed))

    def input_error(self) -> float:
        return self.problem.input_error(self.state, self.sizes)

    def cycle(self) -> Cycle:
        problem, monitor, thresholds = self.problem, self.problem.monitor, self.thresholds()
        old: Observed[Draft] = Observed(self.state, self.probed)
        draft = problem.step(self.state, thresholds)
        new = Observed(draft, monitor.read(draft))
        change, is_stuck = new.probed - old.probed, False
        if self.correction:
            terms: Mixture = [(1, draft)]
        elif isinstance(mixing := self.request.settings.mixing, NewtonMixing):
            step = self._newton(mixing.depth).step(old, new)
            terms, is_stuck = step or [(1, old.state)], step is None
        elif problem.is_too_far(change, new.probed):
            terms = self._mixer.relax(old.state, new.state)
        else:
            terms = self._mixer.propose(old, new)
        # Large weights magnify the noise of the terms, and resolving that would only add rank.
        noise = max(1, math.hypot(*(weight for weight, _ in terms)) / _HARMLESS_WEIGHTS)
        state = problem.combine(terms, self.thresholds(noise * thresholds.relative))
        self.move_to(self.correction(state, thresholds) if self.correction else state)
        self._state_threshold = thresholds.relative
        self._earlier.appendleft(old.probed)

        engine, sizes = problem.engine, self.sizes
        ranks = {r: rank for r, phi in self.state.phi.items() if (rank := phi.rank)}
        found = Observation(
            residual=monitor.distance(change, sizes),
            moved=tuple(monitor.distance(self.probed - x, sizes) for x in self._earlier),
            sizes=sizes,
            worst_truncation=engine.worst_truncation / thresholds.sizes.vertex,
            rank=max(ranks.values(), default=0),
            is_capped=engine.is_capped,
            weight=self._mixer.weight,
            known_error=self.correction.error(self.probed, thresholds) if self.correction else None,
        )
        self.control.record(found)
        cycle = Cycle(
            iteration=len(self.history) + 1,
            residual=found.residual,
            error_estimate=self.control.error_estimate,
            threshold=0.0 if engine.exact else thresholds.relative,
            ranks=ranks,
            seconds=time.perf_counter() - self._started,
        )
        self.history.append(cycle)
        self._due_cycles -= 1
        if not self.is_done:
            self.failure = self.control.diagnosis(cycle.iteration, problem.linear_range < math.inf)
            self.failure = (
                end_of_branch(cycle.iteration, cycle.residual) if is_stuck else self.failure
            )
            self.control.lower_threshold()
        return cycle

    def eigenvalues(self, steps: int) -> Values:
        """The outer eigenvalues of the Jacobian of a cycle, from so many cycles."""
        new = self._observed(self._mapped(self.state))
        return self._newton(steps).eigenvalues(Observed(self.state, self.probed), new)

    def _newton(self, depth: int) -> Newton[Draft]:
        return Newton(self.combined, self._observed, self._mapped, self._distance, depth)

    def _observed(self, state: Draft) -> Observed[Draft]:
        return Observed(state, self.problem.monitor.read(state))

    def _mapped(self, state: Draft) -> Draft:
        return self.problem.step(self.combined([(1, state)]), self.thresholds())

    def _distance(self, change: Values) -> float:
        return self.problem.monitor.distance(change, self.sizes)

    def record(self) -> Record:
        control = self.control
        return Record(
            self.request,
            *self.problem.correlators(self.state),
            tuple(self.history),
            Restart(control.threshold, control.rate, self._mixer.safe_weight),
            self.is_done,
            guide=self.guide,
            peaks=self.state.peaks,
            bonds=self.state.bonds,
        )

    def solution(self, record: Record | None = None) -> Solution:
        control = self.control  # its last threshold may be too loose for χ, or resolve only noise
        threshold = control.planned_threshold if self.is_done else control.threshold
        threshold *= COARSER_FOR_CHI if self.correction else 1
        record = replace(record or self.record(), guide=None)
        return self.problem.solution(record, self.state, self.thresholds(threshold))
