"""Judges each cycle: how large the error is, how finely to truncate next, and when to give up."""

import math
import sys
from collections import deque
from dataclasses import dataclass

from qttparquet._mixing import LinearMixing
from qttparquet._precision import Sizes
from qttparquet._settings import Settings

_LOOSEST = 1e-3
_RAMP = 0.003
"""Threshold over residual: early cycles need not be exact, and so are cheap. At 0.01 their cuts
excite slow modes, which take more cycles to remove than were saved."""
_MARGIN = 25
"""Allowed error over the final threshold."""
_NOISE = 10
"""The error that truncation leaves in a state, over the largest error of one cut."""
_CLEARANCE = 18
"""The least residual over threshold; noise alone makes a residual of about 10 thresholds."""
_NOISY_RESIDUAL = 60
"""Up to this many thresholds, a residual that stops falling is put down to truncation."""
_MOST_TIGHTENING = 30
_MOST_AMPLIFICATION = 10
"""Bounds the error over the residual, where noise hides the rate of convergence."""
_HIDDEN_MODES = 2
"""Mixing removes the fast modes first, so the error that is left lies in slower ones than the
residuals have shown. Without this factor it passed the estimate in 20 of 522 random runs."""
_SLOW_DRIFT = 1.5
"""The error of a mode that falls by 0.78 in a cycle, over the way it went in the last two."""
RECENT_CYCLES = 4
_EARLIER_CYCLES = 3
"""For how many cycles the rate of an earlier run counts."""
_FASTEST_RESTART = 0.4
_RUNAWAY = 1e3
"""A residual this many times the first has diverged."""
_ABSURD = 1e20
"""A vertex this many times U ends the run, well before its powers overflow."""
_ASTRAY = 10
"""A residual that no run on its way to a solution keeps for long."""
_DIVERGED = "the iteration diverged"
_SMALLEST_WEIGHT = 1e-4
_PATIENCE = 40
"""Cycles without a new lowest residual before a run counts as stalled."""


@dataclass(frozen=True)
class Findings:
    """What one cycle showed. Distances are in the units of `tol`."""

    residual: float
    """From the old state to what the equations made of it."""
    moved: tuple[float, ...]
    """To the next state, from the old one and from those of the cycles before it."""
    sizes: Sizes
    """The units of the distances."""
    worst_cut: float
    """The largest error that one truncation made."""
    rank: int
    """The largest bond dimension of Φ."""
    is_capped: bool
    """Whether `max_bond` kept some tensor from meeting its threshold."""
    weight: float
    """Of the mixer."""

    @property
    def step(self) -> float:
        return self.moved[0]


@dataclass(frozen=True)
class Pace:
    """What a run has learnt that one which continues it can use."""

    threshold: float
    rate: float
    """The factor by which a cycle lowered the residual."""
    safe_weight: float
    """To which the mixer had backed off."""


