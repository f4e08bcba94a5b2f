"""Where a run on a box begins: at nothing, at another run, or at a cheaper problem's solution."""

from dataclasses import replace

from qttparquet._convergence.control import Restart
from qttparquet._convergence.mixing import AndersonMixing
from qttparquet._convergence.nodes import with_cones
from qttparquet._convergence.settings import MAX_ITERATIONS
from qttparquet._engines import ENGINES
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.correction import Correction
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import Workers

_GUIDE_SHARE = 0.35
"""Of `tol`, for the solution on cones. The rest is for the noise of the trains."""
_SMALL_R = 4
"""A dense cycle takes milliseconds there, and the box holds the stiff modes with room to spare."""
_SMALL_TOL = 1e-4
"""Far below the error of that box, so that the damping is found at a solution."""
_WITH_DAMPING = Restart(threshold=1e-4, rate=0.6, safe_weight=1)
"""With the stiff modes damped, a run takes full steps, and is no slower than an ordinary one."""


def on_cones(request: Request) -> Request:
    """For the solution that guides it."""
    tol = max(_GUIDE_SHARE * request.settings.tol, ENGINES["cones"].tightest_tol)
    settings = replace(request.settings.rough("cones", tol), max_iterations=MAX_ITERATIONS)
    return replace(request, settings=with_cones(settings, request.system.hartree))


def begin_on_a_box(
    request: Request,
    irreducible: Irreducible,
    workers: Workers,
    start: Record | None,
    guide: Record | None,
) -> Iteration:
    """`guide` is the solution on cones, as far as they hold the input."""
    run, settings = Iteration(request, irreducible, workers), request.settings
    is_small = run.problem.engine.exact and settings.R <= _SMALL_R
    may_damp = isinstance(settings.mixing, AndersonMixing) and not is_small
    is_stiff = may_damp and run.problem.is_stiff(run.state)
    near = guide
    if start and start.vertices.box == settings.box and not run.problem.distance_from(start):
        near = start
    elif is_stiff and guide is None:
        near = _on_a_small_box(request, irreducible, workers, start)
    if first := near or start:
        run.start_from(first)
    if is_stiff and near:  # from further away, damping leads astray
        run.damp_stiff_modes()
    run.guide = guide
    if guide and guide.converged and settings.max_bond is None:
        run.correction = Correction(guide, run.problem, workers)
    return run


def _on_a_small_box(
    request: Request, irreducible: Irreducible, workers: Workers, start: Record | None
) -> Record | None:
    settings = replace(
        request.settings,
        tol=_SMALL_TOL,
        R=min(request.settings.R, _SMALL_R),
        box_is_fixed=True,
        engine="dense",
        max_bond=None,
        window=None,
        max_iterations=MAX_ITERATIONS,
    )
    run = Iteration(replace(request, settings=settings), irreducible, workers, start)
    return replace(run.record(), restart=_WITH_DAMPING) if run.finish() else None
