"""Cycles, one after another, until there is a solution or a reason to stop."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from qttparquet._convergence.failure import Cause, Failure
from qttparquet._convergence.settings import MAX_ITERATIONS
from qttparquet._results.record import Cycle, Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution

Report = Callable[[Cycle], object]


class Run(ABC):
    request: Request
    failure: Failure | None = None

    @property
    @abstractmethod
    def is_done(self) -> bool: ...

    @abstractmethod
    def cycle(self) -> Cycle: ...

    @abstractmethod
    def record(self) -> Record: ...

    @abstractmethod
    def solution(self) -> Solution: ...

    @property
    def is_lost(self) -> bool:
        """As opposed to stopped on its way. The default limit of cycles stops no such run."""
        cause = self.failure and self.failure.cause
        if cause is Cause.OUT_OF_CYCLES:
            return self.request.settings.max_iterations >= MAX_ITERATIONS
        return cause in (Cause.DIVERGED, Cause.STALLED)

    def finish(self, report: Report = lambda _: None) -> bool:
        """Whether it converged."""
        settings, cycles = self.request.settings, 0
        while not (self.is_done or self.failure):
            report(cycle := self.cycle())
            cycles += 1
            if cycles == settings.max_iterations and not (self.is_done or self.failure):
                self.failure = Failure(
                    Cause.OUT_OF_CYCLES,
                    f"max_iterations = {cycles} ended the run at an error of "
                    f"{cycle.error_estimate:.1e} for tol = {settings.tol:g}",
                )
        return self.is_done
