"""How the next state is made from the states so far and from what the equations made of them."""

import math
from collections import deque
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from qttparquet._support import checks
from qttparquet._support.types import Reals, Values

State = TypeVar("State")

_SETBACK = 3
"""A residual this many times the best calls for less weight; Anderson steps often do less harm."""
_LEAP = 10
"""After the stiff modes have settled, steps are this much longer, and setbacks may be as large."""
_KEPT_WEIGHT = 0.1, 0.4
"""The least and the most that one retreat keeps: it must help, and must not stop the run."""
_STIFF_WEIGHT = 0.1
"""Only stiff modes, as near a vertex divergence, force the weight below this."""
_PLAIN_STEPS = 10
"""Enough for a mode that each of them halves to fall by a thousand."""
_RELAXING_WEIGHT = 0.7
"""Damps a mode that swings back in full, as Σ does in a pseudogap."""
_DEPTH_WHEN_HARD = 16
"""Twice the default, since the history can remove only as many slow modes as it is long."""
_DEPENDENT = 1e-13
"""Is added to the overlaps of normalised residuals. Parallel ones would else get huge weights."""


@dataclass(frozen=True)
class LinearMixing:
    """next = (1 - weight) · old + weight · new, where a cycle turned the old state into the new.

    Args:
        weight: Above 0 and at most 1. Strong coupling needs less.

    Raises:
        ValueError: If it lies outside that range.

    Example:
        >>> import qttparquet as qp
        >>> mixing = qp.LinearMixing(weight=0.7)
        >>> qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense", mixing=mixing).converged
        True
    """

    weight: float = 0.5

    def __post_init__(self) -> None:
        checks.positive("the mixing weight", self.weight, high=1)


@dataclass(frozen=True)
class AndersonMixing:
    """Linear mixing of that combination of recent cycles whose residual is least.

    next = Σ_i c_i [(1 - weight) · old_i + weight · new_i], where the c_i add up to 1 and minimise
    the norm of Σ_i c_i (new_i - old_i).

    When the residual grows, it returns to the best state so far, with less weight and more depth.

    Args:
        weight: Above 0 and at most 1.
        depth: The number of earlier cycles that enter, from 1 to 100.

    Raises:
        ValueError: If either lies outside its range.

    Example:
        >>> import qttparquet as qp
        >>> mixing = qp.AndersonMixing(weight=0.5, depth=4)
        >>> qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense", mixing=mixing).converged
        True
    """

    weight: float = 1.0
    depth: int = 8

    def __post_init__(self) -> None:
        checks.positive("the mixing weight", self.weight, high=1)
        checks.integer("the mixing depth", self.depth, 1, 100)


@dataclass(frozen=True)
class NewtonMixing:
    """Each cycle is a step of Newton's method, for which the equations run up to `depth` times."""

    depth: int = 100
    weight: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        checks.integer("the mixing depth", self.depth, 1, 1000)


Mixing = LinearMixing | AndersonMixing | NewtonMixing

MIXINGS: dict[str, type[Mixing]] = {
    "anderson": AndersonMixing,
    "linear": LinearMixing,
    "newton": NewtonMixing,
}

DEEP_MIXING = AndersonMixing(weight=0.8, depth=24)
"""So deep a history acts like Newton's method, and holds on to unstable solutions too."""


class Observed(NamedTuple, Generic[State]):
    """A state, and its values at the probes."""

    state: State
    probed: Values


class _Step(NamedTuple, Generic[State]):
    old: State
    new: State
    residual: Reals
    norm: float


