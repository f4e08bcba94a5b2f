"""The cycles of DMFT: from Σ to the lattice's Δ, to a fitted bath, and back to Σ."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import Panels
from qttparquet._exact.base import Exact
from qttparquet._exact.origin import ERROR_OVER_MISFIT, Origin
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model, interaction_of
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

Impurity = TypeVar("Impurity", bound=Exact)

ROUND_OFF = 1e-10
SEARCHING = 1e-2
"""Below this residual the fit keeps to its minimum, so that the cycles are a smooth map."""
_REACH = 2**24
"""Times the index of the largest energy. The sum for the density then lacks 1e-8."""
_FITTED = 64
"""The same for the fit, which further frequencies would hardly move."""
MIXING = AndersonMixing(weight=0.8, depth=6)
_RATES = 0.5, 0.95
"""The least and the most by which a plain cycle is taken to shrink an error."""


class Sizes(NamedTuple):
    """Numbers of bath levels, for each orbital."""

    fewest: int
    """For a result."""
    smallest: int
    """For a comparison."""
    cheap: int
    """The cycles of such a bath cost next to nothing."""
    quick: int
    """A larger bath takes minutes, and is tried only if the largest is likely to reach the goal."""
    most: int
    """Unless the user names more."""


class Outcome(NamedTuple, Generic[Impurity]):
    impurity: Impurity
    state: Values
    misfit: float
    lacking: float = 0
    """Of the density."""


class Cycles(ABC, Generic[Impurity]):
    """An impurity counts as a lattice of one momentum, whose energy is its Δ."""

    sizes: Sizes
    linear_range = SEARCHING
    """The residual from which Anderson mixing begins."""
    order = 1
    """The power of the misfit with which the error of Σ falls."""

    def __init__(self, model: Model, workers: Workers, width: float) -> None:
        self.model, self._workers, self._U = model, workers, abs(interaction_of(model).U)
        self._lattice = model if isinstance(model, HubbardModel) else None
        self._span = self._U + 2 * width + np.pi / model.beta
        highest = 1 + round(model.beta * self._span / (2 * np.pi))
        self._rule = Panels(0, _REACH * highest, (0,))
        self._nu = fermionic(self._rule.nodes, model.beta)
        self._low = self._rule.nodes < _FITTED * highest

    def run(
        self,
        sites: int,
        start: Impurity | str,
        tol: Callable[[float], float],
        most: int,
        report: Callable[[float], object],
    ) -> Impurity:
        """The last impurity. `tol` is a function of the misfit, and `report` gets each residual."""
        mixer, state, residual = Mixer[Values](MIXING), self._first_state(start), np.inf
        last, steps = None if isinstance(start, str) else start, list[tuple[Values, Values]]()
        for cycle in itertools.count(1):
            last, new, misfit, lacking = self._cycle(state, sites, last, residual, tol)
            residual = max(float(np.abs(new - state).max() / self._span), lacking)
            steps = [*steps[-3:], (state, new)]
            report(residual)
            if residual <= tol(misfit) or cycle == most:
                break
            seen = (Observed(x, self._probed(x)) for x in (state, new))
            terms = (
                mixer.relax(state, new) if residual > self.linear_range else mixer.propose(*seen)
            )
            state = np.asarray(sum(weight * x for weight, x in terms))
        assert last is not None
        left = residual * self._span / (1 - _rate(steps)) / self._U if self._U else 0
        last.origin = Origin(
            misfit, cycle, residual, left, ERROR_OVER_MISFIT * misfit, self._lattice
        )
        return last

    def finished(self, impurity: Impurity, tol: float) -> Impurity:
        """With what a result has beyond its cycles."""
        return impurity

    def enough(self, misfit: float) -> float:
        """The misfit whose result is as good as that of a plain bath with the given one."""
        return misfit

    def distance(self, first: Impurity, second: Impurity) -> float:
        """Of their Σ, in units of U."""
        ours, theirs = (
            (x.corrected or x.propagator).sigma(self._rule.nodes) for x in (first, second)
        )
        return float(np.abs(ours - theirs).max() / (self._U or 1))

    @abstractmethod
    def _first_state(self, start: Impurity | str) -> Values: ...

    @abstractmethod
    def _cycle(
        self,
        state: Values,
        sites: int,
        last: Impurity | None,
        residual: float,
        tol: Callable[[float], float],
    ) -> Outcome[Impurity]:
        """`last` and `residual` are those of the cycle before; at first the start, and infinity."""

    @abstractmethod
    def _probed(self, state: Values) -> Values:
        """What the mixer sees of it."""


def _rate(steps: list[tuple[Values, Values]]) -> float:
    """The largest ratio by which the last cycles shrank the difference of two states."""
    ratios = [
        np.abs(new - earlier).max() / (np.abs(old - before).max() or 1)
        for (before, earlier), (old, new) in itertools.pairwise(steps)
    ]
    return float(np.clip(max(ratios, default=1), *_RATES))
