"""The line of DMFT's Mott transition, on which metal and insulator have one free energy."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._exact.dmft.baths import is_insulator
from qttparquet._exact.dmft.one_orbital import Loop, free_energy
from qttparquet._exact.impurity import MOST_SITES, ExactImpurity
from qttparquet._models.lattice import HubbardModel, band_width
from qttparquet._models.model import require_one_orbital, varied
from qttparquet._results.request import INSULATOR, METAL
from qttparquet._studies.thermodynamics import checked_temperatures
from qttparquet._support import checks
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers, default_threads, start_workers

_DISTINCT = 1e-3
"""The least difference of two double occupancies. The cycles leave less of one solution."""
_STEP = 1.08
"""In U, until both phases have been seen."""
_MOST_STEPS, _CYCLES, _RESIDUAL = 40, 200, 3e-6
_SIZES = 4, 6, 8
"""Of the baths. An insulator gains its levels in pairs."""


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
        >>> print(qp.mott_transition(model, 0.06, tol=0.2).U)  # a crossover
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
        tol: The accuracy of U, over U. The search misses a narrower range of coexistence.
        bath_sites: The levels of the bath; by default up to eight, as `tol` needs.
        progress: Whether to show each step on standard error; by default on a terminal.

    Returns:
        The `MottTransition`, with its errors.

    Raises:
        ValueError: Before any work, if an argument is bad, or the model is not fit for it.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=2.5, beta=1, lattice=qp.BetheLattice(D=1))
        >>> print(f"{qp.mott_transition(model, 0.01, tol=1e-2).U:.1f}")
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
    if bath_sites is not None:
        checks.integer("bath_sites", bath_sites, 1, MOST_SITES)
    sizes = (
        (bath_sites + (-2 if bath_sites > _SIZES[0] else 2), bath_sites) if bath_sites else _SIZES
    )
    is_shown, found, U = sys.stderr.isatty() if progress is None else progress, {}, model.U
    with start_workers(default_threads()) as workers:
        for x in np.unique(T).tolist():
            search = _Search(varied(model, beta=1 / x, U=U, density=1.0), tol, workers, is_shown)
            found[x] = search.with_baths(sizes)
            U = search.U
    columns = np.transpose([found[x] for x in T.ravel().tolist()]).reshape(3, *T.shape)
    return MottTransition(T[()], *columns)


class _Search:
    """That of one temperature."""

    def __init__(self, model: HubbardModel, tol: float, workers: Workers, is_shown: bool) -> None:
        self._model, self._tol, self._workers, self._is_shown = model, tol, workers, is_shown
        self.U: float = model.U
        self._starts: list[ExactImpurity | str] = [METAL, INSULATOR]

    def with_baths(self, sizes: Sequence[int]) -> tuple[float, float, float]:
        """U, its error and the jump. The bath grows until two agree."""
        roots = [self._root(sizes[0], _STEP)]
        for sites in sizes[1:]:
            roots.append(self._root(sites, 1 + 4 * self._tol))
            (last, _), (root, jump) = roots[-2:]
            if abs(root - last) <= self._tol * root or np.isnan([root, last]).all():
                break
        return root, (_STEP - 1) * root if math.isnan(last) else abs(root - last), jump

    def _root(self, sites: int, step: float) -> tuple[float, float]:
        """By Newton's method, as ∂F/∂U is the double occupancy; by bisection in one phase."""
        low, high, best = 0.0, math.inf, (math.nan, math.nan)
        for _ in range(_MOST_STEPS):
            model = varied(self._model, U=(U := self.U))
            metal, insulator = both = [
                Loop(model, self._workers).run(
                    sites, x, lambda _: _RESIDUAL, _CYCLES, lambda _: None
                )
                for x in self._starts
            ]
            jump = metal.double_occupancy - insulator.double_occupancy
            if self._is_shown:
                line = f"T = {1 / model.beta:<9.4g}levels {sites}  U = {U:<9.5g}jump {jump:.4f}"
                print(line, file=sys.stderr, flush=True)
            root, is_beyond = math.nan, is_insulator(metal)
            if jump > _DISTINCT:
                root = U + (free_energy(model, insulator) - free_energy(model, metal)) / jump
                self._starts, best, is_beyond = [*both], (root, jump), root < U
            low, high = (low, U) if is_beyond else (U, high)
            if abs(root - U) <= self._tol * U or high - low < self._tol * U:
                break
            self.U = (
                (low + high) / 2 if low and high < math.inf else U / step ** (2 * is_beyond - 1)
            )
            self.U = root if low < root < high and abs(root / U - 1) < _STEP - 1 else self.U
            step = min(step**2, _STEP)
        return best
