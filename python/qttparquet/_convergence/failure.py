"""When a run is given up, and why."""

from enum import Enum, auto
from typing import NamedTuple

from qttparquet._convergence.estimate import truncation_error
from qttparquet._convergence.mixing import LinearMixing
from qttparquet._convergence.settings import Settings
from qttparquet._convergence.trend import Trend

_RUNAWAY = 1e3
"""A residual this many times the first has diverged, if the mixer cannot go back."""
_ABSURD = 1e20
"""A vertex this many times U ends the run, well before its powers overflow."""
_ASTRAY = 10
"""A residual that no run on its way to a solution keeps for long."""
_SMALLEST_WEIGHT = 1e-4
"""With less, no `max_iterations` that anyone would wait for could converge."""
_PATIENCE = 40
"""Cycles without a new lowest residual: time for a retreat, its plain steps and a new history."""
_LEVELLED_OFF = 0.7
"""A residual that should have halved and kept more than this has met the noise."""


class Cause(Enum):
    DIVERGED = auto()
    STALLED = auto()
    RANKS_CAPPED = auto()
    OUT_OF_CYCLES = auto()
    UNRESOLVED = auto()
    """Cones cannot hold the input, or do not fit; trains may."""
    OUT_OF_NODES = auto()


class Failure(NamedTuple):
    cause: Cause
    message: str


def diagnose(
    trend: Trend, settings: Settings, error: float, allowed: float, cycle: int, is_fragile: bool
) -> Failure | None:
    """Of a run whose `error` is still above the `allowed` one. A fragile one never comes back."""
    found, residuals = trend.last, trend.residuals
    where = f"in cycle {cycle}, at an error of {error:.1e} for tol = {settings.tol:g}"
    if symptom := _symptom_of_divergence(trend, settings, is_fragile):
        return Failure(Cause.DIVERGED, f"the iteration diverged {where}{symptom}")
    # The residual settles first, so that the last state is the best that the cap allows.
    has_settled = found.residual < allowed or trend.is_stuck(_LEVELLED_OFF)
    noise = truncation_error(found)
    if found.is_capped and noise > allowed and found.residual < 2 * noise and has_settled:
        message = f"max_bond = {settings.max_bond} stalls the iteration {where}; raise either"
        return Failure(Cause.RANKS_CAPPED, message)
    since_best = len(residuals) - 1 - residuals.index(min(residuals))
    is_linear = isinstance(settings.mixing, LinearMixing)
    if since_best > _PATIENCE + (2 / found.weight if is_linear else 0):
        message = f"the iteration stalled {where}: no lower residual for {since_best} cycles"
        return Failure(Cause.STALLED, message)
    return None


def end_of_branch(cycle: int, residual: float) -> Failure:
    return Failure(
        Cause.STALLED,
        f"Newton's method stalled in cycle {cycle}, at a residual of {residual:.1e}: no step "
        "lowers it, as beyond the end of a branch of solutions",
    )


def _symptom_of_divergence(trend: Trend, settings: Settings, is_fragile: bool) -> str | None:
    found, residuals = trend.last, trend.residuals
    is_linear = isinstance(settings.mixing, LinearMixing)
    if found.sizes.vertex > _ABSURD * found.sizes.sigma:
        return f": a vertex reached {found.sizes.vertex:.0e}"
    if (is_fragile or len(residuals) > 3 * _PATIENCE) and found.residual > _ASTRAY:
        return ": a cycle changes the vertex by many times its size"
    if is_linear and residuals[-1] > _RUNAWAY * residuals[0]:
        return "; use Anderson mixing, or less weight"
    if not is_linear and found.weight < min(_SMALLEST_WEIGHT, settings.mixing.weight):
        return f", even at a mixing weight of {found.weight:.0e}"
    return None
