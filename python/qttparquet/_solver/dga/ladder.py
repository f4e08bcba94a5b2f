"""The ladder form of the dynamical vertex approximation."""

import os

from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._models.model import Model
from qttparquet._results.measured import MeasuredVertex
from qttparquet._results.solution import Solution
from qttparquet._solver.run import Report
from qttparquet._solver.solve import solve


def ladder_dga(
    model: Model,
    impurity: Diagonalized | MeasuredVertex,
    tol: float = 1e-3,
    *,
    causal: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: bool | Report | None = None,
    mpi: bool | object = True,
) -> Solution:
    """Σ(k) and χ(q) at strong coupling, from the ladders of DMFT's vertex.

    The ladders of charge and spin are those of DMFT. χ_m becomes 1/(1/χ_m + λ), with the λ for
    which χ_d + χ_m has the impurity's sum; so it stays finite also below DMFT's Néel temperature.
    Σ is then evaluated once. This is `solve` with `method="ladder"` and that `reference`.

    Args:
        model: A `HubbardModel` with U ≥ 0. With a `density`, the level is found again for Σ(k).
            With a `level`, an impurity of `dmft` is followed to the density of the result; any
            other keeps its density, and the level is found again.
        impurity: That of `dmft`, or of `diagonalize` or `read_vertex`, with the same U and β.
        tol: The accuracy, as for `solve`.
        causal: Whether to give the nearest causal Σ(k); False for the published formula as it is.
        checkpoint: As for `solve`.
        threads: As for `solve`.
        progress: As for `solve`.
        mpi: As for `solve`.

    Returns:
        A `LatticeSolution`, whose `approximation` is "ladder DΓA".

    Raises:
        ValueError: If U is negative, U or β differ, or the impurity has no vertex.
        TypeError: If the impurity is something else.
        ConvergenceError: If `tol` takes more nodes than fit.

    Warns:
        RuntimeWarning: If the impurity is not DMFT's solution for this lattice, if a measured
            one cannot give `tol`, or if Σ(k) is not causal.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=8, beta=2, lattice=qp.SquareLattice(16))
        >>> solution = qp.ladder_dga(model, qp.dmft(model), tol=1e-2)
        >>> print(f"{solution.chi['m'](0, (8, 8)):.1f} {solution.moriya_lambda:.2f}")
        2.2 0.17
    """
    if impurity is None:
        raise TypeError("impurity must come from dmft, diagonalize or read_vertex, got None")
    return solve(
        model,
        tol,
        method="ladder",
        reference=impurity,
        causal=causal,
        checkpoint=checkpoint,
        threads=threads,
        progress=progress,
        mpi=mpi,
    )
