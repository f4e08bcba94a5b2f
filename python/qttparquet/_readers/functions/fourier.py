"""From imaginary time to Matsubara frequencies: f(iν) = ∫ exp(iντ) f(τ) dτ, from 0 to β."""

from collections.abc import Callable, Sequence

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._readers.functions import noise, poles
from qttparquet._readers.functions.series import Series
from qttparquet._readers.source import Source
from qttparquet._support.types import Reals, Values

FEWEST_TIMES = 16
"""Every other one of them must still determine a spline."""

_DEGREE = 7
"""With it, the tests transform exact data to 1e-11 at ten steps for each unit of 1/energy."""
_NODES = 10
"""Of Gauss and Legendre: enough for a spline times a whole turn of the phase, to 1e-13."""
_FEWEST_INTERVALS, _MOST_INTERVALS = 256, 2**17
"""Each gives a frequency: enough for a tail, and no more than a fraction of a second takes."""
_COARSE = 1e-2
"""If every other time gives the transform no better, all of them give it to about 1e-3."""
_RINGING = 1e-2
"""A function of τ that came from a finite number of frequencies overshoots by up to this."""
_OFF_TAIL = 0.05
"""Where the last octave falls as 1/ν to within this, the fit of a tail accepts it."""


def transform(
    source: Source, beta: float, tau: Reals, spins: Sequence[Values], line: int = 0
) -> list[Series]:
    """Of a function that is negative, as Δ(τ) and G(τ) are."""
    if len(tau) < FEWEST_TIMES:
        raise source.error(f"a function of τ needs {FEWEST_TIMES} times, got {len(tau)}", line)
    if not 0 < beta < np.inf:
        raise source.error(f"β must be positive and finite, got {beta}", line)
    for values in spins:
        _require_negative(source, tau, values, line)
    if not np.allclose(np.diff(tau), tau[1] - tau[0], 1e-6, 0):
        count = poles.table_length(beta, poles.fitted(beta, tau, spins[0].real)[0])
        return [_with_error(_of_poles, beta, tau, values.real, count, line) for values in spins]
    count = int(np.clip(round(beta / (tau[1] - tau[0])), _FEWEST_INTERVALS, _MOST_INTERVALS))
    while count < _MOST_INTERVALS and not _has_tail(_of_spline(beta, tau, spins[0].real, count)):
        count *= 2
    return [_with_error(_of_spline, beta, tau, values.real, count, line) for values in spins]


def _require_negative(source: Source, tau: Reals, values: Values, line: int) -> None:
    allowed = _RINGING * np.abs(values).max() + noise.SIGNIFICANT * noise.scatter(values)
    for excess, fault in ((values.real, "positive, and so acausal"), (abs(values.imag), "complex")):
        if (excess > allowed).any():
            i = np.argmax(excess > allowed)
            raise source.error(f"the function is {fault} at τ = {tau[i]:g}: {values[i]:.6g}", line)


def _has_tail(values: Values) -> bool:
    middle, last = values.imag[[len(values) // 2, -1]]
    return bool(abs(middle - 2 * last) <= _OFF_TAIL * abs(middle))


def _with_error(
    method: Callable[[float, Reals, Reals, int], Values],
    beta: float,
    tau: Reals,
    values: Reals,
    count: int,
    line: int,
) -> Series:
    """That is the change if every other time is left out."""
    transformed = method(beta, tau, values, count)
    fewer = np.union1d(np.arange(0, len(tau), 2), [len(tau) - 1])
    change = np.abs(method(beta, tau[fewer], values[fewer], count) - transformed)
    error, size = np.maximum.accumulate(change), np.abs(transformed).max()  # one may be 0 by chance
    series = Series(beta, transformed, error, np.full(count, line))
    if error[-1] <= _COARSE * size:
        return series
    doubt = (
        f"{len(tau)} times are too few or too noisy for this function of τ: with every other "
        f"one, its transform changes by {error[-1] / size:.0%}"
    )
    return series._replace(doubts=(doubt,))


def _of_poles(beta: float, tau: Reals, values: Reals, count: int) -> Values:
    """For uneven times, between which a spline magnifies the rounding of those that crowd."""
    omega, weights = poles.fitted(beta, tau, values)
    return poles.kernel_of_frequencies(beta, omega, np.arange(count)) @ weights


def _of_spline(beta: float, tau: Reals, values: Reals, count: int) -> Values:
    """At `count` frequencies, by a quadrature on as many intervals.

    The integral of a spline has the jump at τ = 0 and the kinks there, which make the tail.
    """
    from scipy.interpolate import make_interp_spline  # slow to load, and seldom needed

    spline = make_interp_spline(tau, values, _DEGREE)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    step, j = beta / count, np.arange(count)
    offsets = step * (nodes[:, np.newaxis] + 1) / 2
    sums = np.fft.ifft(spline(step * j + offsets) * np.exp(1j * np.pi * j / count), norm="forward")
    return np.asarray(step / 2 * weights @ (sums * np.exp(1j * fermionic(j, beta) * offsets)))
