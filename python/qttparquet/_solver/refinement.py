"""Solves on ever more nodes, each from the last, until their error is within `tol`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qttparquet._convergence.failure import Cause, Failure
from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP, Measurement, NodeCounts
from qttparquet._convergence.settings import MAX_ITERATIONS
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import OtherBath, Request
from qttparquet._results.solution import Solution
from qttparquet._solver.iteration import Iteration
from qttparquet._solver.run import Run
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers

_DISCRETISATION_SHARE = 0.85
"""Of `tol`, at most. The rest is for the iteration, as cycles are cheaper."""
_CONVERGED_SHARE = 0.03
"""Of its error, to which a size is iterated, so that the moves between sizes are not noise."""
_LOOSEST = 3e-3
"""A state that is less converged may yet be on its way to another solution."""
_CAUTION = 3
"""A size takes few cycles, which hardly show a slow mode: it left twice the estimate."""
_HELD = 0.03
"""Even the coarsest size misses no more of a smooth Λ."""
SHARE_OF_BATH = 0.7
"""Of `tol`, at most. Its error is independent of that of the nodes, so their squares add."""


class SmallBathError(Exception):
    """Ends a run whose impurity leaves more than is allowed, so that a larger bath can follow."""

    def __init__(self, error: float, reached: Record) -> None:
        self.error, self.reached = error, reached


class Refinement(Run):
    """To the solver it is one run, whose cycles are those of one size after another."""

    def __init__(
        self,
        request: Request,
        irreducible: Irreducible,
        workers: Workers,
        start: Record | None,
        history: Sequence[Cycle] = (),
    ) -> None:
        """With a `history`, it goes on with the run whose state `start` is."""
        self.request, self._irreducible, self._workers = request, irreducible, workers
        settings = request.settings
        self._counts = NodeCounts(settings, request.system.own_error(settings.tol))
        self._start = start
        self._coarser: Iteration | None = None
        self._next_size: int | None = None
        self._is_done = False
        reached = start.request.settings.nodes if start and history else None
        size = reached or settings.nodes
        assert size is not None
        if start and reached and start.request.bath_error:
            self._accept_bath(start.request.bath_error)
        if (reached or settings.box_is_fixed) and size > FEWEST_NODES:
            self._solve_aside(size - NODES_PER_STEP)
        self._begin(size, history)
        if start and reached and start.converged and not self.request.other_bath:
            self._iteration.accept()
            self._is_done = True

    @property
    def is_done(self) -> bool:
        return self._is_done

    def is_unresolved(self) -> bool:
        """Whether it failed for its input. A Λ that the engine distorts may have no solution."""
        if self.is_lost and self._irreducible.given:
            fresh = Iteration(self._iteration.request, self._irreducible, self._workers)
            return fresh.input_error() > _HELD
        return self.failure is not None and self.failure.cause is Cause.UNRESOLVED

    def cycle(self) -> Cycle:
        if self._next_size is not None:
            self._coarser = self._iteration
            self._coarser.drop_history()
            self._begin(self._next_size, self._iteration.history)
        iteration = self._iteration
        iteration.cycle()
        self.failure = iteration.failure
        if iteration.is_done:
            self._judge()
        estimate = math.hypot(iteration.control.error_estimate, self.request.bath_error)
        iteration.history[-1] = replace(iteration.history[-1], error_estimate=estimate)
        return iteration.history[-1]

    def record(self) -> Record:
        record = self._iteration.record()
        request = replace(record.request, other_bath=None, bath_error=self.request.bath_error)
        return replace(record, request=request, converged=self._is_done)

    def solution(self) -> Solution:
        return self._iteration.solution(self.record())

    def _solve_aside(self, size: int) -> None:
        """Only to measure the error of the next size, so these cycles are not counted."""
        self._begin(size, (), is_counted=False)
        if self._iteration.finish():
            self._measure()
            self._coarser = self._iteration

    def _begin(self, size: int, history: Sequence[Cycle], is_counted: bool = True) -> None:
        counts = self._counts
        settings = counts.at(size)
        if not is_counted:
            settings = replace(settings, max_iterations=MAX_ITERATIONS)
        request, start = replace(self.request, settings=settings), self._best_start(size)
        self._iteration = Iteration(request, self._irreducible, self._workers, start)
        self._iteration.take_over(history)
        self._size, self._next_size = size, None
        control = self._iteration.control
        control.box_error, control.caution = counts.error(size), _CAUTION
        if not (settings.box_is_fixed and is_counted):
            enough = min(_CONVERGED_SHARE * counts.error(size), _LOOSEST)
            if other := self.request.other_bath:  # the move to that must not be noise either
                enough = min(enough, _CONVERGED_SHARE * self._tol / other.factor)
            control.allowed = max((1 - _DISCRETISATION_SHARE) * self._tol, control.caution * enough)

    def _best_start(self, size: int) -> Record | None:
        start, coarser = self._start, self._coarser
        if coarser is None:
            return start
        is_finer = start and (start.request.settings.nodes or 0) >= size
        if start and is_finer and coarser.problem.distance_from(start) < coarser.control.box_error:
            return start
        return coarser.record()

    def _measure(self) -> None:
        finer, coarser, counts = self._iteration, self._coarser, self._counts
        observed, move = finer.problem.observables(finer.state, finer.thresholds()), None
        if coarser is not None:
            before = counts.measured[max(x for x in counts.measured if x < self._size)]
            move = _move(finer, observed, coarser, before.observables)
        counts.measured[self._size] = Measurement(move, finer.input_error(), observed)
        finer.control.box_error = counts.error(self._size)

    def _measure_bath(self, other: OtherBath) -> None:
        """By the same run around another impurity."""
        own, observed = self._iteration, self._counts.measured[self._size].observables
        settings = replace(own.request.settings, max_iterations=MAX_ITERATIONS)
        request = replace(own.request, reference=other.reference, settings=settings)
        aside = Iteration(request, self._irreducible, self._workers, own.record())
        aside.control.allowed, aside.control.caution = own.control.allowed, own.control.caution
        move = 1.0
        if aside.finish() or not aside.is_lost:
            move = _move(
                own, observed, aside, aside.problem.observables(aside.state, aside.thresholds())
            )
        if (error := other.factor * move) > other.allowed:
            raise SmallBathError(error, own.record())
        self._accept_bath(error)

    def _accept_bath(self, error: float) -> None:
        self.request = replace(self.request, other_bath=None, bath_error=error)

    @property
    def _tol(self) -> float:
        """What the bath leaves of it. A bath that the user named may miss it by itself."""
        tol, of_bath = self.request.settings.tol, self.request.bath_error
        return math.sqrt(tol**2 - of_bath**2) if of_bath <= SHARE_OF_BATH * tol else tol

    def _judge(self) -> None:
        """Of a size that has converged: whether it will do, or which one comes next."""
        self._measure()
        settings, control = self.request.settings, self._iteration.control
        counts, engine = self._counts, self._iteration.problem.engine
        # Coarse nodes show the move between two baths, if they hold the scales of the model.
        holds_scales = self._size + NODES_PER_STEP / 2 >= (
            self.request.system.coarse(settings).nodes or 0
        )
        if (other := self.request.other_bath) and (
            holds_scales or control.box_error < settings.tol
        ):
            self._measure_bath(other)
        is_fine_enough = control.box_error <= _DISCRETISATION_SHARE * self._tol

        def memory(size: int) -> float:
            return self.request.system.memory(counts.at(size), engine.is_complex, engine.has_mirror)

        if settings.box_is_fixed:
            self._is_done = True
        elif is_fine_enough:
            control.allowed = self._tol - control.box_error
            self._is_done = control.has_converged
        elif isinstance(following := counts.after(self._size, memory), Failure):
            self.failure = following
        else:
            self._next_size = following


def _move(first: Iteration, ours: Reals, second: Iteration, theirs: Reals) -> float:
    """Between two states and their observables, in the units of `tol`."""
    return max(
        first.distance_to(second.state, is_thorough=True), float(np.abs(ours - theirs).max())
    )
