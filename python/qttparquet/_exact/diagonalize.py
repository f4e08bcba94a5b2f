"""`diagonalize`, for one orbital and for several."""

import h5py

from qttparquet._exact.base import ERROR_OVER_TRUNCATION, FINEST_TRUNCATION, Exact
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._exact.orbitals.impurity import ExactOrbitals
from qttparquet._exact.orbitals.result import OrbitalDiagonalized
from qttparquet._models.model import Model, orbitals_of
from qttparquet._models.orbitals import HubbardAtom, Orbital
from qttparquet._results import storage
from qttparquet._support import checks
from qttparquet._support.workers import Workers, default_threads, start_workers

_TIGHTEST = 1e-12


def atom_of(model: Model) -> ExactImpurity:
    """The half-filled one."""
    return ExactImpurity(HubbardAtom(model.U, model.beta), Workers())


def diagonalize(impurity: Orbital, tol: float | None = None) -> Diagonalized:
    """Solves an atom or an impurity with a discrete bath exactly.

    It keeps the eigenstates that have a thermal weight, and reaches the others by polynomials in H.

    Args:
        impurity: A `HubbardAtom`, or an `AndersonImpurity` with a `DiscreteBath` of at most ten
            levels. Two or three orbitals may be twelve with their levels. β times any energy may be
            up to 1e8.
        tol: The `error_estimate`, from 1e-12 to 0.1. By default it is 1e-9 up to five levels,
            and rises to 3e-4 at ten.

    Returns:
        Its Σ, G and χ; and its vertices, which are made when they are first asked for. Several
        orbitals give an `OrbitalDiagonalized`.

    Raises:
        ValueError: At once, if the bath is another one or has too many levels or
            thermal states.
        TypeError: If the model is no impurity.

    Example:
        >>> import qttparquet as qp
        >>> bath = qp.DiscreteBath(energies=[0.3], hoppings=[0.7])
        >>> exact = qp.diagonalize(qp.AndersonImpurity(U=2, beta=4, bath=bath, level=-0.6))
        >>> print(f"{exact.density:.4f} {exact.chi['m'](0):.4f} {exact.F['s'](0, 0, 0).real:.4f}")
        0.9021 0.9220 4.9168
    """
    if not isinstance(impurity, Orbital):
        raise TypeError(
            "impurity must be a HubbardAtom or an AndersonImpurity, and a lattice goes to dmft; "
            f"got {impurity!r}"
        )
    tol = None if tol is None else checks.number("tol", tol, _TIGHTEST, 0.1)
    with start_workers(default_threads()) as workers:

        def solved(truncation: float | None) -> Exact:
            if orbitals_of(impurity):
                return ExactOrbitals.of(impurity, workers, truncation)
            return ExactImpurity(impurity, workers, truncation)

        found = solved(tol and tol / 2 / ERROR_OVER_TRUNCATION)
        if tol and found.error_estimate > tol:  # Σ of a Mott insulator magnifies the truncation
            found = solved(
                max(found.truncation * tol / 2 / found.error_estimate, FINEST_TRUNCATION)
            )
    return result_of(found)


def result_of(impurity: Exact) -> Diagonalized:
    return (OrbitalDiagonalized if isinstance(impurity, ExactOrbitals) else Diagonalized)(impurity)


def read_exact(group: h5py.Group) -> Diagonalized:
    has_orbitals = "sums" in group[storage.DIAGONALIZED]
    return result_of((ExactOrbitals if has_orbitals else ExactImpurity).read(group))
