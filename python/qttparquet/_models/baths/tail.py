"""The series in 1/ν that continues a function beyond its table."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from qttparquet._domain.matsubara import fermionic
from qttparquet._support.types import Reals, Values

FEWEST_FREQUENCIES = 12
"""The upper half must have more points than the longest series has terms."""

# The powers of 1/ν in ever longer tails. A constant in the real part is a shift of the level.
_REAL_POWERS = ([2], [2, 0], [2, 4], [2, 4, 0], [2, 4, 6], [2, 4, 6, 0], [2, 4, 6, 8])
_IMAGINARY_POWERS = ([1], [1, 3], [1, 3, 5], [1, 3, 5, 7])
_POWERS_WITH_CONSTANT = ([0], [0, 2], [0, 2, 4], [0, 2, 4, 6], [0, 2, 4, 6, 8])

_MOST_FITTED = 2**14
"""More frequencies would only take longer."""
_MOST_CURVATURE = 0.25
"""The term in 1/ν³ over that in 1/ν; a level at half the frequency gives this much."""
_MOST_DRIFT = 1e-3
"""In units of ν, so that it is also the relative change of G at the end of the table."""
_NEGLIGIBLE = 1e-5
"""The same for a term in 1/ν³ that may be wrong: a tenth of the default `tol`."""
_NOISE_MARGIN = 4
"""In standard errors, which noise alone passes in one table of 10^4."""
_OCTAVES = 4
"""Tried for a limit; further down, few tables still lie beyond their band."""
_AGREEMENT, _SLACK = 10, 4
"""In spreads of a fit, which understate its error: to agree with the top octave, or a model."""
_TRIED_OCTAVES = 24
"""Log-spaced, so that several fall within each octave of a table of thousands."""


class ShortTableError(ValueError):
    """The table ends before its tail begins."""


@dataclass(frozen=True)
class Tail:
    unit: float
    """The lowest frequency of the fit."""
    series: Polynomial
    """In unit/ν."""

    def __call__(self, nu: ArrayLike) -> Values:
        return np.asarray(self.series(self.unit / np.abs(nu)))


def fit_tail(beta: float, values: Values) -> Tail:
    """To the upper half of the table; or, if that drifts, to the octave that is nearest to 1/ν."""
    nu = fermionic(np.arange(len(values)), beta)
    first, third, error = _leading_terms(nu, values.imag)
    if third <= _MOST_CURVATURE * first:
        return _fit(nu, values)
    ends = np.geomspace(FEWEST_FREQUENCIES, len(nu), _TRIED_OCTAVES).astype(int).tolist()
    curvature, end = min((_curvature(nu[:end], values.imag[:end]), end) for end in ends)
    if curvature < _MOST_CURVATURE / 2:
        tail = _fit(nu[:end], values[:end])
        if np.abs(tail(nu[end:]) - values[end:]).max(initial=0) < _MOST_DRIFT * nu[-1]:
            return tail
    # In a table of few digits the fit is mostly rounding, but then too small to change G.
    is_negligible = third * (nu[len(nu) // 2] / nu[-1]) ** 3 <= _NEGLIGIBLE * nu[-1]
    if is_negligible or third <= _MOST_CURVATURE * first + _NOISE_MARGIN * error:
        return _fit(nu, values)
    raise ShortTableError(
        f"the table is too short for a tail: at its end, ν = {nu[-1]:.4g}, Im Δ does not "
        "yet fall as 1/ν; it must reach well beyond the edges of the band"
    )


def _limit(nu: Reals, real: Reals) -> float:
    return float(_best_fit(*_upper_half(nu, real), _POWERS_WITH_CONSTANT)(0))


def limit_at_infinity(nu: Reals, real: Reals) -> tuple[float, float]:
    """Of a function that is even in 1/ν, with its error. Noise grows with ν, so the octave counts
    in which the fit is steadiest.
    """
    fits = []
    for halvings in range(_OCTAVES):
        end = max(len(nu) >> halvings, FEWEST_FREQUENCIES)
        value, lower = (_limit(nu[:n], real[:n]) for n in (end, max(3 * end // 4, 10)))
        fits.append((abs(value - lower), value))
    # Below the edges of the band, a fit may be steady and yet wrong.
    top_spread, top = fits[0]
    spread, value = min(fit for fit in fits if abs(fit[1] - top) <= _AGREEMENT * top_spread)
    return value, _SLACK * spread


def _upper_half(nu: Reals, values: Values) -> tuple[Reals, Values]:
    """The variable of the series, which falls from 1 to ½, and the values there."""
    start = len(nu) // 2
    chosen = slice(start, None, 1 + start // _MOST_FITTED)
    return nu[start] / nu[chosen], values[chosen]


def _fit(nu: Reals, values: Values) -> Tail:
    x, upper = _upper_half(nu, values)
    real = _best_fit(x, upper.real, _REAL_POWERS)
    return Tail(float(nu[len(nu) // 2]), real + 1j * _best_fit(x, upper.imag, _IMAGINARY_POWERS))


def _leading_terms(nu: Reals, imaginary: Reals) -> tuple[float, float, float]:
    """The moduli of the terms in 1/ν and 1/ν³, and the standard error of the second."""
    x, upper = _upper_half(nu, imaginary)
    weights = np.linalg.pinv(x[:, np.newaxis] ** [1, 3])
    first, third = np.abs(weights @ upper)
    noise = np.sqrt(np.mean(np.diff(upper, 4) ** 2) / 70)  # 70 = 1 + 4² + 6² + 4² + 1
    return first, third, float(noise * np.linalg.norm(weights[1]))


def _curvature(nu: Reals, imaginary: Reals) -> float:
    first, third, error = _leading_terms(nu, imaginary)
    return (third + error) / first if first else np.inf


def _best_fit(x: Reals, y: Reals, candidates: tuple[list[int], ...]) -> Polynomial:
    """Each further term must halve the misfit, so that noise is not extrapolated.

    A constant never fades, and so must do ten times better still.
    """
    fits = [Polynomial.fit(x, y, powers, domain=[]) for powers in candidates]
    scores = [
        np.linalg.norm(fit(x) - y) * 2 ** len(p) * (10 if 0 in p else 1)
        for fit, p in zip(fits, candidates, strict=True)
    ]
    return fits[int(np.argmin(scores))]
