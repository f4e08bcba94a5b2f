"""A bath that is known at the first Matsubara frequencies, and continued by a fitted tail."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _checks
from qttparquet._matsubara import fermionic
from qttparquet._types import Reals, Values

FEWEST_FREQUENCIES = 12

# The powers of 1/ν in ever longer tails. A constant in the real part is a shift of the level.
_REAL_POWERS = ([2], [2, 0], [2, 4], [2, 4, 0], [2, 4, 6], [2, 4, 6, 0], [2, 4, 6, 8])
_IMAGINARY_POWERS = ([1], [1, 3], [1, 3, 5], [1, 3, 5, 7])


class TabulatedBath:
    """Δ(iν) from its `values` at ν = (2n+1)π/`beta` for n = 0, 1, 2, ...

    Beyond the table, Δ is a series in 1/(iν) that is fitted to the table's upper half.
    """

    mu = None

    def __init__(self, beta: float, values: ArrayLike) -> None:
        self._beta = _checks.positive("beta", beta)
        self._values = _checked_table(values)
        self._beta_slack = 1e-9 * self._beta
        self._source = ""
        start = len(self._values) // 2
        self._lowest_fitted = float(fermionic(start, self._beta))
        x = self._lowest_fitted / fermionic(np.arange(start, len(self._values)), self._beta)
        upper = self._values[start:]
        self._require_asymptotic(x, upper.imag)
        self._tail = _best_fit(x, upper.real, _REAL_POWERS) + 1j * _best_fit(
            x, upper.imag, _IMAGINARY_POWERS
        )

    @property
    def beta(self) -> float:
        return self._beta

    @property
    def values(self) -> Values:
        return self._values

    def __repr__(self) -> str:
        return f"<TabulatedBath: {len(self._values)} frequencies at beta={self._beta:g}>"

    def __call__(self, nu: ArrayLike) -> Values:
        """At Matsubara frequencies of its β, or at any beyond the table."""
        position = (np.abs(nu) * self._beta / np.pi - 1) / 2
        n = np.round(position)
        is_tabulated = n < len(self._values)
        if (
            wrong := is_tabulated
            & (np.abs(position - n) > 1e-3 + n * self._beta_slack / self._beta)
        ).any():
            raise ValueError(
                f"ν = {np.asarray(nu)[wrong].flat[0]:g} is no Matsubara frequency of the "
                f"table's beta = {self._beta:g}"
            )
        listed = self._values[np.where(is_tabulated, n, 0).astype(np.int64)]
        values = np.where(is_tabulated, listed, self._tail(self._lowest_fitted / np.abs(nu)))
        return np.where(np.asarray(nu) > 0, values, values.conj())

    def _from(self, source: str, beta_slack: float = 0) -> Self:
        """Notes its file and line, and how far from `beta` its frequencies allow β to be."""
        self._source = source
        self._beta_slack = max(self._beta_slack, beta_slack)
        return self

    def _require_asymptotic(self, x: Reals, imaginary: Reals) -> None:
        first, third = np.linalg.lstsq(x[:, np.newaxis] ** [1, 3], imaginary)[0]
        highest = self._lowest_fitted / x[-1]
        # In a table of few digits the fit is mostly noise, but then too small to change G.
        if abs(third) > 0.25 * abs(first) and abs(third) * x[-1] ** 3 > 1e-5 * highest:
            raise ValueError(
                f"the table is too short for a tail: at its end, ν = {highest:.4g}, Im Δ does not "
                "yet fall as 1/ν; it must reach well beyond the edges of the band"
            )


def _checked_table(values: ArrayLike) -> Values:
    table = np.array(_checks.numbers("the values of a bath", values), dtype=complex)
    if table.ndim != 1:
        raise ValueError(f"a bath needs one value for each frequency, got shape {table.shape}")
    if len(table) < FEWEST_FREQUENCIES:
        raise ValueError(
            f"the table is too short for a tail: it has {len(table)} positive frequencies, "
            f"and needs at least {FEWEST_FREQUENCIES}"
        )
    if (table.imag > 0).any():
        n = np.flatnonzero(table.imag > 0)[0]
        raise ValueError(f"a bath needs Im Δ ≤ 0 at ν > 0, got Im Δ = {table[n].imag:g} at n = {n}")
    table.flags.writeable = False
    return table


def _best_fit(x: Reals, y: Reals, candidates: tuple[list[int], ...]) -> np.polynomial.Polynomial:
    """Each further term must halve the misfit, so that noise is not extrapolated.

    A constant never fades, and so must do ten times better still.
    """
    fits = [np.polynomial.Polynomial.fit(x, y, powers, domain=[]) for powers in candidates]
    scores = [
        np.linalg.norm(fit(x) - y) * 2 ** len(p) * (10 if 0 in p else 1)
        for fit, p in zip(fits, candidates, strict=True)
    ]
    return fits[int(np.argmin(scores))]
