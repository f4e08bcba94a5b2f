"""The line of DMFT's Mott transition, on which metal and insulator have one free energy."""

import math
import sys
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._exact.diagonalized import Diagonalized, impurity_of
from qttparquet._exact.dmft.baths import is_insulator
from qttparquet._exact.dmft.one_orbital import free_energy
from qttparquet._exact.dmft.run import dmft
from qttparquet._models.lattice import HubbardModel, band_width
from qttparquet._models.model import require_one_orbital, varied
from qttparquet._results.request import INSULATOR, METAL
from qttparquet._results.solution import ConvergenceError
from qttparquet._studies.thermodynamics import checked_temperatures
from qttparquet._support import checks
from qttparquet._support.types import Reals

_DISTINCT = 1e-3
"""The least difference of two double occupancies. The cycles leave less of one solution."""
_STEP = 1.08
"""In U, until both phases have been seen."""
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class MottTransition:
    """The first-order line of DMFT. `mott_transition` makes it.

    Args:
        temperatures: Those that were asked for; each array has their shape.
        U: Where both phases have one free energy; NaN where no two were found.
        error: That of U, with the error of the bath.
        jump: The double occupancy of the metal less that of the insulator.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2.4, beta=1, lattice=qp.BetheLattice())
        >>> print(qp.mott_transition(model, 0.1, tol=0.05, bath_sites=2).U)  # a crossover
        nan
    """

    temperatures: Reals
    U: Reals
    error: Reals
    jump: Reals


def mott_transition(
    model: HubbardModel,
    temperatures: ArrayLike,
    tol: float = 2e-3,
    *,
    bath_sites: int | None = None,
    progress: bool | None = None,
) -> MottTransition:
    """Finds the U at which DMFT's paramagnetic metal gives way to its insulator.

    Args:
        model: A half-filled `HubbardModel` of one orbital. The search begins at its U.
        temperatures: One or several. Above the critical end point there is no transition.
        tol: The resolution of the search, over U. It misses a narrower range of coexistence.
        bath_sites: As for `dmft`.
        progress: Whether to show each step on standard error; by default on a terminal.

    Returns:
        The `MottTransition`, with its errors.

    Raises:
        ValueError: Before any work, if an argument is bad, or the model is not fit for it.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2.5, beta=1, lattice=qp.BetheLattice(D=1))
        >>> print(f"{qp.mott_transition(model, 0.015, tol=1e-2, bath_sites=4).U:.1f}")
        2.5
    """
    if not isinstance(model, HubbardModel):
        raise TypeError(f"only a HubbardModel has a Mott transition, got {model!r}")
    require_one_orbital(model, "mott_transition")
    if model.level is not None or model.density not in (None, 1) or model.U <= 0:
        raise ValueError(f"a Mott transition needs U > 0, half filling and no level, got {model!r}")
    if not band_width(model):
        raise ValueError("a Mott transition needs hopping")
    T, tol = checked_temperatures(temperatures), checks.positive("tol", tol, 1e-5, 1)
    is_shown, found, U = sys.stderr.isatty() if progress is None else progress, {}, model.U
    with warnings.catch_warnings(action="ignore"):  # of the bath, whose error is measured here
        for x in np.unique(T).tolist():
            at = varied(model, beta=1 / x, U=U, density=1.0)
            found[x] = _on_the_line(at, tol, bath_sites, is_shown)
            U = U if math.isnan(found[x][0]) else found[x][0]
    columns = np.transpose([found[x] for x in T.ravel().tolist()]).reshape(3, *T.shape)
    return MottTransition(T[()], *columns)


def _on_the_line(
    model: HubbardModel, tol: float, sites: int | None, is_shown: bool
) -> tuple[float, float, float]:
    """By Newton's method, as ∂F/∂U is the double occupancy; by bisection while one phase lacks."""
    low, high, U, best = 0.0, math.inf, model.U, (math.nan,) * 3
    for _ in range(_MOST_STEPS):
        at = varied(model, U=U)
        metal = _phase(at, sites, METAL)
        insulator = _phase(at, sites := metal.bath_sites, INSULATOR)
        root, jump = _root(at, metal, insulator)
        if is_shown:
            print(
                f"T = {1 / at.beta:<9.4g}U = {U:<9.5g}jump {jump:.4f}", file=sys.stderr, flush=True
            )
        if abs(root - U) <= tol * U:
            other = sites - 1 if sites > 2 else sites + 1
            rougher = _root(at, *(_phase(at, other, x) for x in (metal, insulator)))[0]
            return root, abs(root - rougher) if rougher > 0 else tol * U + high - low, jump
        is_beyond = root < U if root > 0 else is_insulator(impurity_of(metal))
        low, high = (low, U) if is_beyond else (U, high)
        best = (U, abs(root - U), jump) if root > 0 else best
        if high - low < tol * U:
            break
        step = (low + high) / 2 if low and high < math.inf else U * _STEP ** (1 - 2 * is_beyond)
        U = root if low < root < high and abs(root / U - 1) < _STEP - 1 else step
    return best


def _phase(model: HubbardModel, sites: int | None, start: Diagonalized | str) -> Diagonalized:
    try:
        return dmft(model, sites, start=start)
    except ConvergenceError as error:  # the cycles slow down where a phase ends
        return error.solution  # type: ignore[no-any-return]


def _root(model: HubbardModel, metal: Diagonalized, insulator: Diagonalized) -> tuple[float, float]:
    """NaN if they are one phase. Second comes the jump of the double occupancy."""
    jump = metal.double_occupancy - insulator.double_occupancy
    gain = free_energy(model, impurity_of(insulator)) - free_energy(model, impurity_of(metal))
    return float(model.U + gain / jump) if jump > _DISTINCT else math.nan, jump