class Mixer(Generic[State]):
    """Anderson mixing backs off when the residual runs away.

    If the problem proves stiff, plain steps first let the stiff modes settle, since extrapolating
    from far away leads nowhere. After them, steps may be longer.
    """

    def __init__(self, mixing: Mixing, safe_weight: float = 1.0) -> None:
        """`safe_weight` is that at which an earlier run ended."""
        self._is_anderson = isinstance(mixing, AndersonMixing)
        self._most_weight = self.safe_weight = mixing.weight
        self._steps: deque[_Step[State]] = deque(maxlen=history_length(mixing))
        self._overlaps: Reals = np.zeros((0, 0))
        """Of the residuals of the last steps; it may reach further back than those are kept."""
        self._best: _Step[State] | None = None
        self._plain_steps = 0
        if self._is_anderson and safe_weight < mixing.weight:
            self._back_off(safe_weight)
        self.weight = self.safe_weight
        """Of the last step."""

    def propose(self, old: Observed[State], new: Observed[State]) -> list[tuple[float, State]]:
        """The terms of the next state, given that the equations turned `old` into `new`."""
        residual = (new.probed - old.probed).view(np.float64)
        step = _Step(old.state, new.state, residual, float(np.linalg.norm(residual)))
        is_leaping = self.weight > self.safe_weight  # then the residual swings widely anyway
        if self._best is None or step.norm < self._best.norm:
            self._best = step
        elif (
            self._is_anderson and step.norm > (_LEAP if is_leaping else _SETBACK) * self._best.norm
        ):
            caution = np.clip(math.sqrt(self._best.norm / step.norm), *_KEPT_WEIGHT)
            self._back_off(self.safe_weight * float(caution))
            step = self._best
        if self.safe_weight == 1:  # no old state will enter again, and their memory is freed
            step = step._replace(old=step.new)
        self._remember(step)

        if self._plain_steps:
            self._plain_steps -= 1
            self.weight, shares = self.safe_weight, [0.0] * (len(self._steps) - 1) + [1.0]
        else:
            longer = min(_LEAP * self.safe_weight, _STIFF_WEIGHT, self._most_weight)
            self.weight, shares = max(self.safe_weight, longer), self._shares()
        terms = []
        for share, past in zip(shares, self._steps, strict=True):
            terms += [
                (share * (1 - self.weight), past.old),
                (share * self.weight, past.new),
            ]
        return [(weight, state) for weight, state in terms if weight]

    def relax(self, old: State, new: State) -> list[tuple[float, State]]:
        """For a state too far from the solution to extrapolate from, or to go back to."""
        self._steps.clear()
        self._best, self.weight = None, self.safe_weight
        if self._is_anderson:
            self.weight = min(self.weight, _RELAXING_WEIGHT)
        return [(w, state) for w, state in ((1 - self.weight, old), (self.weight, new)) if w]

    def deepen(self) -> None:
        """Starts a new and longer history, for a problem with many slow modes."""
        self._steps = deque(maxlen=max(self._steps.maxlen or 0, _DEPTH_WHEN_HARD + 1))

    def _back_off(self, weight: float) -> None:
        self.safe_weight = weight
        self.deepen()
        self._plain_steps = _PLAIN_STEPS if weight < _STIFF_WEIGHT else 0

    def _remember(self, step: _Step[State]) -> None:
        self._steps.append(step)
        kept = slice(len(self._overlaps) + 1 - len(self._steps), None)
        earlier, self._overlaps = self._overlaps[kept, kept], np.empty((len(self._steps),) * 2)
        self._overlaps[:-1, :-1] = earlier
        self._overlaps[-1] = self._overlaps[:, -1] = [
            x.residual @ step.residual for x in self._steps
        ]

    def _shares(self) -> list[float]:
        """Real weights with sum 1 that minimise the combined residual."""
        norms = np.array([step.norm for step in self._steps])
        if not norms.all():
            return np.eye(len(norms))[norms.argmin()].tolist()  # type: ignore[no-any-return]
        cosines = self._overlaps / np.outer(norms, norms) + _DEPENDENT * np.eye(len(norms))
        shares = np.linalg.solve(cosines, norms.min() / norms) / norms
        return (shares / shares.sum()).tolist()  # type: ignore[no-any-return]


def history_length(mixing: Mixing) -> int:
    return 1 if isinstance(mixing, LinearMixing) else mixing.depth + 1
