"""Steers a run: whether it is done, and how finely the next cycle truncates."""

import math
from dataclasses import dataclass

from qttparquet._convergence.estimate import iteration_error, rate_of_convergence, truncation_error
from qttparquet._convergence.failure import Failure, diagnose
from qttparquet._convergence.settings import Settings
from qttparquet._convergence.trend import Observation, Trend

LOOSEST = 1e-3
"""The first threshold; cycles are cheap there already."""
_RAMP = 0.003
"""Threshold over residual: early cycles need not be exact, and so are cheap. At 0.01 their cuts
excite slow modes, which take more cycles to remove than were saved."""
_STEEPEST = 4
"""Fall of the threshold in one cycle. After a steeper one, the noise of the state becomes rank."""
_MARGIN = 25
"""Allowed error over the final threshold, so that the noise takes less than half of it."""
_CLEARANCE = 18
"""The least residual over threshold; noise alone makes a residual of about 10 thresholds."""
_NOISY_RESIDUAL = 60
"""Up to this many thresholds, a residual that stops falling is put down to truncation."""
_TIGHTENING = 1.5
"""Of the threshold in each such cycle; small, since ranks soar after a sudden drop."""
_MOST_TIGHTENING = 30
"""Below the planned threshold. A residual that still stands is no noise, and ranks would soar."""
_MAGNIFIED = 3
"""At strong coupling, a cycle makes this much of the noise in its start."""
_SHORT_STEP = 0.25
"""At a lower mixing weight, a step would drown in a cut that suits the residual."""
_FASTEST_RESTART = 0.4
"""The lowest rate taken over from another run, whose own start may have been lucky."""


@dataclass(frozen=True)
class Restart:
    """What a run has learnt that one which continues it can use."""

    threshold: float
    rate: float
    """The factor by which a cycle lowered the residual."""
    safe_weight: float
    """To which the mixer had backed off."""


class Control:
    def __init__(
        self, settings: Settings, box_error: float, counts_box_error: bool, sensitivity: float
    ) -> None:
        self._settings = settings
        self.box_error = box_error
        self.allowed = settings.tol - (box_error if counts_box_error else 0)
        """The error on its box at which the run stops."""
        self.caution = 1.0
        """Times the error of the iteration that its residuals suggest."""
        self._error_in_box = math.inf
        self._sensitivity = sensitivity
        self._trend = Trend()
        self._earlier_rate: float | None = None
        self.planned_threshold = min(LOOSEST, self.allowed / _MARGIN / sensitivity)
        self.threshold = LOOSEST
        self.rate = 0.5

    @property
    def error_estimate(self) -> float:
        return self._error_in_box + self.box_error

    @property
    def has_converged(self) -> bool:
        return self._error_in_box <= self.allowed

    def continue_from(self, restart: Restart, distance: float) -> None:
        """For a start from the state of another run, about `distance` from this one's solution."""
        wanted = max(restart.threshold, _RAMP * distance, self.planned_threshold)
        self.threshold = min(LOOSEST, wanted)
        self._earlier_rate = max(restart.rate, _FASTEST_RESTART)

    def accept(self) -> None:
        """For a start from a state that had converged already."""
        self._error_in_box = self.allowed

    def record(self, found: Observation) -> None:
        trend = self._trend
        trend.append(found)
        self.rate = rate_of_convergence(trend, self._earlier_rate)
        if found.known_error is None:
            noise = self._sensitivity * truncation_error(found)
            self._error_in_box = self.caution * iteration_error(trend, self.rate) + noise
        else:  # the equations on the box must agree; unless it was asked for, its error is gone
            is_gone = not self._settings.box_is_fixed
            error = max(found.known_error, found.residual / _MAGNIFIED)
            self._error_in_box = error - is_gone * self.box_error

    def diagnosis(self, cycle: int, is_fragile: bool) -> Failure | None:
        error = self._error_in_box
        return diagnose(self._trend, self._settings, error, self.allowed, cycle, is_fragile)

    def lower_threshold(self) -> None:
        """Along with the residual, and below the plan if that comes near the noise."""
        found = self._trend.last
        signal = found.residual * min(1, found.weight / _SHORT_STEP)
        wanted = max(_RAMP * signal, min(self.planned_threshold, signal / _CLEARANCE))
        wanted = max(wanted, self.threshold / _STEEPEST)
        is_noise = self._trend.is_stuck(1) and signal < _NOISY_RESIDUAL * self.threshold
        if found.known_error is not None:  # then all that is left is noise
            wanted = self.threshold * min(self._settings.tol / found.known_error, 1) / _TIGHTENING
        elif is_noise:
            wanted = min(wanted, self.threshold / _TIGHTENING)
        self.threshold = max(min(self.threshold, wanted), self.planned_threshold / _MOST_TIGHTENING)
