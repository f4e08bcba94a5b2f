"""How the next state is made from the states so far and from what the equations made of them."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qttparquet import _checks
from qttparquet._types import Values

State = TypeVar("State")


@dataclass(frozen=True)
class LinearMixing:
    """next = (1 - weight) · old + weight · new"""

    weight: float = 0.5

    def __post_init__(self) -> None:
        _checks.positive("the mixing weight", self.weight, high=1)


@dataclass(frozen=True)
class AndersonMixing:
    """Linear mixing of that combination of the last `depth` + 1 cycles whose residual is least.

    When the residual grows, it returns to the best state so far, with less weight and more depth.
    """

    weight: float = 1.0
    depth: int = 8

    def __post_init__(self) -> None:
        _checks.positive("the mixing weight", self.weight, high=1)
        _checks.integer("the mixing depth", self.depth, 1, 100)


Mixing = LinearMixing | AndersonMixing

MIXINGS: dict[str, type[Mixing]] = {"anderson": AndersonMixing, "linear": LinearMixing}


class Observed(NamedTuple, Generic[State]):
    """A state, and its values at the probes."""

    state: State
    reading: Values


class _Step(NamedTuple, Generic[State]):
    old: Observed[State]
    new: Observed[State]

    @property
    def residual(self) -> Values:
        return np.asarray(self.new.reading - self.old.reading)

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self.residual))


class Mixer(Generic[State]):
    """Anderson mixing backs off when the residual runs away. Below a weight of 0.1 the problem
    counts as stiff, as it is near a vertex divergence. Plain steps then first let the stiff modes
    settle, since extrapolating from far away leads nowhere; after them, steps may be longer.
    """

    _STIFF = 0.1
    _PLAIN_STEPS = 10
    _DEPTH_WHEN_HARD = 16

    def __init__(self, mixing: Mixing, safe_weight: float = 1.0) -> None:
        """`safe_weight` is that at which an earlier run ended."""
        self._is_anderson = isinstance(mixing, AndersonMixing)
        self._most_weight = self.safe_weight = mixing.weight
        self._steps: deque[_Step[State]] = deque(maxlen=history_length(mixing))
        self._best: _Step[State] | None = None
        self._plain_steps = 0
        if self._is_anderson and safe_weight < mixing.weight:
            self._back_off(safe_weight)
        self.weight = self.safe_weight
        """Of the last step."""

    def propose(self, old: Observed[State], new: Observed[State]) -> list[tuple[float, State]]:
        """The terms of the next state, given that the equations turned `old` into `new`."""
        step = _Step(old, new)
        is_leaping = self.weight > self.safe_weight  # then the residual swings widely anyway
        if self._best is None or step.norm < self._best.norm:
            self._best = step
        elif self._is_anderson and step.norm > (10 if is_leaping else 3) * self._best.norm:
            caution = np.clip(math.sqrt(self._best.norm / step.norm), 0.1, 0.4)
            self._back_off(self.safe_weight * float(caution))
            step = self._best
        self._steps.append(step)

        if self._plain_steps:
            self._plain_steps -= 1
            self.weight, shares = self.safe_weight, [0.0] * (len(self._steps) - 1) + [1.0]
        else:
            longer = min(10 * self.safe_weight, self._STIFF, self._most_weight)
            self.weight, shares = max(self.safe_weight, longer), self._shares()
        terms = []
        for share, past in zip(shares, self._steps, strict=True):
            terms += [
                (share * (1 - self.weight), past.old.state),
                (share * self.weight, past.new.state),
            ]
        return [(weight, state) for weight, state in terms if weight]

    def deepen(self) -> None:
        """Starts a new and longer history, for a problem with many slow modes."""
        self._steps = deque(maxlen=max(self._steps.maxlen or 0, self._DEPTH_WHEN_HARD + 1))

    def _back_off(self, weight: float) -> None:
        self.safe_weight = weight
        self.deepen()
        self._plain_steps = self._PLAIN_STEPS if weight < self._STIFF else 0

    def _shares(self) -> list[float]:
        """Real weights with sum 1 that minimise the combined residual."""
        *earlier, last = (step.residual.view(np.float64) for step in self._steps)
        if not earlier:
            return [1.0]
        differences = np.array(earlier).T - last[:, np.newaxis]
        norms = np.linalg.norm(differences, axis=0).clip(min=np.finfo(float).tiny)
        shares = np.linalg.lstsq(differences / norms, -last, rcond=1e-8)[0] / norms
        return [*shares.tolist(), 1 - float(shares.sum())]


def history_length(mixing: Mixing) -> int:
    return mixing.depth + 1 if isinstance(mixing, AndersonMixing) else 1