class Control:
    def __init__(self, settings: Settings, box_error: float) -> None:
        self._settings = settings
        self._box_error = box_error
        self._allowed = settings.tol - (0 if settings.box_is_fixed else box_error)
        self.planned_threshold = min(_LOOSEST, self._allowed / _MARGIN)
        self.threshold = _LOOSEST
        self.failure: str | None = None
        """Why the run cannot go on."""
        self._own_error = math.inf
        self._recent: deque[Findings] = deque(maxlen=RECENT_CYCLES)
        self._earlier_rate: float | None = None
        self.rate = 0.5
        self._residuals: list[float] = []
        """Absolute, because the unit runs away too when a run diverges."""

    @property
    def error_estimate(self) -> float:
        return self._own_error + self._box_error

    @property
    def has_converged(self) -> bool:
        return self._own_error <= self._allowed

    @property
    def has_diverged(self) -> bool:
        return self.failure is not None and self.failure.startswith(_DIVERGED)

    def continue_from(self, pace: Pace, distance: float) -> None:
        """For a start from the state of another run, about `distance` from this one's solution."""
        self.threshold = min(
            _LOOSEST, max(pace.threshold, _RAMP * distance, self.planned_threshold)
        )
        self._earlier_rate = max(pace.rate, _FASTEST_RESTART)

    def accept(self) -> None:
        """For a start from a state that had converged already."""
        self._own_error = self._allowed

    def record(self, found: Findings) -> None:
        self._residuals.append(max(found.residual * found.sizes.vertex, sys.float_info.min))
        self._recent.append(found)
        noise = found.worst_cut * min(_NOISE, 4 + found.rank / 3)  # few ranks, few cuts to add up
        self._own_error = self._iteration_error(found) + noise
        if not self.has_converged:
            self.failure = self._diagnose(found, noise)
            self._lower_threshold(found)

    def _iteration_error(self, found: Findings) -> float:
        """The sum of the steps to come, were they to shrink as the residuals lately have."""
        rate = self.rate = self._rate(found)
        *earlier, _ = self._recent
        step = max(found.step, rate * earlier[-1].step if earlier else 0)  # a short one may be luck
        # That is the error of the old state. Only at weak coupling is the new one surely better.
        gain = min(1, 4 * rate)
        error = max(found.residual, step, step * rate / (1 - rate)) * gain
        # Noise is counted apart, and is not what the slow modes magnify.
        signal = min(error, found.residual) - _NOISE / 3 * found.worst_cut
        drift = found.moved[1] * gain**2 if earlier else 0
        return max(_HIDDEN_MODES * max(error, self._amplification() * signal), _SLOW_DRIFT * drift)

    def _amplification(self) -> float:
        """How much further recent states went on to move than their residuals suggested."""
        pairs = zip(self._recent[-1].moved, reversed(self._recent), strict=True)
        return max([1.0, *(moved / found.residual for moved, found in pairs if found.residual)])

    def _rate(self, found: Findings) -> float:
        """The factor by which a cycle lowers the residual."""
        residuals, lag = self._residuals, len(self._residuals) // 2
        fall = residuals[-1] / residuals[-1 - lag]
        if self._earlier_rate is not None:
            rate = (fall * self._earlier_rate**_EARLIER_CYCLES) ** (1 / (lag + _EARLIER_CYCLES))
        else:  # the first residual is the second order of the vertex over the first
            rate = fall ** (1 / lag) if lag else 2 * found.residual
        if len(residuals) < 3:
            rate = max(rate, 1 - found.weight)
        return float(min(rate, 1 - found.weight / _MOST_AMPLIFICATION))

    def _lower_threshold(self, found: Findings) -> None:
        """Lowers it along with the residual, and below the plan if that comes near the noise."""
        # A small step must not drown in the cut that follows it.
        signal = found.residual * min(1, 4 * found.weight)
        wanted = max(_RAMP * signal, min(self.planned_threshold, signal / _CLEARANCE))
        if self._is_stuck(found, 1) and signal < _NOISY_RESIDUAL * self.threshold:
            wanted = min(wanted, self.threshold / 1.5)
        self.threshold = max(min(self.threshold, wanted), self.planned_threshold / _MOST_TIGHTENING)

    def _is_stuck(self, found: Findings, factor: float) -> bool:
        lag = math.ceil(3 / found.weight)  # the cycles in which mixing should halve the residual
        return (
            len(self._residuals) > lag and self._residuals[-1] > factor * self._residuals[-1 - lag]
        )

    def _diagnose(self, found: Findings, noise: float) -> str | None:
        settings, residuals = self._settings, self._residuals
        is_linear = isinstance(settings.mixing, LinearMixing)
        where = f"in cycle {len(residuals)}, at an error of {self._own_error:.1e}"
        where += f" for tol = {settings.tol:g}"
        if found.sizes.vertex > _ABSURD * found.sizes.sigma:
            return f"{_DIVERGED} {where}: a vertex reached {found.sizes.vertex:.0e}"
        if len(residuals) > 3 * _PATIENCE and found.residual > _ASTRAY:
            return f"{_DIVERGED} {where}: a cycle still changes the vertex by many times its size"
        if is_linear and residuals[-1] > _RUNAWAY * residuals[0]:
            return f"{_DIVERGED} {where}; use Anderson mixing, or less weight"
        if not is_linear and found.weight < min(_SMALLEST_WEIGHT, settings.mixing.weight):
            return f"{_DIVERGED} {where}, even at a mixing weight of {found.weight:.0e}"
        # The residual settles first, so that the last state is the best that the cap allows.
        has_settled = found.residual < self._allowed or self._is_stuck(found, 0.7)
        if found.is_capped and noise > self._allowed and found.residual < 2 * noise and has_settled:
            return f"max_bond = {settings.max_bond} stalls the iteration {where}; raise either"
        since_best = len(residuals) - 1 - residuals.index(min(residuals))
        if since_best > _PATIENCE + (2 / found.weight if is_linear else 0):
            return f"the iteration stalled {where}: no lower residual for {since_best} cycles"
        if len(residuals) >= settings.max_iterations:
            return f"max_iterations = {settings.max_iterations} ended the run {where}"
        return None
