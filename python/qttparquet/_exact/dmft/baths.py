"""DMFT with baths of ever more levels, and the error that each one leaves.

The error of any result falls at least in proportion to the misfit of Δ. So the move between two
baths, times the ratio of what is left of the misfit to what was removed, bounds that of the larger.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qttparquet._dyson.lattice import is_half_filled
from qttparquet._exact.base import Exact
from qttparquet._exact.dmft.cycles import SEARCHING, Cycles
from qttparquet._exact.dmft.one_orbital import Loop
from qttparquet._exact.dmft.orbitals import MatrixLoop
from qttparquet._exact.origin import Origin
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model, interaction_of, orbitals_of, users_level, varied
from qttparquet._parquet.reference import Reference
from qttparquet._results.record import BATH, Cycle
from qttparquet._results.request import INSULATOR, METAL, DmftSettings
from qttparquet._support.memory import TooLargeError
from qttparquet._support.workers import Workers

_CAUTION, _CAUTION_FOR_SIGMA = 1.3, 2.0
"""Times the extrapolated error of a lattice, and of Σ alone. The benchmarks calibrate them."""
_DISTINCT = 1.8
"""The least ratio of two misfits from which to extrapolate."""
_ROUGH = 1e-3
"""Times the misfit: a residual that is well below the error of the bath."""
_DOPING = 1e-2
"""Well above the error that a bath leaves in the density, and quick to converge."""
_DENSITY_OVER_MISFIT = 0.05
"""A bath cannot tell a density better, and Σ errs by more than such a difference makes."""


class Comparison(NamedTuple):
    other: Exact
    """With another number of levels."""
    factor: float
    """The error of a result from its bath and its cycles, over its distance from the other's."""


