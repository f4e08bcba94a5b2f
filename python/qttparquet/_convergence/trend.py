"""What the cycles of a run have shown so far."""

import math
import sys
from collections import deque
from dataclasses import dataclass

from qttparquet._parquet.precision import Sizes

RECENT_CYCLES = 4
"""Long enough for a slow mode to show as a drift; older states are too far away to tell."""
_STEPS_TO_HALVE = 3
"""Full steps in which any run that is getting somewhere halves its residual."""


@dataclass(frozen=True)
class Observation:
    """What one cycle showed. Distances are in the units of `tol`."""

    residual: float
    """From the old state to what the equations made of it."""
    moved: tuple[float, ...]
    """To the next state, from the old one and from those of the cycles before it."""
    sizes: Sizes
    """The units of the distances."""
    worst_truncation: float
    """The largest error that one truncation made."""
    rank: int
    """The largest bond dimension of Φ."""
    is_capped: bool
    """Whether `max_bond` kept some tensor from meeting its threshold."""
    weight: float
    """Of the mixer."""
    known_error: float | None = None
    """Of the next state from the solution on all frequencies, if cones have that."""

    @property
    def step(self) -> float:
        return self.moved[0]


class Trend:
    def __init__(self) -> None:
        self.recent: deque[Observation] = deque(maxlen=RECENT_CYCLES)
        self.residuals: list[float] = []
        """Of all cycles. They are absolute, because the unit runs away too when a run diverges."""

    def append(self, found: Observation) -> None:
        self.residuals.append(max(found.residual * found.sizes.vertex, sys.float_info.min))
        self.recent.append(found)

    @property
    def last(self) -> Observation:
        return self.recent[-1]

    def is_stuck(self, factor: float) -> bool:
        """Whether the residual fell to no less than `factor`, while it should have halved."""
        lag, residuals = math.ceil(_STEPS_TO_HALVE / self.last.weight), self.residuals
        return len(residuals) > lag and residuals[-1] > factor * residuals[-1 - lag]
