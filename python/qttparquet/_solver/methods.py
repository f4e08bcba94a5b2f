"""The methods that `solve` knows by name, and what it refuses while none is named."""

from qttparquet._models.exact_atom import FIRST_DIVERGENCE
from qttparquet._models.model import Model, interaction_of, orbitals_of
from qttparquet._parquet.theory import THEORIES, WITHOUT_HOPPING
from qttparquet._results.request import Request
from qttparquet._results.solution import ConvergenceError, Solution, faults_of
from qttparquet._support import checks

PARQUET = "parquet"
_USUAL_TOL, _USUAL_TOL_AROUND_DMFT, _USUAL_TOL_OF_MATERIALS = 1e-4, 1e-3, 1e-2
_END_OF_PARQUET, _END_OF_DGA = 1.1, 1.4
"""In |U| times the local bubble. docs/lattice.md has the errors on both sides of the first, and no
solution of parquet DΓA is known beyond the second."""


def checked_method(method: object) -> str | None:
    return None if method is None else checks.choice("method", method, THEORIES)


def usual_tol(method: str | None, model: Model) -> float:
    if method in (None, PARQUET):
        return _USUAL_TOL
    return _USUAL_TOL_OF_MATERIALS if orbitals_of(model) else _USUAL_TOL_AROUND_DMFT


def range_doubts(request: Request, is_named: bool) -> tuple[str, ...]:
    """Of a parquet method beyond its range. Unless the user named that, it is refused."""
    if cause := _beyond_the_atoms_divergence(request):
        remedy = "diagonalize solves the atom exactly"
    elif cause := _beyond_weak_coupling(request, is_named):
        remedy = _for_strong_coupling(request)
    else:
        return ()
    if is_named:
        return (f"{cause}; {remedy}",)
    raise ValueError(f"{cause}; {remedy}, and method='parquet' tries it all the same")


def _for_strong_coupling(request: Request) -> str:
    if orbitals_of(request.model):
        return "method='dmft' and 'dual-ladder' are for strong coupling"
    if request.model.U > 0 and not request.settings.shells:
        return "method='ladder' and 'dual-parquet' are for strong coupling"
    return "method='dmft' has local moments"


def _beyond_the_atoms_divergence(request: Request) -> str | None:
    coupling = request.model.beta * abs(interaction_of(request.model).U)
    if request.irreducible != "exact" or request.reference or coupling < FIRST_DIVERGENCE:
        return None
    return (
        f"beta·|U| = {coupling:.4g} lies beyond the atom's first vertex divergence at "
        f"{FIRST_DIVERGENCE:.4g}, where the iteration finds an unphysical solution"
    )


def _beyond_weak_coupling(request: Request, is_named: bool) -> str | None:
    if request.irreducible in THEORIES.keys() - {PARQUET}:
        return None
    coupling = request.system.coupling_of_lattice()
    measure = f"|U| times the local bubble is {coupling:.2f}"
    if request.irreducible == PARQUET and coupling > _END_OF_PARQUET:
        return (
            f"the parquet approximation is beyond its range: {measure}, and from {_END_OF_PARQUET} "
            "on it misses the local moments, so that the double occupancy may be off by 10 to 100%"
        )
    if coupling > _END_OF_DGA and not (is_named or request.theory is WITHOUT_HOPPING):
        return (
            f"a reference alone means parquet DΓA, which has no known solution here: {measure}, "
            f"beyond {_END_OF_DGA}"
        )
    return None


def require_physical(solution: Solution) -> None:
    if faults := faults_of(solution):
        raise ConvergenceError(
            f"{faults[0]}. The approximation fails for this model; method='parquet' gives its "
            "solution all the same, which is attached",
            solution,
        )
