"""The eigenvalue that reaches 1 where an order sets in, with its error."""

import warnings
from typing import NamedTuple

import numpy as np

from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._models.band import is_symmetric
from qttparquet._models.model import interaction_of
from qttparquet._parquet.theory import Guard
from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._results.solution import Solution, record_of

PAIRS = {"singlet": "s", "triplet": "t"}
ORDERS = (*PAIRS, "m", "d")
_ALL = 2**31


class Leading(NamedTuple):
    eigenvalue: float
    error: float
    name: str
    """The symmetry of a gap, or the momentum of an order."""


def leading(solution: Solution, order: str, symmetry: str | None) -> Leading:
    if order not in PAIRS:
        return _of_susceptibility(solution, order)
    assert isinstance(solution, OnLattice)
    with warnings.catch_warnings(action="ignore"):  # of an eigenvalue past 1
        modes = solution.pairing(1, symmetry=symmetry, channel=PAIRS[order], progress=False)
    if not modes:
        raise ValueError(f"{solution.model.lattice!r} is too small for a gap of that symmetry")
    return Leading(
        modes[0].eigenvalue, modes[0].error, getattr(modes[0], "name", modes[0].symmetry)
    )


def _of_susceptibility(solution: Solution, r: str) -> Leading:
    """Stoner's factor Uχ/(1 + Uχ) at the peak, so that 1 less it vanishes as 1/χ does."""
    U, error = interaction_of(solution.model).strength, solution.error_estimate
    if isinstance(solution, LocalSolution):
        orders = ["uniform"] + ["staggered"] * is_symmetric(solution.model.lattice)
        value, name = max((1 - 1 / (1 + U * solution.static_chi(r, x)), x) for x in orders)
        error += solution.misfit  # its estimate is that of Σ alone
    else:
        assert isinstance(solution, OnLattice)
        shape = solution.model.lattice.shape
        if isinstance(solution, LatticeSolution):
            factors = 1 - 1 / (1 + U * solution.chi[r](0, tuple(np.indices(shape))))
            value, q = factors.max(), np.unravel_index(factors.argmax(), shape)
        else:
            found = ((x.eigenvalue, x.q) for x in solution.instabilities(_ALL) if x.channel == r)
            value, q = next(found, (0, (0,) * len(shape)))
        name = f"q = ({', '.join(f'{x / size:.3g}' for x, size in zip(q, shape, strict=True))})"
    slope = abs(value * (1 - value))
    if record_of(solution).request.theory.guard is Guard.NONE and value:
        # Beyond the local χ, the error is that of 1/χ.
        slope = max(slope, min(value**2 / (U * np.abs(solution.chi[r](0)).max()), abs(value)))
    return Leading(float(value), float(error * slope), name)
