"""DMFT with baths of ever more levels, and the error that each one leaves.

The error of any result falls at least in proportion to the misfit of Δ. So the move between two
baths, times the ratio of what is left of the misfit to what was removed, bounds that of the larger.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qttparquet._dyson.lattice import is_half_filled
from qttparquet._exact.dmft.cycles import SEARCHING, Loop
from qttparquet._exact.impurity import MOST_SITES, ExactImpurity
from qttparquet._exact.origin import Origin
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model, interaction_of, users_level, varied
from qttparquet._parquet.reference import Reference
from qttparquet._results.record import BATH, Cycle
from qttparquet._results.request import INSULATOR, METAL, DmftSettings
from qttparquet._support.memory import TooLargeError
from qttparquet._support.workers import Workers

_FEWEST_SITES = 2
_QUICK_SITES = 8
"""A larger bath takes minutes, and is tried only if the largest is likely to reach the goal."""
_CAUTION, _CAUTION_FOR_SIGMA = 1.3, 2.0
"""Times the extrapolated error of a lattice, and of Σ alone. The benchmarks calibrate them."""
_DISTINCT = 1.8
"""The least ratio of two misfits from which to extrapolate."""
_ROUGH = 1e-3
"""Times the misfit: a residual that is well below the error of the bath."""
_DOPING = 1e-2
"""Well above the error that a bath leaves in the density, and quick to converge."""
_CHEAP_SITES = 4
"""The cycles of such a bath cost next to nothing."""
_DENSITY_OVER_MISFIT = 0.05
"""A bath cannot tell a density better, and Σ errs by more than such a difference makes."""


class Comparison(NamedTuple):
    other: ExactImpurity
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
        assert isinstance(settings.start, ExactImpurity | str | None)
        self._model, self.settings, self._start = model, settings, settings.start or METAL
        self._report, self._workers, self._loop = report, workers, Loop(model, workers)
        self._solved: dict[int, ExactImpurity] = {}
        self.history: list[Cycle] = []
        self._started = time.perf_counter()
        is_skew = isinstance(model, HubbardModel) and not is_half_filled(model)
        self._may_have_gap = is_skew and model.density == 1
        self._in_the_gap: Loop | None = None

    def fewest_sites(self, misfit: float) -> int:
        """Those that were named; or else that fit Δ so well, as far as they can be had."""
        if self.settings.bath_sites:
            return self.settings.bath_sites
        sites: int = _FEWEST_SITES
        while (excess := _misfit(self._rough(sites, is_shown=True)) / misfit) > 1:
            if (more := self.more_sites(sites, excess)) is None:
                break
            sites = more
        return sites

    def more_sites(self, sites: int, excess: float) -> int | None:
        """The next bath, for an error that is `excess` times too large; None if none will do."""
        if self.settings.bath_sites or sites == MOST_SITES:
            return None
        if sites >= _QUICK_SITES:
            gain = math.sqrt(_misfit(self._rough(sites - 2)) / _misfit(self._rough(sites)))
            if gain ** (MOST_SITES - sites) < excess:
                return None
        try:
            self._rough(sites + 1, is_shown=True)
        except TooLargeError:  # a warm bath of so many levels has too many states
            return None
        return sites + 1

    def solved(self, sites: int) -> ExactImpurity:
        """To the `tol` of the cycles, unless they run out. It has its error."""
        if not self._solved and isinstance(self._start, str):
            for fewer in range(_FEWEST_SITES, sites):  # their cycles cost little
                self._rough(fewer)
        found = self._run(sites, lambda _: self.settings.tol, is_shown=True)
        origin = replace(origin_of(found), iterations=len(self.history))
        other, factor = self._extrapolation(found)
        error = _CAUTION_FOR_SIGMA * factor * self._loop.distance(found, other)
        found.origin = replace(origin, bath_error=error)
        return found

    def comparison(self, impurity: ExactImpurity) -> Comparison:
        other, factor = self._extrapolation(impurity)
        # The other has converged, so that the distance shows the error of the cycles too.
        left = origin_of(impurity).cycle_error + impurity.own_error
        share = left / (self._loop.distance(impurity, other) or np.inf)
        return Comparison(other, _CAUTION * (factor + min(share, 1)))

    def _extrapolation(self, impurity: ExactImpurity) -> Comparison:
        """From the next smaller bath that fits clearly worse; or else from a larger one."""
        sites, own = impurity.bath_sites, _misfit(impurity)
        self._solved.setdefault(sites, impurity)
        # An insulator gains its levels in pairs, one on each side of the gap.
        steps = (2, 1) if is_insulator(impurity) else (1, 2)
        smaller = [sites - x for x in steps if x < sites]
        larger = [x for x in (sites + 1, sites + 2) if x <= _CHEAP_SITES]
        for other in map(self._rough, smaller + larger):
            if max(own, theirs := _misfit(other)) > _DISTINCT * min(own, theirs):
                return Comparison(other, own / abs(own - theirs))
        return Comparison(self._rough((smaller + larger)[0]), 1 / (_DISTINCT - 1))

    def _rough(self, sites: int, is_shown: bool = False) -> ExactImpurity:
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
    ) -> ExactImpurity:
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
        return found

    def _start_for(self, sites: int) -> ExactImpurity | str:
        """The nearest bath. But a small one may have lost the phase that a larger one can keep."""
        if not self._solved:
            return self._start
        nearest = self._solved[min(self._solved, key=lambda x: (abs(x - sites), -x))]
        has_left = is_insulator(nearest) != is_insulator(self._start)
        return self._start if has_left and sites > max(self._solved) else nearest

    def _loop_in_the_gap(self) -> Loop:
        """Across a Mott gap the density changes by less than the error of a bath. The level lies
        half-way between those of a few holes and of a few electrons.
        """
        if self._in_the_gap is None:
            sites = min(self.settings.bath_sites or MOST_SITES, _CHEAP_SITES)
            doped = (varied(self._model, density=1 + x) for x in (-_DOPING, _DOPING))
            most = DmftSettings.max_iterations
            levels = [
                Loop(x, self._workers)
                .run(sites, self._start, lambda _: SEARCHING / 10, most, lambda _: None)
                .propagator.level
                for x in doped
            ]
            of_V = interaction_of(self._model).of_neighbours(1)
            middle = users_level(self._model, sum(levels) / 2 - of_V)
            self._in_the_gap = Loop(varied(self._model, level=middle, density=None), self._workers)
        return self._in_the_gap


def origin_of(impurity: ExactImpurity) -> Origin:
    assert impurity.origin is not None
    return impurity.origin


def _misfit(impurity: ExactImpurity) -> float:
    return max(origin_of(impurity).misfit, np.finfo(float).eps)


def is_insulator(start: Reference | str) -> bool:
    """Whether G falls towards the lowest frequency."""
    if isinstance(start, str):
        return start == INSULATOR
    lowest, second = np.abs(start.propagator.green(np.arange(2)).imag)
    return bool(lowest < second)
