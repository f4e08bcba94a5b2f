"""The discrete Lehmann representation: f(iν) = Σ c_l / (iν - ω_l), on poles that a file names.

Kaye, Chen and Parcollet, Phys. Rev. B 105, 235115.
"""

import math

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._readers.functions import noise
from qttparquet._readers.functions.series import Series
from qttparquet._readers.source import Source
from qttparquet._support.types import Reals, Values

_FEWEST, _MOST = 256, 2**17
"""Frequencies of the table. Between these, it reaches 4π times the outermost pole."""
_POLES_PER_E_FOLD = 8
"""In |ω|; at this spacing, a pole between two others is their sum to round-off."""
_AS_GOOD = 2
"""A misfit within this factor of the least is noise, which higher poles would only chase."""
_ERROR_OVER_EPSILON = 10
"""Between its nodes, the representation is about this much worse than the ε it was built for."""


def kernel_of_times(beta: float, poles: Reals, tau: Reals) -> Reals:
    return np.asarray(-np.exp(-np.outer(tau, poles) - np.logaddexp(0, -beta * poles)))


def kernel_of_frequencies(beta: float, poles: Reals, n: Values) -> Values:
    return 1 / (1j * fermionic(n, beta)[:, np.newaxis] - poles)


def fitted(beta: float, tau: Reals, values: Reals) -> tuple[Reals, Reals]:
    """The poles and weights of the narrowest spectrum that fits a function at any times."""
    cutoff = max(np.median(noise.rounding(values)) / np.abs(values).max(), 1e-14)
    fits = []
    for octaves in range(1, math.ceil(math.log2(min(beta / np.diff(tau).min(), _MOST))) + 1):
        reach = math.asinh(2**octaves)
        poles = np.sinh(np.linspace(-reach, reach, int(2 * _POLES_PER_E_FOLD * reach) | 1)) / beta
        kernel = kernel_of_times(beta, poles, tau)
        weights: Reals = np.linalg.lstsq(kernel, values, cutoff / len(tau))[0].astype(float)
        fits.append((np.linalg.norm(kernel @ weights - values), poles, weights))
    least = max(min(fit[0] for fit in fits), cutoff * np.linalg.norm(values) / _AS_GOOD)
    return next((poles, weights) for misfit, poles, weights in fits if misfit <= _AS_GOOD * least)


def table_length(beta: float, poles: Reals) -> int:
    return int(np.clip(2 * beta * np.abs(poles).max(), _FEWEST, _MOST))


def tabulated(
    source: Source, beta: float, poles: Reals, kernel: Values, values: Values, epsilon: float
) -> Series:
    """From `values` = `kernel` c. The c are ill-conditioned, but the function is not."""
    if len(values) != len(kernel):
        raise source.error(f"a function has {len(values)} values on {len(kernel)} nodes")
    rows = np.abs(kernel).max(axis=1)
    weights = np.linalg.lstsq(kernel / rows[:, np.newaxis], values / rows, np.finfo(float).eps)[0]
    n = np.arange(table_length(beta, poles))
    halves = (kernel_of_frequencies(beta, poles, x) @ weights for x in (-1 - n[::-1], n))
    negative, positive = (Series.of(source, beta, x) for x in halves)
    odd = (positive.values - negative.values[::-1].conj()) / 2
    error = _ERROR_OVER_EPSILON * epsilon * np.abs(positive.values) + np.abs(odd)
    return positive._replace(values=positive.values - odd, error=error)
