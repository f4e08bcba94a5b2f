"""Raises U step by step on a small core, for a problem whose state is more than its vertices."""

from dataclasses import replace

from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.cycle_map import on_core
from qttparquet._solver.start import begin
from qttparquet._support.workers import Workers

_TOL, _CYCLES = 1e-2, 40
"""Of one step, which mostly takes 15 to 25 cycles."""
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.5, 0.15, 0.02
"""As shares of U. A step that fails is halved."""


def ramp(request: Request, core: int, workers: Workers) -> tuple[Record | None, bool]:
    """The parquet approximation as far as it goes, and whether that is the whole way."""
    irreducible = Irreducible("parquet")
    settings = replace(on_core(request, core).settings, tol=_TOL, max_iterations=_CYCLES)
    last, reached, step = None, 0.0, _FIRST_STEP
    while reached < 1 and step >= _SHORTEST_STEP:
        share = min(reached + step, 1)
        system = request.system.weakened(share)
        weaker = replace(request, system=system, settings=settings, irreducible=irreducible.name)
        run = begin(weaker, irreducible, workers, last)
        while run.is_running:
            run.cycle()
        if run.failure is None:
            last, reached, step = run.record(), share, min(step, _LONGEST_STEP)
        else:
            step = (share - reached) / 2
    return last, reached == 1
