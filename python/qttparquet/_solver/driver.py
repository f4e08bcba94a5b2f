"""Takes a run from its start to its solution, past the user's display and checkpoint."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from qttparquet._convergence.failure import Cause
from qttparquet._convergence.mixing import DEEP_MIXING, AndersonMixing, Mixing, NewtonMixing
from qttparquet._convergence.settings import MAX_ITERATIONS
from qttparquet._engines import ENGINES
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.theory import Lines
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Branch, Request
from qttparquet._results.solution import ConvergenceError, Solution
from qttparquet._solver.arguments import on_trains, with_sensitivity
from qttparquet._solver.branches.choice import Choice, choose, needs_choice
from qttparquet._solver.branches.continuation import Continuation, Reached
from qttparquet._solver.checkpoint import Checkpoint
from qttparquet._solver.iteration import Iteration
from qttparquet._solver.refinement import Refinement
from qttparquet._solver.run import Report, Run
from qttparquet._solver.start import begin_on_a_box, on_cones
from qttparquet._support.workers import Workers

_ATTACHED_TOL = 1e-3
"""For the solution at a dead end."""
_TRY_THE_LADDER = (
    ". At strong coupling the equations of {} may have no solution that continues those of smaller "
    "U and β; method='ladder', which is ladder_dga, has one there"
)
_ADVICE = {
    Cause.DIVERGED: ". Try a start from a solution at a smaller U or β, which a sweep with --chain "
    "gives each point",
    Cause.OUT_OF_NODES: ". The solution itself is rough; that of these nodes is attached, and a "
    "tol above their error gives it",
    Cause.STALLED: ". If the error is near tol, try a larger tol; else a start from a solution at "
    "a smaller U or β, or on cones mixing='newton'",
}
_LEFT_THE_BRANCH = (
    "the iteration left the solution that was chosen, and ended on another, which is attached; "
    "a start from a solution at a smaller U or β, or another mixing, may keep to it"
)


@dataclass(frozen=True)
class Driver:
    irreducible: Irreducible
    workers: Workers
    report: Report = lambda _: None
    checkpoint: Checkpoint | None = None
    warn: Callable[[Iterable[str]], object] = lambda _: None
    may_turn_to_trains: bool = True

    def solve(self, request: Request, start: Record | None) -> Solution:
        """Raises a `ConvergenceError` if there is no solution to be had."""
        earlier = self.checkpoint.record if self.checkpoint else None
        is_cold, choice = start is None and earlier is None, None
        if earlier and earlier.request.branch:
            request = _on_branch(request, earlier.request.branch)
        elif needs_choice(request):
            # What cannot fit in memory is refused now, and not after the search.
            request.settings.start_engine(True, request.settings.tol, has_mirror=True)
            choice = choose(Continuation.of(request, self.irreducible, self.workers))
        if isinstance(choice, Reached) and is_cold:
            raise self._dead_end(choice)
        if isinstance(choice, Choice):
            request = _on_branch(request, Branch(tuple(choice.doubts), choice.sensitivity))
            if choice.is_unstable and is_cold:
                request = _with_mixing(request, DEEP_MIXING)
            start = start or choice.chosen.record
            self.warn(choice.doubts)
        if earlier and isinstance(earlier.request.settings.mixing, NewtonMixing):
            request = _with_mixing(request, earlier.request.settings.mixing)
        run = self.rescued(request, start) if is_cold else self.run(request, start, earlier)
        is_free = isinstance(request.settings.mixing, AndersonMixing)
        if run.is_lost and is_free and request.theory.subtracts_impurity:
            run = self.run(_with_mixing(request, NewtonMixing()), start)
        if (failure := run.failure) is None:
            if isinstance(choice, Choice) and is_cold and not choice.is_kept_by(run.record()):
                raise ConvergenceError(_LEFT_THE_BRANCH, run.solution())
            return run.solution()
        if failure.cause is Cause.DIVERGED:
            self._discard()  # other settings would fare better from the beginning
        advice = _ADVICE.get(failure.cause, "")
        if run.is_lost and request.reference:
            advice = _TRY_THE_LADDER.format(request.theory.title)
        raise ConvergenceError(failure.message + advice, run.solution())

    def rescued(self, request: Request, start: Record | None) -> Run:
        """A run that is lost is begun again, by way of small steps from weak coupling."""
        run, is_dual = self.run(request, start), request.theory.lines is Lines.DUAL
        is_free = isinstance(request.settings.mixing, AndersonMixing)
        if not (run.is_lost and is_free and (request.has_coarse_twin or is_dual)):
            return run
        paths = Continuation.of(run.record().request, self.irreducible, self.workers)
        reached = paths.from_weak_coupling()
        if reached and reached.share == 1:
            return self.run(
                _with_mixing(request, request.system.usual_mixing), reached.run.record()
            )
        if reached and request.irreducible == "parquet":
            raise self._dead_end(reached)
        if reached and is_dual and run.failure:
            share = f"{reached.run.request.strength:.0%}"
            message = (
                f"{run.failure.message}; small steps reach only {share} of the dual propagator"
            )
            run.failure = run.failure._replace(message=message)
        return run

    def run(self, request: Request, start: Record | None, earlier: Record | None = None) -> Run:
        """`earlier` is a state of this very run."""
        if earlier and _is_refined(request) and request.may_turn_to_trains and _has_turned(earlier):
            request = on_trains(request)
        if not _is_refined(request):
            return self._finished(self._on_a_box(request, start, earlier))
        history = earlier.history if earlier else ()
        run = Refinement(request, self.irreducible, self.workers, earlier or start, history)
        self._finished(run)
        may_turn = self.may_turn_to_trains and request.may_turn_to_trains
        if not (run.failure and may_turn and run.is_unresolved()):
            return run
        try:
            request = on_trains(request, run.failure.message)
        except ValueError:  # trains cannot meet that tol either
            return run
        last = run.record()
        on_box = Iteration(request, self.irreducible, self.workers, start if run.is_lost else last)
        on_box.take_over(last.history)
        return self._finished(on_box)

    def _on_a_box(self, request: Request, start: Record | None, earlier: Record | None) -> Run:
        start, guide, irreducible = earlier or start, earlier and earlier.guide, self.irreducible
        if guide is None and request.is_guided and irreducible.is_defined_everywhere:
            found = (self._silent.run if start else self._silent.rescued)(on_cones(request), start)
            guide = None if found.is_lost else found.record()
        is_resumed = earlier is not None and earlier.vertices.box == request.settings.box
        if earlier and is_resumed and earlier.request.settings.engine == request.settings.engine:
            irreducible = replace(irreducible, stored=earlier.vertices.irreducible)
        run = begin_on_a_box(request, irreducible, self.workers, start, guide)
        if earlier:
            run.take_over(earlier.history)
            if earlier.converged and is_resumed:
                run.accept()
        elif guide and self.checkpoint:  # making trains of it took as long as a cycle will
            self.checkpoint.save(run.record())
        return run

    def _dead_end(self, reached: Reached) -> ConvergenceError:
        self._discard()
        last = reached.run.record()
        settings = replace(
            last.request.settings,
            tol=_ATTACHED_TOL,
            box_is_fixed=True,
            max_iterations=MAX_ITERATIONS,
        )
        # So near its end, a branch may not bear the closer look.
        closer = self._silent.run(replace(last.request, settings=settings), last)
        return ConvergenceError(
            "the solution can be followed from weak coupling only up to "
            f"U = {last.propagator.U:g}, where it is attached, at a low resolution; the parquet "
            "approximation is doubtful there",
            (reached.run if closer.failure else closer).solution(),
        )

    @property
    def _silent(self) -> "Driver":
        """For a run that only serves the user's."""
        return Driver(self.irreducible, self.workers, may_turn_to_trains=False)

    def _finished(self, run: Run) -> Run:
        def report(cycle: Cycle) -> None:
            if self.checkpoint is not None:
                self.checkpoint.save(run.record())
            self.report(cycle)

        run.finish(report)
        return run

    def _discard(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.discard()


def _is_refined(request: Request) -> bool:
    return ENGINES[request.settings.engine].has_no_box


def _has_turned(earlier: Record) -> bool:
    """Whether a run went on with trains, on a box that it chose itself."""
    settings = earlier.request.settings
    return settings.engine == "cross" and not settings.box_is_fixed


def _on_branch(request: Request, branch: Branch) -> Request:
    request = replace(request, doubts=(*request.doubts, *branch.doubts), branch=branch)
    return with_sensitivity(request, branch.sensitivity)


def _with_mixing(request: Request, mixing: Mixing) -> Request:
    return replace(request, settings=replace(request.settings, mixing=mixing))
