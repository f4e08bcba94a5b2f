"""Where a run begins: at nothing, at another run, or by way of a small box if it is stiff."""

from dataclasses import replace

from qttparquet._convergence.control import Tuning
from qttparquet._convergence.mixing import LinearMixing
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.arguments import MAX_ITERATIONS
from qttparquet._solver.coarse import CoarseCorrection
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import Workers

_COARSE_R = 4
"""A dense cycle takes milliseconds there, and the box holds the stiff modes with room to spare."""
_COARSE_TOL = 1e-4
"""Far below the error of that box, so that the damping is found at a solution."""
_AFTER_COARSE = Tuning(threshold=1e-4, rate=0.6, safe_weight=1)
"""With the stiff modes damped, a run takes full steps, and is no slower than an ordinary one."""


def begin(
    request: Request, irreducible: Irreducible, workers: Workers, start: Record | None
) -> Iteration:
    iteration, settings = Iteration(request, irreducible, workers), request.settings
    problem = iteration.problem
    is_coarse = problem.engine.exact and settings.R <= _COARSE_R and not settings.core
    may_damp = not (is_coarse or isinstance(settings.mixing, LinearMixing))
    needs_damping = may_damp and problem.is_stiff(iteration.state)
    is_near = start is not None and problem.distance_from(start) < _COARSE_TOL
    if needs_damping and not is_near:
        coarse = _solve_coarsely(request, irreducible, workers, start)
        start, needs_damping = coarse or start, coarse is not None
    if start is not None:
        iteration.start_from(start, needs_damping)
    if not needs_damping:
        iteration.correction = CoarseCorrection.if_it_helps(request, irreducible, problem, workers)
    return iteration


def _solve_coarsely(
    request: Request, irreducible: Irreducible, workers: Workers, start: Record | None
) -> Record | None:
    settings = replace(
        request.settings,
        tol=_COARSE_TOL,
        R=_COARSE_R if request.settings.core else min(request.settings.R, _COARSE_R),
        box_is_fixed=True,
        engine="dense",
        max_bond=None,
        window=None,
        core=None,
        max_iterations=MAX_ITERATIONS,
    )
    coarse = begin(replace(request, settings=settings), irreducible, workers, start)
    while coarse.is_running:
        coarse.cycle()
    return replace(coarse.record(), tuning=_AFTER_COARSE) if coarse.control.has_converged else None
