"""Steers a run: whether it is done, and how finely the next cycle truncates."""

import math
from dataclasses import dataclass

from qttparquet._convergence.estimate import iteration_error, rate_of_convergence, truncation_error
from qttparquet._convergence.failure import Failure, diagnose
from qttparquet._convergence.findings import Course, Findings
from qttparquet._convergence.settings import Settings

LOOSEST = 1e-3
"""The first threshold; cycles are cheap there already."""
_RAMP = 0.003
"""Threshold over residual: early cycles need not be exact, and so are cheap. At 0.01 their cuts
excite slow modes, which take more cycles to remove than were saved."""
_CORRECTED_RAMP = 0.008
"""The same where a core removes those modes."""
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
_SHORT_STEP = 0.25
"""At a lower mixing weight, a step would drown in a cut that suits the residual."""
_FASTEST_RESTART = 0.4
"""The lowest rate taken over from another run, whose own start may have been lucky."""


@dataclass(frozen=True)
class Tuning:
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
        self.earlier_cycles = 0
        """Of the same call on other boxes; they count towards `max_iterations`."""
        self.least_cycles = 0
        """That are still due, whatever the residual."""
        self.is_fragile = False
        """Whether a run that has gone far astray is lost."""
        self._error_in_box = math.inf
        self._sensitivity = sensitivity
        self._course = Course()
        self._earlier_rate: float | None = None
        self.planned_threshold = min(LOOSEST, self.allowed / _MARGIN / sensitivity)
        self.threshold = LOOSEST
        self.rate = 0.5
        self.failure: Failure | None = None

    @property
    def error_estimate(self) -> float:
        return self._error_in_box + self.box_error

    @property
    def has_converged(self) -> bool:
        return self._error_in_box <= self.allowed and not self.least_cycles

    @property
    def is_running(self) -> bool:
        return not self.has_converged and self.failure is None

    def continue_from(self, tuning: Tuning, distance: float) -> None:
        """For a start from the state of another run, about `distance` from this one's solution."""
        wanted = max(tuning.threshold, _RAMP * distance, self.planned_threshold)
        self.threshold = min(LOOSEST, wanted)
        self._earlier_rate = max(tuning.rate, _FASTEST_RESTART)

    def accept(self) -> None:
        """For a start from a state that had converged already."""
        self._error_in_box, self.least_cycles = self.allowed, 0

    def record(self, found: Findings) -> None:
        course = self._course
        course.append(found)
        self.least_cycles = max(0, self.least_cycles - 1)
        self.rate = rate_of_convergence(course, self._earlier_rate)
        noise = self._sensitivity * truncation_error(found)
        self._error_in_box = iteration_error(course, self.rate) + noise
        if not self.has_converged:
            self.failure = diagnose(
                course,
                self._settings,
                self._error_in_box,
                self.allowed,
                self.earlier_cycles,
                self.is_fragile,
            )
            self._lower_threshold(found)

    def _lower_threshold(self, found: Findings) -> None:
        """Lowers it along with the residual, and below the plan if that comes near the noise."""
        signal = found.residual * min(1, found.weight / _SHORT_STEP)
        ramp = _CORRECTED_RAMP if found.is_corrected else _RAMP
        wanted = max(ramp * signal, min(self.planned_threshold, signal / _CLEARANCE))
        wanted = max(wanted, self.threshold / _STEEPEST)
        if self._course.is_stuck(1) and signal < _NOISY_RESIDUAL * self.threshold:
            wanted = min(wanted, self.threshold / _TIGHTENING)
        self.threshold = max(min(self.threshold, wanted), self.planned_threshold / _MOST_TIGHTENING)
