"""Dynamical mean-field theory, with a diagonalised impurity."""

import sys
import warnings
from collections.abc import Callable

from qttparquet._exact.dmft_cycles import ROUND_OFF, SEARCHING, Cycles, Loop
from qttparquet._exact.impurity import MOST_SITES, ExactImpurity
from qttparquet._exact.result import Diagonalized, impurity_of
from qttparquet._models.lattice import HubbardModel, require_no_V
from qttparquet._models.model import Model, users_level, varied
from qttparquet._problems.lattice.dyson import is_half_filled
from qttparquet._results.record import Cycle
from qttparquet._results.request import DmftSettings
from qttparquet._results.solution import ConvergenceError
from qttparquet._support import checks
from qttparquet._support.workers import MAX_THREADS, Workers, default_threads, start_workers

_USUAL = DmftSettings()
_DOPING = 1e-2
"""Well above the error that a bath leaves in the density, and quick to converge."""


def dmft(
    model: HubbardModel,
    bath_sites: int = _USUAL.bath_sites,
    *,
    tol: float = _USUAL.tol,
    start: Diagonalized | None = None,
    max_iterations: int = _USUAL.max_iterations,
    threads: int | None = None,
    progress: bool | Callable[[Cycle], object] | None = None,
) -> Diagonalized:
    """The impurity whose G is the local one of a lattice that has its Σ.

    Each cycle fits the bath to Δ = iν - level - Σ - 1/⟨G(k)⟩ with the weight 1/ν, and diagonalises.

    Args:
        model: The lattice, at a fixed level or density. The sums run over its momenta. In a Mott
            gap, where a density of 1 does not tell the level, that is the middle of the gap.
        bath_sites: From 1 to 6; a vertex can be had with up to 5. A colder model needs more.
        tol: The change of Σ in a cycle, over the largest energy, at which it stops.
        start: An earlier result, of any model and number of sites. Where a metal and an insulator
            coexist it decides between them; without it the cycles begin at the metal.
        max_iterations: The most cycles.
        threads: By default the usable cores, up to OMP_NUM_THREADS.
        progress: True for a line of each cycle on standard error, or a function of each `Cycle`.

    Returns:
        The impurity, with the `misfit` of its bath. Its level includes the hopping at R = 0.

    Raises:
        ConvergenceError: If the cycles run out. Its `solution` is the last impurity.
        ValueError: If a number is out of range, or the model has a V.
        TypeError: If an argument has the wrong type.

    Warns:
        RuntimeWarning: If the misfit exceeds 1%, so that more sites are needed.

    Example:
        >>> import qttparquet as qp
        >>> impurity = qp.dmft(qp.HubbardModel(U=4, beta=2, lattice=qp.SquareLattice(16)), 3)
        >>> print(f"{impurity.double_occupancy:.3f} {impurity.misfit < 1e-2}")
        0.142 True
    """
    if not isinstance(model, HubbardModel):
        raise TypeError(f"model must be a HubbardModel, got {model!r}")
    require_no_V(model, "DMFT")
    report = reporter_of_dmft(progress)
    settings = checked_settings(bath_sites, tol, start, max_iterations)
    threads = (
        default_threads() if threads is None else checks.integer("threads", threads, 1, MAX_THREADS)
    )
    with start_workers(threads) as workers:
        result = self_consistent(model, settings, report, workers)
    for message in result.warnings:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def checked_settings(
    bath_sites: object = _USUAL.bath_sites,
    tol: object = _USUAL.tol,
    start: object = None,
    max_iterations: object = _USUAL.max_iterations,
) -> DmftSettings:
    if not (start is None or isinstance(start, Diagonalized)):
        raise TypeError(f"start must be a result of dmft or diagonalize, got {start!r}")
    return DmftSettings(
        checks.integer("bath_sites", bath_sites, 1, MOST_SITES),
        checks.number("tol", tol, ROUND_OFF, 1),
        impurity_of(start) if start else None,
        checks.integer("max_iterations", max_iterations, 1),
    )


def self_consistent(
    model: Model,
    settings: DmftSettings,
    report: Callable[[Cycle], object],
    workers: Workers,
) -> Diagonalized:
    assert isinstance(model, HubbardModel)
    cycles = Cycles(settings.bath_sites, settings.tol, settings.max_iterations, report, workers)
    rough = cycles._replace(
        sites=min(cycles.sites, _USUAL.bath_sites),  # whose cycles cost next to nothing
        tol=max(cycles.tol, SEARCHING**2),
        report=lambda _: None,
    )
    start = settings.start
    assert start is None or isinstance(start, ExactImpurity)
    if model.density == 1 and not is_half_filled(model):
        impurity = _at_one_electron(model, cycles, rough, start)
    else:
        if start is None and cycles.sites > rough.sites:
            start = Loop(model, rough).run(None)
        impurity = Loop(model, cycles).run(start)
    if (residual := impurity.origin["residual"]) > cycles.tol:
        raise ConvergenceError(
            f"max_iterations = {cycles.most} ended DMFT at a residual of {residual:.1e} for tol = "
            f"{cycles.tol:g}; a start from a warmer model or other bath_sites may help",
            Diagonalized(impurity),
        )
    return Diagonalized(impurity)


def _at_one_electron(
    model: HubbardModel, cycles: Cycles, rough: Cycles, start: ExactImpurity | None
) -> ExactImpurity:
    """Across a Mott gap the density changes by less than the error of a bath, which is about its
    misfit squared. The level lies half-way between those of a few holes and of a few electrons.
    """
    rough = rough._replace(tol=max(rough.tol, SEARCHING / 10))
    doped = [Loop(varied(model, density=1 + x), rough).run(start) for x in (-_DOPING, _DOPING)]
    middle = users_level(model, sum(x.propagator.level for x in doped) / 2)
    found = Loop(varied(model, level=middle, density=None), cycles).run(start or doped[0])
    loop = Loop(model, cycles)
    if abs(found.propagator.density - 1) > max(2 * found.origin["misfit"] ** 2, cycles.tol):
        return loop.run(found)
    impurity = loop.impurity(found.bath, found.propagator.level)
    impurity.origin = found.origin
    return impurity


def reporter_of_dmft(progress: object) -> Callable[[Cycle], object]:
    if callable(progress):
        return progress
    if not (progress is None or isinstance(progress, bool)):
        raise TypeError(f"progress must be True, False or a function, got {progress!r}")
    return _show if progress else lambda _: None


def _show(cycle: Cycle) -> None:
    line = f"DMFT cycle {cycle.iteration:3d}  residual {cycle.residual:.1e}"
    print(f"{line}  time {cycle.seconds:.1f} s", file=sys.stderr, flush=True)
