"""Dynamical mean-field theory, with a diagonalised impurity."""

import itertools
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels
from qttparquet._exact.bath_fit import BathFit
from qttparquet._exact.impurity import MOST_SITES, ExactImpurity
from qttparquet._exact.result import Diagonalized, impurity_of
from qttparquet._models.band import band_of
from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.lattice import HubbardModel, require_no_V
from qttparquet._models.model import given_level
from qttparquet._models.orbitals import AndersonImpurity
from qttparquet._problems.filling import rising_root
from qttparquet._problems.lattice.dyson import is_half_filled, working_mesh
from qttparquet._results.record import Cycle
from qttparquet._results.solution import ConvergenceError
from qttparquet._support import checks
from qttparquet._support.types import Values
from qttparquet._support.workers import MAX_THREADS, Workers, default_threads, start_workers

USUAL_SITES = 4
_REACH = 2**24
"""Times the index of the largest energy. The sum for the density then lacks 1e-8."""
_FITTED = 64
"""The same for the fit, which further frequencies would hardly move."""
_SEARCHING = 1e-2
"""Below this residual the fit keeps to its minimum, so that the cycles are a smooth map."""
_MIXING = AndersonMixing(weight=0.8, depth=6)
_ROUND_OFF = 1e-10


def dmft(
    model: HubbardModel,
    bath_sites: int = USUAL_SITES,
    *,
    tol: float = 1e-6,
    start: Diagonalized | None = None,
    max_iterations: int = 200,
    threads: int | None = None,
    progress: bool | Callable[[Cycle], object] | None = None,
) -> Diagonalized:
    """The impurity whose G is the local one of a lattice that has its Σ.

    Each cycle fits the bath to Δ = iν - level - Σ - 1/⟨G(k)⟩ with the weight 1/ν, and diagonalises.

    Args:
        model: The lattice, at a fixed level or density. The sums run over its momenta.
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
    if not (start is None or isinstance(start, Diagonalized)):
        raise TypeError(f"start must be a result of dmft or diagonalize, got {start!r}")
    report, tol = _reporter(progress), checks.number("tol", tol, _ROUND_OFF, 1)
    cycles = checks.integer("max_iterations", max_iterations, 1)
    loop = _Loop(model, checks.integer("bath_sites", bath_sites, 1, MOST_SITES))
    threads = (
        default_threads() if threads is None else checks.integer("threads", threads, 1, MAX_THREADS)
    )
    with start_workers(threads) as workers:
        first = impurity_of(start) if start else None
        if first is None and bath_sites > USUAL_SITES:  # their cycles cost next to nothing
            rough = _Loop(model, USUAL_SITES)
            first, _ = rough.run(None, _SEARCHING**2, cycles, lambda _: None, workers)
        impurity, residual = loop.run(first, tol, cycles, report, workers)
    result = Diagonalized(impurity)
    if residual > tol:
        raise ConvergenceError(
            f"max_iterations = {cycles} ended DMFT at a residual of {residual:.1e} for tol = "
            f"{tol:g}; a start from a warmer model or other bath_sites may help, and in a Mott "
            "gap, where the density does not tell the level, a fixed level",
            result,
        )
    for message in result.warnings:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


class _Loop:
    """Its state is Σ at some frequencies.

    At a fixed density that lacks the Hartree term, and the lattice and the impurity each find the
    level that gives it. The two differ by as much as the misfit makes.
    """

    def __init__(self, model: HubbardModel, sites: int) -> None:
        band, self._model = band_of(model.lattice), model
        mesh, self._is_symmetric = working_mesh(model, _ROUND_OFF), is_half_filled(model)
        self._energies, self._shares = band.energies(mesh)[:, np.newaxis], mesh.weights
        self._level = -model.U / 2 if self._is_symmetric else given_level(model)
        self._span = abs(model.U) + 2 * np.abs(self._energies).max() + np.pi / model.beta
        highest = 1 + round(model.beta * self._span / (2 * np.pi))
        self._rule = Panels(0, _REACH * highest, (0,))
        self._nu = fermionic(self._rule.nodes, model.beta)
        self._low = self._rule.nodes < _FITTED * highest
        low = self._nu[self._low], self._rule.weights[self._low]
        self._fit = BathFit(*low, sites, self._is_symmetric, self._span)

    def run(
        self,
        start: ExactImpurity | None,
        tol: float,
        cycles: int,
        report: Callable[[Cycle], object],
        workers: Workers,
    ) -> tuple[ExactImpurity, float]:
        """The last impurity, and its residual."""
        mixer, started = Mixer[Values](_MIXING), time.perf_counter()
        state, bath, residual = self._first_state(start), start.bath if start else None, np.inf
        level, nodes = None, self._rule.nodes
        for cycle in itertools.count(1):
            delta = self._delta(state)
            is_near = residual < _SEARCHING
            bath = (
                self._fit.following(delta, bath)
                if bath and is_near
                else self._fit.best(delta, bath)
            )
            impurity = self._impurity(bath, level, workers)
            level = impurity.propagator.level
            misfit = np.abs(bath(self._fit.nu) - delta).max() / (np.abs(delta).max() or 1)
            impurity.origin = {"misfit": float(misfit), "iterations": cycle}
            new = self._state(impurity.propagator.density, impurity.propagator.dynamic_sigma(nodes))
            residual = float(np.abs(new - state).max() / self._span)
            report(Cycle(cycle, residual, residual, 0.0, {}, time.perf_counter() - started))
            if residual <= tol or cycle == cycles:
                break
            seen = (Observed(x, x[self._low]) for x in (state, new))
            terms = mixer.relax(state, new) if residual > _SEARCHING else mixer.propose(*seen)
            state = np.asarray(sum(weight * x for weight, x in terms))
        return impurity, residual

    def _first_state(self, start: ExactImpurity | None) -> Values:
        if start is None or not start.model.U:
            return self._state(1, np.zeros(len(self._nu), complex))
        old, ratio = start.propagator, self._model.U / start.model.U
        n = np.floor((self._rule.nodes + 0.5) * old.beta / self._model.beta).astype(np.int64)
        return self._state(old.density, ratio**2 * old.dynamic_sigma(n))

    def _state(self, density: float, dynamic_sigma: Values) -> Values:
        return dynamic_sigma + (self._level is not None) * self._model.U * density / 2

    def _delta(self, state: Values) -> Values:
        model, inverse = self._model, 1j * self._nu - state

        def lacking(level: float) -> float:
            local = self._shares @ (1 / (inverse - level - self._energies)).real
            return float((model.density or 0) - 1 - 4 / model.beta * local @ self._rule.weights)

        level = rising_root(lacking, 0, self._span) if self._level is None else self._level
        each = 1 / (inverse[self._low] - level - self._energies)
        return np.asarray(self._shares @ (self._energies * each) / (self._shares @ each))

    def _impurity(self, bath: DiscreteBath, near: float | None, workers: Workers) -> ExactImpurity:
        U, beta, density = self._model.U, self._model.beta, self._model.density
        density = density if self._level is None else None
        found = ExactImpurity(
            AndersonImpurity(U, beta, bath, self._level, density=density), workers, near
        )
        found.model = AndersonImpurity(U, beta, bath, found.propagator.level)
        return found


def _reporter(progress: object) -> Callable[[Cycle], object]:
    if callable(progress):
        return progress
    if not (progress is None or isinstance(progress, bool)):
        raise TypeError(f"progress must be True, False or a function, got {progress!r}")
    return _show if progress else lambda _: None


def _show(cycle: Cycle) -> None:
    line = f"DMFT cycle {cycle.iteration:3d}  residual {cycle.residual:.1e}"
    print(f"{line}  time {cycle.seconds:.1f} s", file=sys.stderr, flush=True)
