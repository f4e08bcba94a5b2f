"""Solves ever larger asymptotic cores, each from the last, until their error is within `tol`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

from qttparquet._convergence.extrapolation import Extrapolation
from qttparquet._convergence.failure import Cause, Failure
from qttparquet._domain.box import CORE_PER_WINDOW, whole_core
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._solver.arguments import LARGEST_CORE, MAX_ITERATIONS
from qttparquet._solver.iteration import Iteration
from qttparquet._solver.start import begin
from qttparquet._support.memory import memory_limit
from qttparquet._support.workers import Workers

_USUAL_GROWTH = 1.5
"""A core then costs three times the last, and their solutions differ by twice its error."""
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 2
"""A smaller step would measure little, and a larger one trust a forecast too far."""
_BOX_SHARE, _AIMED_SHARE = 0.85, 0.75
"""Of `tol`: the most for the box, as cycles are cheaper; and the aim, as a forecast may be off."""
_CONVERGED_SHARE = 0.03
"""Of its box error, to which a core is iterated, so that the moves between cores are not noise."""
_LOOSEST = 3e-3
"""A core that is less converged may yet be on its way to another solution."""
_PLAIN_OVER_ASYMPTOTIC = 10
"""A guess at the error of the first cores, for how far to iterate them; no estimate rests on it."""
_LARGEST_CHEAP_CORE, _MOST_CHEAP_MEMORY = 192, 4e9
"""Beyond these, a cycle takes about as long as one on trains, and far more memory."""
_HOPELESS = 1.5
"""A forecast that exceeds the largest core by this factor will not come true at a smaller one."""
_TELLING_CORE = 64
"""Smaller cores take a second, and at strong coupling their moves forecast nothing yet."""


class Growth:
    """To the solver it is one run, whose cycles are those of one core after another."""

    def __init__(
        self,
        request: Request,
        irreducible: Irreducible,
        workers: Workers,
        start: Record | None,
        history: Sequence[Cycle] = (),
    ) -> None:
        """With a `history`, it goes on with the run whose state `start` is."""
        self._request, self._irreducible, self._workers = request, irreducible, workers
        self._start = start
        self._cycles, self._own_error = 0, request.system.own_error(request.settings.tol)
        self._boxes = Extrapolation(cache(request.system.tail_beyond))
        self._smaller: Iteration | None = None
        self._next_core: int | None = None
        self._is_done = False
        self.failure: Failure | None = None
        core = (start.request if start and history else request).settings.core
        assert core is not None
        if history or request.settings.box_is_fixed:
            self._solve_smaller_cores(core)
        self._begin(core, history)
        if start and history and start.converged:
            self._iteration.control.accept()
            self._is_done = True

    @property
    def is_running(self) -> bool:
        return not self._is_done and self.failure is None

    def cycle(self) -> Cycle:
        if self._next_core is not None:
            self._smaller = self._iteration
            self._smaller.drop_history()
            self._begin(self._next_core, self._iteration.history)
        iteration = self._iteration
        iteration.cycle()
        self._cycles += 1
        self.failure = iteration.failure
        if iteration.control.has_converged:
            self._judge()
        estimate = iteration.control.error_estimate
        iteration.history[-1] = replace(iteration.history[-1], error_estimate=estimate)
        return iteration.history[-1]

    def record(self) -> Record:
        return replace(self._iteration.record(), converged=self._is_done)

    def solution(self) -> Solution:
        return self._iteration.solution(self.record())

    def _solve_smaller_cores(self, core: int) -> None:
        """Only to measure the error of this one, so their cycles are not counted."""
        sizes = {whole_core(core / _USUAL_GROWTH**steps - CORE_PER_WINDOW / 2) for steps in (1, 2)}
        for size in sorted(sizes - {core}):
            self._begin(size, (), is_counted=False)
            while self._iteration.is_running:
                self._iteration.cycle()
            if self._iteration.failure is None:
                self._measure()
                self._smaller = self._iteration

    def _begin(self, core: int, history: Sequence[Cycle], is_counted: bool = True) -> None:
        settings = self._request.settings.with_core(core)
        if not is_counted:
            settings = replace(settings, max_iterations=MAX_ITERATIONS)
        request = replace(self._request, settings=settings)
        self._iteration = begin(request, self._irreducible, self._workers, self._best_start(core))
        self._iteration.take_over(history)
        self._core, self._next_core = core, None
        control = self._iteration.control
        control.earlier_cycles = self._cycles
        control.box_error = self._box_error(core)
        if not (settings.box_is_fixed and is_counted):
            expected = control.box_error / (1 if self._boxes.moves else _PLAIN_OVER_ASYMPTOTIC)
            enough = min(_CONVERGED_SHARE * expected, _LOOSEST)
            control.allowed = max((1 - _BOX_SHARE) * settings.tol, enough)

    def _best_start(self, core: int) -> Record | None:
        start, smaller = self._start, self._smaller
        if smaller is None:
            return start
        if start is not None and (start.request.settings.core or 0) >= core:
            distance = smaller.problem.distance_from(start)
            if distance < smaller.control.box_error:
                return start
        return smaller.record()

    def _box_error(self, core: int) -> float:
        if self._boxes.moves:
            return self._boxes.error(core) + self._own_error
        return self._request.system.error_of_plain_box(core.bit_length() - 1)

    def _measure(self) -> None:
        boxes = self._boxes
        if boxes.sizes[-1:] == [self._core]:  # it has been iterated further since
            del boxes.sizes[-1:], boxes.moves[len(boxes.sizes) - 1 :]
        boxes.sizes.append(self._core)
        if self._smaller is not None:
            boxes.moves.append(self._smaller.distance_to(self._iteration))
        self._iteration.control.box_error = self._box_error(self._core)

    def _judge(self) -> None:
        """Of a core that has converged: whether it will do, or which one comes next."""
        self._measure()
        settings, control = self._request.settings, self._iteration.control
        is_measured = bool(self._boxes.moves) or control.box_error == 0
        is_wide_enough = self._core >= CORE_PER_WINDOW * (settings.window or 0)
        if settings.box_is_fixed:
            self._is_done = True
        elif is_measured and is_wide_enough and control.box_error <= _BOX_SHARE * settings.tol:
            control.allowed = settings.tol - control.box_error
            self._is_done = control.has_converged
        else:
            self._choose_next_core()
        if self.is_running and self._cycles >= settings.max_iterations:
            self.failure = Failure(
                Cause.OUT_OF_CYCLES,
                f"max_iterations = {settings.max_iterations} ended the run at an error of "
                f"{control.error_estimate:.1e} for tol = {settings.tol:g}",
            )

    def _choose_next_core(self) -> None:
        settings, core = self._request.settings, self._core
        needed = self._forecast() if len(self._boxes.moves) > 1 else _USUAL_GROWTH * core
        needed = max(needed, CORE_PER_WINDOW * (settings.window or 0))
        largest, least = self._largest_core, whole_core(_LEAST_GROWTH * core)
        if least > largest or (needed > _HOPELESS * largest and core >= _TELLING_CORE):
            self.failure = Failure(
                Cause.BOX_TOO_LARGE,
                f"engine 'asymptotic' reached an error of {self._iteration.control.box_error:.1e} "
                f"with {core} frequencies, and tol = {settings.tol:g} would take more than the "
                f"{largest} that fit here; use engine 'cross' or 'auto', or a larger tol",
            )
            return
        needed = min(max(needed, least), largest)
        # In equal steps, so that the last is no short one.
        steps = math.ceil(math.log(needed / core, _MOST_GROWTH))
        self._next_core = whole_core(
            needed if steps == 1 else core * (needed / core) ** (1 / steps)
        )

    def _forecast(self) -> float:
        aim = _AIMED_SHARE * self._request.settings.tol - self._own_error
        sizes = (whole_core(self._core * 1.05**step) for step in range(1, 100))
        return next((size for size in sizes if self._boxes.best_case(size) <= aim), math.inf)

    @cached_property
    def _largest_core(self) -> int:
        settings, engine = self._request.settings, self._iteration.problem.engine
        # Half, since the last core is still held, and the mixer may deepen its history.
        largest, memory = LARGEST_CORE, memory_limit() / 2
        if settings.engine_is_free:
            largest, memory = _LARGEST_CHEAP_CORE, min(memory, _MOST_CHEAP_MEMORY)
        used = settings.with_core(self._core).memory(engine.is_complex, 0, engine.has_mirror)
        return min(largest, whole_core(self._core * (memory / used) ** (1 / 3)) - CORE_PER_WINDOW)
