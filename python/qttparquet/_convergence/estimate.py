"""How far a state lies from the solution on its box, in the units of `tol`.

The calibration of the benchmarks measures the true error against this. Run it after any change.
"""

from qttparquet._convergence.trend import Observation, Trend

_NOISE = 10
"""The error that truncation leaves in a state, over the largest error of one cut."""
_NOISE_OF_RANK_ZERO, _RANK_PER_NOISE = 4, 3
"""At low ranks there are fewer cuts to add up, and that factor is only 4 + rank/3."""
_NOISE_IN_RESIDUAL = _NOISE / 3
"""A residual sees only the cuts of one cycle, at the probes alone."""
_MOST_AMPLIFICATION = 10
"""Bounds the error over the residual, where noise hides the rate of convergence."""
_HIDDEN_MODES = 2
"""Mixing removes the fast modes first, so the error that is left lies in slower ones than the
residuals have shown. Without this factor it passed the estimate in 20 of 522 random runs."""
_SLOW_DRIFT = 1.5
"""The error of a mode that falls by 0.78 in a cycle, over the way it went in the last two."""
_RATE_MARGIN = 4
"""A cycle is trusted to lower the error only by this much less than it lowered the residual."""
_EARLIER_CYCLES = 3
"""For how many cycles the rate of an earlier run counts: as many as it takes to measure one."""


def truncation_error(found: Observation) -> float:
    return found.worst_truncation * min(_NOISE, _NOISE_OF_RANK_ZERO + found.rank / _RANK_PER_NOISE)


def iteration_error(trend: Trend, rate: float) -> float:
    """The sum of the steps to come, were they to shrink as the residuals lately have."""
    *earlier, found = trend.recent
    step = max(found.step, rate * earlier[-1].step if earlier else 0)  # a short one may be luck
    # That is the error of the old state. Only at weak coupling is the new one surely better.
    gain = min(1, _RATE_MARGIN * rate)
    error = max(found.residual, step, step * rate / (1 - rate)) * gain
    signal = _signal(found, error)
    drift = found.moved[1] * gain**2 if earlier else 0
    return max(_HIDDEN_MODES * max(error, _amplification(trend) * signal), _SLOW_DRIFT * drift)


def rate_of_convergence(trend: Trend, earlier_rate: float | None) -> float:
    """The factor by which a cycle lowers the residual, over the second half of the run."""
    found, residuals, lag = trend.last, trend.residuals, len(trend.residuals) // 2
    fall = residuals[-1] / residuals[-1 - lag]
    if earlier_rate is not None:
        rate = (fall * earlier_rate**_EARLIER_CYCLES) ** (1 / (lag + _EARLIER_CYCLES))
    else:  # the first residual is the second order of the vertex over the first
        rate = fall ** (1 / lag) if lag else 2 * found.residual
    if len(residuals) < _EARLIER_CYCLES:
        rate = max(rate, 1 - found.weight)
    return float(min(rate, 1 - found.weight / _MOST_AMPLIFICATION))


def _signal(found: Observation, error: float) -> float:
    """Noise is counted apart, and is not what the slow modes magnify."""
    return min(error, found.residual) - _NOISE_IN_RESIDUAL * found.worst_truncation


def _amplification(trend: Trend) -> float:
    """How much further recent states went on to move than their residuals suggested."""
    pairs = zip(trend.last.moved, reversed(trend.recent), strict=True)
    return max([1.0, *(moved / found.residual for moved, found in pairs if found.residual)])
