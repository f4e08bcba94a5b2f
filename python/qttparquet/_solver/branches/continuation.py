"""Follows one solution along a path of models, in steps too short to jump to another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.theory import Lines
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.system import System
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import Workers

_WARM_CYCLES = 50
"""A step that needs more is better halved."""
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 1 / 8, 1 / 5, 1 / 128
"""Of the path. Where a shorter one fails too, the solution turns back or is out of reach."""
_JUMP = 0.04
"""Of the largest value: by more, a step on one branch does not miss its forecast."""
_MOST_STEPS = 40
"""An easy path takes six, and one that passes near another solution about twenty."""
_WEAK_SHARE = 0.25
"""Of U, or of that of Stoner's instability if it is less, at which a path in U begins."""
_WEAK_DUALS = 0.3
"""The factor on G̃ at which a path of dual fermions begins."""

Path = Callable[[float], Request]
"""From 0 to 1."""


class Reached(NamedTuple):
    share: float
    """Of the path."""
    run: Iteration


@dataclass(frozen=True)
class Continuation:
    """On the coarse discretisation that the settings of `request` name."""

    request: Request
    irreducible: Irreducible
    workers: Workers

    @classmethod
    def of(cls, request: Request, irreducible: Irreducible, workers: Workers) -> Self:
        """In the parquet approximation if Λ is the user's, since that is known at one U alone."""
        coarse = request.system.coarse(request.settings)
        return cls(
            replace(request, settings=coarse, sensitivity=1, other_bath=None),
            Irreducible("parquet") if irreducible.given else irreducible,
            Workers() if coarse.nodes else workers,  # coarse cones are done before a thread wakes
        )

    def on(self, system: System) -> Request:
        return replace(self.request, system=system, irreducible=self.irreducible.name)

    def begin(self, request: Request, start: Record | None = None) -> Iteration:
        return Iteration(request, self.irreducible, self.workers, start)

    def from_weak_coupling(self) -> Reached | None:
        """U rises; or around an impurity, which has one U, the lines of the dual fermions."""
        request, system = self.request, self.request.system
        if request.theory.lines is Lines.DUAL:
            return self.follow(lambda x: replace(request, strength=1 - (1 - _WEAK_DUALS) * (1 - x)))
        weak = _WEAK_SHARE / max(1, system.coupling())
        return self.follow(lambda x: self.on(system.weakened(1 - (1 - weak) * (1 - x))))

    def follow(self, path: Path, start: Record | None = None) -> Reached | None:
        """As far as it goes; None if there is no solution to begin with."""
        last, before, step = Reached(0, self.begin(path(0), start)), None, _FIRST_STEP
        if not last.run.finish():
            return None
        for _ in range(_MOST_STEPS):
            share = min(1, last.share + step)
            run, length = self._forecast(path(share), share, last, before), share - last.share
            forecast, may_be_shorter = run.state, length / 2 >= _SHORTEST_STEP
            if run.finish() and not (
                before and may_be_shorter and run.distance_to(forecast) > _JUMP
            ):
                run.drop_history()
                before, last = last, Reached(share, run)
                step = min(math.sqrt(2) * step, _LONGEST_STEP)
            else:
                step = length / 2
            if last.share == 1 or step < _SHORTEST_STEP:
                break
        return last

    def _forecast(
        self, request: Request, share: float, last: Reached, before: Reached | None
    ) -> Iteration:
        """Along the line through the last two solutions."""
        settings = replace(self.request.settings, max_iterations=_WARM_CYCLES)
        run = self.begin(replace(request, settings=settings), _afresh(last.run.record()))
        if before:
            factor = (share - last.share) / (last.share - before.share)
            earlier = run.problem.state_from(before.run.record(), run.control.threshold)
            run.move_to(run.combined([(-factor, earlier), (1 + factor, run.state)]))
        return run


def _afresh(record: Record) -> Record:
    """A mixer that had to back off on the way says nothing about the next step."""
    return replace(record, restart=replace(record.restart, safe_weight=1))
