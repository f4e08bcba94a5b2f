"""A bath that is known at the first Matsubara frequencies, and continued by a fitted tail."""

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _checks
from qttparquet._baths import Origin
from qttparquet._tail import FEWEST_FREQUENCIES, ShortTableError, fit_tail
from qttparquet._types import Values


class TabulatedBath:
    """Δ(iν) from its `values` at ν = (2n+1)π/`beta` for n = 0, 1, 2, ...

    Beyond the table, Δ is a series in 1/(iν) that is fitted to the table's upper half.
    `mu` and `U` are those of the file that it was read from, or None.
    """

    mu: float | None = None
    U: float | None = None

    def __init__(self, beta: float, values: ArrayLike) -> None:
        self._beta = _checks.positive("beta", beta)
        self._values = _checked_table(values)
        self._tail = fit_tail(self._beta, self._values)
        self._origin = Origin()

    @property
    def beta(self) -> float:
        return self._beta

    @property
    def values(self) -> Values:
        return self._values

    @property
    def _beta_slack(self) -> float:
        return max(self._origin.beta_slack, 1e-9 * self._beta)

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
        values = np.where(is_tabulated, listed, self._tail(nu))
        return np.where(np.asarray(nu) > 0, values, values.conj())


def _checked_table(values: ArrayLike) -> Values:
    table = np.array(_checks.numbers("the values of a bath", values), dtype=complex)
    if table.ndim != 1:
        raise ValueError(f"a bath needs one value for each frequency, got shape {table.shape}")
    if len(table) < FEWEST_FREQUENCIES:
        raise ShortTableError(
            f"the table is too short for a tail: it has {len(table)} positive frequencies, "
            f"and needs at least {FEWEST_FREQUENCIES}"
        )
    if (table.imag > 0).any():
        n = np.flatnonzero(table.imag > 0)[0]
        raise ValueError(f"a bath needs Im Δ ≤ 0 at ν > 0, got Im Δ = {table[n].imag:g} at n = {n}")
    table.flags.writeable = False
    return table
