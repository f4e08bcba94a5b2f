"""`dmft`, and its arguments."""

import sys
import warnings
from collections.abc import Callable

from qttparquet._exact.base import Exact
from qttparquet._exact.diagonalize import result_of
from qttparquet._exact.diagonalized import AIM_OF_DMFT, Diagonalized, impurity_of
from qttparquet._exact.dmft.baths import Baths, origin_of
from qttparquet._exact.dmft.cycles import ROUND_OFF
from qttparquet._exact.impurity import MOST_SITES
from qttparquet._exact.origin import ERROR_OVER_MISFIT
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import orbitals_of
from qttparquet._parquet.reference import Reference
from qttparquet._results.record import BATH, Cycle
from qttparquet._results.request import INSULATOR, METAL, DmftSettings
from qttparquet._results.solution import ConvergenceError, Solution, record_of
from qttparquet._support import checks
from qttparquet._support.stages import Stages
from qttparquet._support.workers import MAX_THREADS, default_threads, start_workers

_USUAL = DmftSettings()
_NEEDED_OF_ORBITALS = 5e-2
"""Of U in Σ. Three orbitals have two levels each, which in the cold leave about 1e-2."""
_SHARE_OF_BATH = 0.9
"""Of the error. The rest is for the cycles and the truncation."""


def dmft(
    model: HubbardModel,
    bath_sites: int | None = None,
    *,
    tol: float = _USUAL.tol,
    start: Diagonalized | Solution | str | None = None,
    max_iterations: int = _USUAL.max_iterations,
    threads: int | None = None,
    progress: bool | Callable[[Cycle], object] | None = None,
) -> Diagonalized:
    """The impurity whose G is the local one of a lattice that has its Σ.

    Each cycle fits the bath to Δ = iν - level - Σ - 1/⟨G(k)⟩ with the weight 1/ν, and diagonalises.
    `solve` with `method="dmft"` gives the lattice too. Several orbitals have an impurity for each
    inequivalent site, and the dual correction removes the misfit of its bath.

    Args:
        model: The lattice, at a fixed level or density. The sums run over its momenta. In a Mott
            gap, where a density of 1 does not tell the level, that is the middle of the gap.
        bath_sites: The levels for each orbital: up to 10 for one on a site, 5 for two and 3 for
            three. By default they are added until Σ is within 1e-3 U of that of an infinite bath.
        tol: The change of Σ in a cycle, over the largest energy, at which it stops.
        start: An earlier result, of any model and number of sites; or "metal", the default, or
            "insulator". Where those two coexist, it decides between them.
        max_iterations: The most cycles with the last bath.
        threads: By default the usable cores, up to OMP_NUM_THREADS.
        progress: True for a line of each cycle on standard error, or a function of each `Cycle`.

    Returns:
        The impurity, with the `misfit` of its bath and the `error_estimate` of Σ. Its level
        includes the hopping at R = 0, and its spectrum is that of the lattice.

    Raises:
        ConvergenceError: If the cycles run out, or no bath reaches 1e-3 U; for several orbitals,
            5e-2 U. Its `solution` is the last impurity.
        ValueError: If a number is out of range, or the model has a V.
        TypeError: If an argument has the wrong type.

    Warns:
        RuntimeWarning: If its bath leaves more than 1e-3 U.

    Example:
        >>> import qttparquet as qp
        >>> impurity = qp.dmft(qp.HubbardModel(U=4, beta=2, lattice=qp.SquareLattice(16)))
        >>> print(f"{impurity.double_occupancy:.3f} {impurity.error_estimate < 1e-3}")
        0.142 True
    """
    if not isinstance(model, HubbardModel):
        raise TypeError(f"model must be a HubbardModel, got {model!r}")
    report = reporter_of_dmft(progress)
    settings = checked_settings(bath_sites, tol, start, max_iterations)
    threads = (
        default_threads() if threads is None else checks.integer("threads", threads, 1, MAX_THREADS)
    )
    needed = _NEEDED_OF_ORBITALS if orbitals_of(model) else AIM_OF_DMFT
    with start_workers(threads, stages=Stages(is_shown=progress is True)) as workers:
        result = result_of(
            self_consistent(Baths(model, settings, report, workers), AIM_OF_DMFT, needed)
        )
    for message in result.warnings:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def checked_settings(
    bath_sites: object = None,
    tol: object = _USUAL.tol,
    start: object = None,
    max_iterations: object = _USUAL.max_iterations,
) -> DmftSettings:
    return DmftSettings(
        None if bath_sites is None else checks.integer("bath_sites", bath_sites, 1, MOST_SITES),
        checks.number("tol", tol, ROUND_OFF, 1),
        _checked_start(start),
        checks.integer("max_iterations", max_iterations, 1),
    )


def _checked_start(start: object) -> Reference | str | None:
    if start is None or isinstance(start, str):
        return start if start is None else checks.choice("start", start, (METAL, INSULATOR))
    if isinstance(start, Diagonalized):
        return impurity_of(start)
    impurity = record_of(start).request.reference if isinstance(start, Solution) else None
    if not isinstance(impurity, Exact):
        raise TypeError(
            "start must be a result of dmft or diagonalize, a solution around one, 'metal' or "
            f"'insulator', got {start!r}"
        )
    return impurity


def self_consistent(baths: Baths, aim: float, needed: float) -> Exact:
    """With the bath that was named, or else with the first that has Σ within `aim` times U.

    If none has that, the largest will do within `needed`.
    """
    sites: int | None = baths.fewest_sites(aim / ERROR_OVER_MISFIT)
    while sites:
        impurity = converged(baths, sites)
        if (error := origin_of(impurity).bath_error) <= _SHARE_OF_BATH * aim:
            return impurity
        sites = baths.more_sites(sites, error / aim)
    if baths.settings.bath_sites or error <= _SHARE_OF_BATH * needed:
        return impurity
    raise ConvergenceError(out_of_levels(impurity, error, needed), result_of(impurity))


def converged(baths: Baths, sites: int) -> Exact:
    impurity, settings = baths.solved(sites), baths.settings
    if (residual := origin_of(impurity).residual) > settings.tol:
        raise ConvergenceError(
            f"max_iterations = {settings.max_iterations} ended DMFT at a residual of "
            f"{residual:.1e} for tol = {settings.tol:g}; a start from a warmer model or other "
            "bath_sites may help",
            result_of(impurity),
        )
    return impurity


def out_of_levels(impurity: Exact, error: float, aim: float) -> str:
    return (
        f"a bath of {impurity.bath_sites} levels leaves an error of {error:.1e}, and none that can "
        f"be diagonalised would reach {aim:g}. Its result is attached; name bath_sites, or ask for "
        "less"
    )


def reporter_of_dmft(progress: object) -> Callable[[Cycle], object]:
    if callable(progress):
        return progress
    if not (progress is None or isinstance(progress, bool)):
        raise TypeError(f"progress must be True, False or a function, got {progress!r}")
    return _show if progress else lambda _: None


def _show(cycle: Cycle) -> None:
    line = f"DMFT cycle {cycle.iteration:3d}  residual {cycle.residual:.1e}"
    size = f"levels {cycle.ranks[BATH]}"
    print(f"{line}  {size}  time {cycle.seconds:.1f} s", file=sys.stderr, flush=True)