class Baths:
    def __init__(
        self,
        model: Model,
        settings: DmftSettings,
        report: Callable[[Cycle], object],
        workers: Workers,
    ) -> None:
        assert isinstance(settings.start, Exact | str | None)
        self._model, self.settings, self._start = model, settings, settings.start or METAL
        self._report, self._workers = report, workers
        self._loop: Cycles[Any] = (
            MatrixLoop(model, workers, settings.bath_sites or 0)
            if orbitals_of(model)
            else Loop(model, workers)
        )
        self._sizes = self._loop.sizes
        if not isinstance(self._start, str) and orbitals_of(self._start.model) != orbitals_of(
            model
        ):
            raise ValueError("start has other orbitals than the model")
        self._solved: dict[int, Exact] = {}
        self.history: list[Cycle] = []
        self._started = time.perf_counter()
        is_skew = (
            isinstance(self._loop, Loop)
            and isinstance(model, HubbardModel)
            and not is_half_filled(model)
        )
        self._may_have_gap = is_skew and model.density == 1
        self._in_the_gap: Cycles[Any] | None = None

    def fewest_sites(self, misfit: float) -> int:
        """Those that were named; or else that fit Δ so well, as far as they can be had."""
        if self.settings.bath_sites:
            return self.settings.bath_sites
        sites: int = self._sizes.fewest
        while (
            excess := _misfit(self._rough(sites, is_shown=True)) / self._loop.enough(misfit)
        ) > 1:
            if (more := self.more_sites(sites, excess)) is None:
                break
            sites = more
        return sites

    def more_sites(self, sites: int, excess: float) -> int | None:
        """The next bath, for an error that is `excess` times too large; None if none will do."""
        if self.settings.bath_sites or sites >= self._sizes.most:
            return None
        if sites >= self._sizes.quick:
            gain = math.sqrt(_misfit(self._rough(sites - 2)) / _misfit(self._rough(sites)))
            if gain ** (self._sizes.most - sites) < excess:
                return None
        try:
            self._rough(sites + 1, is_shown=True)
        except TooLargeError:  # a warm bath of so many levels has too many states
            return None
        return sites + 1

    def solved(self, sites: int) -> Exact:
        """To the `tol` of the cycles, unless they run out. It has its error."""
        if not self._solved and isinstance(self._start, str):
            for fewer in range(self._sizes.fewest, sites):  # their cycles cost little
                self._rough(fewer)
        last = self._run(sites, lambda _: self.settings.tol, is_shown=True)
        found = self._finished(last)
        origin = replace(origin_of(found), iterations=len(self.history))
        other, factor = self._extrapolation(found, self._loop.order)
        error = _CAUTION_FOR_SIGMA * factor * self._loop.distance(found, other)
        found.origin = replace(origin, bath_error=error)
        return found

    def comparison(self, impurity: Exact) -> Comparison:
        other, factor = self._extrapolation(impurity)
        # The other has converged, so that the distance shows the error of the cycles too.
        left = origin_of(impurity).cycle_error + impurity.own_error
        share = left / (self._loop.distance(impurity, other) or np.inf)
        return Comparison(other, _CAUTION * (factor + min(share, 1)))

    def _extrapolation(self, impurity: Exact, order: int = 1) -> Comparison:
        """From the next smaller bath that fits clearly worse; or else from a larger one."""
        sites, own = impurity.bath_sites, _misfit(impurity)
        self._solved.setdefault(sites, impurity)
        # An insulator gains its levels in pairs, one on each side of the gap.
        steps = (2, 1) if is_insulator(impurity) else (1, 2)
        smaller = [sites - x for x in steps if sites - x >= self._sizes.smallest]
        larger = [x for x in (sites + 1, sites + 2) if x <= self._sizes.cheap]
        for other in map(self._rough, smaller + larger):
            if max(own, theirs := _misfit(other)) > _DISTINCT * min(own, theirs):
                factor = own**order / abs(own**order - theirs**order)
                break
        else:
            other, factor = self._rough((smaller + larger)[0]), 1 / (_DISTINCT - 1)
        return Comparison(self._finished(other), factor)

    def _finished(self, impurity: Exact) -> Exact:
        self._solved[impurity.bath_sites] = self._loop.finished(impurity, self.settings.tol)
        return self._solved[impurity.bath_sites]

    def _rough(self, sites: int, is_shown: bool = False) -> Exact:
        """Converged as far as its misfit warrants, whatever the user's `tol` and limit are."""
        if sites not in self._solved:
            least = min(self.settings.tol, DmftSettings.tol)
            self._run(
                sites,
                lambda x: max(least, _ROUGH * min(x, 0.1)),
                is_shown,
                DmftSettings.max_iterations,
            )
        return self._solved[sites]

    def _run(
        self, sites: int, tol: Callable[[float], float], is_shown: bool, most: int | None = None
    ) -> Exact:
        def report(residual: float) -> None:
            if is_shown:
                count, seconds = len(self.history) + 1, time.perf_counter() - self._started
                self.history.append(Cycle(count, residual, 1.0, 0.0, {BATH: sites}, seconds))
                self._report(self.history[-1])

        start, most = self._start_for(sites), most or self.settings.max_iterations
        if self._may_have_gap:
            start = found = self._loop_in_the_gap().run(sites, start, tol, most, report)
            allowed = max(_DENSITY_OVER_MISFIT * _misfit(found), tol(_misfit(found)))
            self._may_have_gap = abs(found.propagator.density - 1) <= allowed
            assert isinstance(self._model, HubbardModel)
            found.origin = replace(origin_of(found), model=self._model)
        if not self._may_have_gap:
            found = self._loop.run(sites, start, tol, most, report)
        self._solved[sites] = found
        return self._solved[sites]

    def _start_for(self, sites: int) -> Exact | str:
        """The nearest bath. But a small one may have lost the phase that a larger one can keep."""
        is_its_size = not isinstance(self._start, str) and self._start.bath_sites == sites
        if not self._solved or (is_its_size and sites not in self._solved):
            return self._start
        nearest = self._solved[min(self._solved, key=lambda x: (abs(x - sites), -x))]
        has_left = is_insulator(nearest) != is_insulator(self._start)
        return self._start if has_left and sites > max(self._solved) else nearest

    def _loop_in_the_gap(self) -> Cycles[Any]:
        """Across a Mott gap the density changes by less than the error of a bath. The level lies
        half-way between those of a few holes and of a few electrons.
        """
        if self._in_the_gap is None:
            sites = min(self.settings.bath_sites or self._sizes.most, self._sizes.cheap)
            doped = (varied(self._model, density=1 + x) for x in (-_DOPING, _DOPING))
            most = DmftSettings.max_iterations
            start: Any = self._start
            levels = [
                Loop(x, self._workers)
                .run(sites, start, lambda _: SEARCHING / 10, most, lambda _: None)
                .propagator.level
                for x in doped
            ]
            of_V = interaction_of(self._model).of_neighbours(1)
            middle = users_level(self._model, sum(levels) / 2 - of_V)
            self._in_the_gap = Loop(varied(self._model, level=middle, density=None), self._workers)
        return self._in_the_gap


def origin_of(impurity: Exact) -> Origin:
    assert impurity.origin is not None
    return impurity.origin


def _misfit(impurity: Exact) -> float:
    return max(origin_of(impurity).misfit, np.finfo(float).eps)


def is_insulator(start: Reference | str) -> bool:
    """Whether G falls towards the lowest frequency."""
    if isinstance(start, str):
        return start == INSULATOR
    lowest, second = np.abs(start.propagator.green(np.arange(2)).imag).reshape(2, -1).sum(axis=1)
    return bool(lowest < second)
