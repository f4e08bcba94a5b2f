"""Takes a run from its start to its solution, past the user's display and checkpoint."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qttparquet._convergence.failure import Cause
from qttparquet._convergence.mixing import AndersonMixing
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import ConvergenceError, Solution
from qttparquet._solver.arguments import on_trains, with_sensitivity
from qttparquet._solver.branches.choice import Choice, choose, may_be_explored, needs_choice
from qttparquet._solver.branches.ramp import ramp
from qttparquet._solver.branches.search import Branch, Search
from qttparquet._solver.checkpoint import Checkpoint
from qttparquet._solver.growth import Growth
from qttparquet._solver.iteration import Iteration
from qttparquet._solver.progress import Report
from qttparquet._solver.start import begin
from qttparquet._support.workers import Workers

_DEEP_MIXING = AndersonMixing(weight=0.7, depth=16)
"""It holds on to an unstable solution, which linear mixing would leave."""
_LARGEST_RAMP_CORE = 48
"""A thousand cycles on it take about a minute."""
_ATTACHED_TOL = 1e-3
"""For a solution on a small box, whose own error is larger."""
_LEFT_THE_BRANCH = (
    "the iteration left the solution that was chosen, and ended on another, which is attached; "
    'the default mixing or engine "asymptotic" may keep to it'
)


@dataclass(frozen=True)
class Driver:
    irreducible: Irreducible
    workers: Workers
    report: Report
    checkpoint: Checkpoint | None

    def solve(self, request: Request, start: Record | None) -> Solution:
        """Raises a `ConvergenceError` if there is no solution to be had."""
        has_start = start is not None or bool(self.checkpoint and self.checkpoint.record)
        choice = None
        if needs_choice(request):
            # What cannot fit in memory is refused now, and not after the search.
            request.settings.start_engine(True, request.settings.tol, has_mirror=True)
            choice = choose(request)
        if isinstance(choice, Branch) and not has_start:
            raise self._dead_end(choice.record)
        if isinstance(choice, Choice):
            request = _prepared(request, choice, has_start)
            start = start or choice.chosen.record
        run = self._run(request, start)
        if not has_start:
            run = self._rescued(request, run)
        if (failure := run.failure) is None:
            solution = run.solution()
            if isinstance(choice, Choice) and not (has_start or choice.is_kept_by(run.record())):
                raise ConvergenceError(_LEFT_THE_BRANCH, solution)
            return solution
        if self.checkpoint is not None and failure.cause is Cause.DIVERGED:
            self.checkpoint.discard()  # other settings would fare better from the beginning
        raise ConvergenceError(failure.message, run.solution())

    def _rescued(self, request: Request, run: Iteration | Growth) -> Iteration | Growth:
        """If it was lost, it is begun again by way of small steps in U on a core."""
        tried = 0
        while _is_lost(run, request) and (core := _core_for_ramp(run)) > tried:
            (last, has_arrived), tried = self._from_weak_coupling(request, core), core
            if last is None or not (has_arrived or request.irreducible == "parquet"):
                break
            if not has_arrived:
                if self.checkpoint is not None:
                    self.checkpoint.discard()
                raise self._dead_end(last)
            run = self._run(_with_deep_mixing(request), last)
        return run

    def _from_weak_coupling(self, request: Request, core: int) -> tuple[Record | None, bool]:
        if not request.system.is_one_orbital:
            return ramp(request, core, self.workers)
        last, has_arrived = Search(request, core).from_weak_coupling()
        return None if last is None else last.record, has_arrived

    def _dead_end(self, last: Record) -> ConvergenceError:
        reached = _with_deep_mixing(last.request)
        settings = replace(
            reached.settings, box_is_fixed=True, tol=_ATTACHED_TOL, engine_is_free=False
        )
        request = replace(reached, settings=settings)
        run = Growth(request, self.irreducible, self.workers, last)
        while run.is_running:
            run.cycle()
        return ConvergenceError(
            f"the solution can be followed from weak coupling only up to U = {reached.model.U:g}, "
            "where it is attached, on a small box; the parquet approximation is doubtful there",
            run.solution(),
        )

    def _run(self, request: Request, start: Record | None) -> Iteration | Growth:
        earlier = self.checkpoint.record if self.checkpoint else None
        if earlier and earlier.request.settings.engine != request.settings.engine:
            request = on_trains(request)
        run = self._begin(request, earlier or start, earlier.history if earlier else ())
        self._finish(run)
        outgrew_memory = run.failure is not None and run.failure.cause is Cause.BOX_TOO_LARGE
        if outgrew_memory and request.settings.engine_is_free:
            on_core = run.record()
            # An impurity's trains are corrected on a core anyway, and so converge as fast anew.
            start = start if request.system.is_one_orbital else on_core
            run = begin(on_trains(request), self.irreducible, self.workers, start)
            run.take_over(on_core.history)
            self._finish(run)
        return run

    def _begin(
        self, request: Request, start: Record | None, history: Sequence[Cycle]
    ) -> Iteration | Growth:
        if request.settings.core:
            return Growth(request, self.irreducible, self.workers, start, history)
        iteration = begin(request, self.irreducible, self.workers, start)
        iteration.take_over(history)
        if history and start and start.converged and start.vertices.box == request.settings.box:
            iteration.control.accept()
        return iteration

    def _finish(self, run: Iteration | Growth) -> None:
        while run.is_running:
            cycle = run.cycle()
            if self.checkpoint is not None:
                self.checkpoint.save(run.record())
            self.report(cycle)


def _prepared(request: Request, choice: Choice, has_start: bool) -> Request:
    request = replace(request, doubts=(*request.doubts, *choice.doubts))
    if choice.is_unstable and not has_start:
        request = _with_deep_mixing(request)
    return with_sensitivity(request, choice.sensitivity)


def _with_deep_mixing(request: Request) -> Request:
    return replace(request, settings=replace(request.settings, mixing=_DEEP_MIXING))


def _core_for_ramp(run: Iteration | Growth) -> int:
    return min(run.record().request.settings.core or _LARGEST_RAMP_CORE, _LARGEST_RAMP_CORE)


def _is_lost(run: Iteration | Growth, request: Request) -> bool:
    """As opposed to stopped by a limit or a mixing that the user chose."""
    has_ramp = may_be_explored(request) or not request.system.is_one_orbital
    if run.failure is None or not has_ramp:
        return False
    settings = request.settings
    has_failed = run.failure.cause in (Cause.DIVERGED, Cause.STALLED)
    return has_failed and isinstance(settings.mixing, AndersonMixing)
