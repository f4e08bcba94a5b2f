"""The methods that `solve` knows by name, and what it refuses while none is named."""

from collections.abc import Mapping

from qttparquet._results.request import LADDER, Request
from qttparquet._results.solution import ConvergenceError, Solution, faults_of
from qttparquet._support import checks

PARQUET = "parquet"
_USUAL_TOL: Mapping[str, float] = {PARQUET: 1e-4, LADDER: 1e-3}
_END_OF_PARQUET, _END_OF_DGA = 1.1, 1.4
"""In |U| times the local bubble. docs/lattice.md has the errors on both sides of the first, and no
solution of parquet DΓA is known beyond the second."""


def checked_method(method: object) -> str | None:
    return None if method is None else checks.choice("method", method, _USUAL_TOL)


def usual_tol(method: str | None) -> float:
    return _USUAL_TOL[method or PARQUET]


def range_doubts(request: Request, is_named: bool) -> tuple[str, ...]:
    """Of a parquet method beyond its range. Unless the user named that, it is refused."""
    coupling, model = request.system.coupling_of_lattice(), request.model
    if request.irreducible == PARQUET and coupling > _END_OF_PARQUET:
        cause = (
            f"the parquet approximation is beyond its range: |U| times the local bubble is "
            f"{coupling:.2f}, and from {_END_OF_PARQUET} on it misses the local moments, so that "
            "the double occupancy may be off by 10 to 100%"
        )
    elif is_named or not request.reference or request.reference_is_exact:
        return ()
    elif coupling > _END_OF_DGA:
        cause = (
            f"a reference alone means parquet DΓA, which has no known solution here: |U| times the "
            f"local bubble is {coupling:.2f}, beyond {_END_OF_DGA}"
        )
    else:
        return ()
    has_ladder = model.U > 0 and not request.settings.shells
    remedy = "method='ladder' is for strong coupling" if has_ladder else "dmft has local moments"
    if is_named:
        return (f"{cause}; {remedy}",)
    raise ValueError(f"{cause}; {remedy}, and method='parquet' tries it all the same")


def require_physical(solution: Solution) -> None:
    if faults := faults_of(solution):
        raise ConvergenceError(
            f"{faults[0]}. The approximation fails for this model; method='parquet' gives its "
            "solution all the same, which is attached",
            solution,
        )
