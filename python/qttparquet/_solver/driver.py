"""Takes a run from its start to its solution, past the user's display and checkpoint."""

from collections.abc import Sequence
from dataclasses import dataclass

from qttparquet._convergence.failure import Cause
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import ConvergenceError, Solution
from qttparquet._solver.arguments import on_trains
from qttparquet._solver.checkpoint import Checkpoint
from qttparquet._solver.growth import Growth
from qttparquet._solver.iteration import Iteration
from qttparquet._solver.progress import Report
from qttparquet._solver.start import begin
from qttparquet._support.workers import Workers


@dataclass(frozen=True)
class Driver:
    irreducible: Irreducible
    workers: Workers
    report: Report
    checkpoint: Checkpoint | None

    def run(self, request: Request, start: Record | None) -> Solution:
        earlier = self.checkpoint.record if self.checkpoint else None
        if earlier and earlier.request.settings.engine != request.settings.engine:
            request = on_trains(request)
        run = self._begin(request, earlier or start, earlier.history if earlier else ())
        self._finish(run)
        outgrew_memory = run.failure is not None and run.failure.cause is Cause.BOX_TOO_LARGE
        if outgrew_memory and request.settings.engine_is_free:
            history = run.record().history
            run = begin(on_trains(request), self.irreducible, self.workers, start)
            run.take_over(history)
            self._finish(run)
        if run.failure is None:
            return run.solution()
        if self.checkpoint is not None and run.failure.cause is Cause.DIVERGED:
            self.checkpoint.discard()  # other settings would fare better from the beginning
        raise ConvergenceError(run.failure.message, run.solution())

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
