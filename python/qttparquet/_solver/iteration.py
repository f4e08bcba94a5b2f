"""The solver loop, the same for every problem and engine."""

import math
import time
from collections import deque
from collections.abc import Sequence

from qttparquet._convergence.control import Control, Tuning
from qttparquet._convergence.failure import Failure
from qttparquet._convergence.findings import RECENT_CYCLES, Findings
from qttparquet._convergence.mixing import Mixer, Observed
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.state import Draft, State
from qttparquet._problems import problem_type
from qttparquet._problems.base import Thresholds
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._solver.coarse import CoarseCorrection
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_HARMLESS_WEIGHTS = 2
"""Mixing weights up to this norm leave a sum within the noise that its threshold allows for."""
_STEADY = 1.3
"""A threshold that falls by less in a cycle is waiting for the residual."""


class Iteration:
    def __init__(self, request: Request, irreducible: Irreducible, workers: Workers) -> None:
        settings = request.settings
        self._started = time.perf_counter()
        self._request = request
        self.control = Control(
            settings, request.box_error, request.is_as_good_as_infinite, request.sensitivity
        )
        self.problem = problem_type(request.model)(
            request, irreducible, self.control.planned_threshold, workers
        )
        self.control.least_cycles = self.problem.least_cycles
        self.control.is_fragile = self.problem.linear_range < math.inf
        self.history: list[Cycle] = []
        self._mixer: Mixer[Draft] = Mixer(settings.mixing)
        self._earlier_readings: deque[Values] = deque(maxlen=RECENT_CYCLES)
        self._state_threshold = 0.0
        self.correction: CoarseCorrection | None = None
        self._move_to(self.problem.first_state())

    @property
    def is_running(self) -> bool:
        return self.control.is_running

    @property
    def failure(self) -> Failure | None:
        return self.control.failure

    def start_from(self, start: Record, needs_damping: bool) -> None:
        distance = self.problem.distance_from(start)
        if start.request.settings.core and not self.problem.engine.exact:
            distance = math.inf  # a fine threshold would turn the edges of that core into rank
        self.control.continue_from(start.tuning, distance)
        self._mixer = Mixer(self._request.settings.mixing, start.tuning.safe_weight)
        self._move_to(self.problem.state_from(start, self.control.threshold))
        if needs_damping:
            self._mixer.deepen()
            self.problem.damp_stiff_modes(self.state)

    def take_over(self, history: Sequence[Cycle]) -> None:
        """Counts cycles and time on from those of an earlier part of the same run."""
        self.history = list(history)
        self._started -= history[-1].seconds if history else 0

    def drop_history(self) -> None:
        """Frees the memory of the mixer, in a run that is kept only for its state."""
        self._mixer = Mixer(self._request.settings.mixing, self._mixer.safe_weight)

    def distance_to(self, other: "Iteration") -> float:
        """In this one's window. The other has a box at least as large."""
        monitor = self.problem.monitor
        reading = monitor.read(other.state)
        return monitor.distance(reading - self._reading, monitor.sizes(reading))

    def cycle(self) -> Cycle:
        engine, monitor = self.problem.engine, self.problem.monitor
        thresholds = self._thresholds(self.control.threshold)
        old: Observed[Draft] = Observed(self.state, self._reading)
        draft, combine = self.problem.step(self.state, thresholds)
        if self.correction is not None:
            if (corrected := self.correction(self.state, draft, thresholds)) is None:
                self.correction = None
            draft = corrected or draft
        new = Observed(draft, monitor.read(draft))
        if self.correction and not 0 < self._state_threshold < _STEADY * thresholds.relative:
            self._mixer.forget()  # noisier states would only hold the corrected one back
        change = new.reading - old.reading
        if monitor.distance(change, monitor.sizes(new.reading)) > self.problem.linear_range:
            terms = self._mixer.relax(old.state, new.state)
        else:
            terms = self._mixer.propose(old, new)
        # Large weights magnify the noise of the terms, and resolving that would only add rank.
        noise = max(1, math.hypot(*(weight for weight, _ in terms)) / _HARMLESS_WEIGHTS)
        self._move_to(combine(terms, noise * thresholds.relative))
        self._state_threshold = thresholds.relative
        self._earlier_readings.appendleft(old.reading)

        sizes = monitor.sizes(self._reading)
        ranks = {r: max(dims) for r in CHANNELS if (dims := self.state[r].bond_dims)}
        found = Findings(
            residual=monitor.distance(change, sizes),
            moved=tuple(monitor.distance(self._reading - x, sizes) for x in self._earlier_readings),
            sizes=sizes,
            worst_cut=engine.worst_cut / self.problem.unit_of_cuts(thresholds.sizes),
            rank=max(ranks.values(), default=0),
            is_capped=engine.is_capped,
            weight=self._mixer.weight,
            is_corrected=self.correction is not None,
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
        return cycle

    def record(self) -> Record:
        control = self.control
        return Record(
            self._request,
            *self.problem.correlators(self.state),
            tuple(self.history),
            Tuning(control.threshold, control.rate, self._mixer.safe_weight),
            control.has_converged,
        )

    def solution(self, record: Record | None = None) -> Solution:
        threshold = self.control.threshold
        if self.control.has_converged:  # at weak coupling that may be too loose for χ
            threshold = min(threshold, self.control.planned_threshold)
        return self.problem.solution(
            record or self.record(), self.state, self._thresholds(threshold)
        )

    def _move_to(self, state: State) -> None:
        self.state = state
        self._reading = self.problem.monitor.read(state)

    def _thresholds(self, relative: float) -> Thresholds:
        sizes = self.problem.monitor.sizes(self._reading)
        return Thresholds(relative, self._state_threshold, sizes)
