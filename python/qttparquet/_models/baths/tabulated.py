"""A bath that is known at the first Matsubara frequencies, and continued by a fitted tail."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._models.baths.combinations import assembled, seen_by_combinations
from qttparquet._models.baths.origin import Traceable, origin_of
from qttparquet._models.baths.tail import FEWEST_FREQUENCIES, ShortTableError, fit_tail
from qttparquet._support import checks
from qttparquet._support.types import Values

SAME_BETA = 1e-9
"""Relative: a β that was printed with ten digits is still the same."""
_POSITION_SLACK = 1e-3
"""In steps of the index: room for rounding, and far from the next frequency."""


class TabulatedBath(Traceable):
    """Δ(iν) from a table of the first positive Matsubara frequencies.

    Beyond the table, Δ is a series in 1/(iν) that is fitted to the table's upper half.

    Args:
        beta: The inverse temperature. A model must have the same.
        values: Δ at ν = (2n+1)π/β for n = 0, 1, 2, ...; at least 12 of them. For several
            orbitals each is a symmetric matrix.

    Raises:
        ValueError: If Im Δ > 0 somewhere, or the table ends before Δ falls as 1/ν.

    Example:
        >>> import numpy as np
        >>> import qttparquet as qp
        >>> nu = (2 * np.arange(100) + 1) * np.pi / 10
        >>> bath = qp.TabulatedBath(beta=10, values=0.25 / (1j * nu - 0.3))
        >>> print(f"{bath(1e4).imag:.3e}")  # from the tail
        -2.500e-05
    """

    mu: Any = None
    """The chemical potential, -level, of its file, which may be a matrix; or None."""
    U: Any = None
    """The interaction of that file, as a number or as u[a, b, c, d]; or None."""

    def __init__(self, beta: float, values: ArrayLike) -> None:
        self._beta = checks.positive("beta", beta)
        self._values = _checked_table(values)
        if self._values.ndim == 1:
            self._tail = fit_tail(self._beta, self._values)
        else:
            tables = seen_by_combinations(self._values)
            self._seen_by = {key: TabulatedBath(beta, x) for key, x in tables.items()}

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self._beta

    @property
    def values(self) -> Values:
        """The table, which cannot be written to."""
        return self._values

    def __repr__(self) -> str:
        return f"<TabulatedBath: {len(self._values)} frequencies at beta={self._beta:g}>"

    def __call__(self, nu: ArrayLike) -> Values:
        """Δ(iν) at `nu`, which are Matsubara frequencies of its β or lie beyond the table."""
        if self._values.ndim > 1:
            return assembled({key: bath(nu) for key, bath in self._seen_by.items()})
        position = (np.abs(nu) * self._beta / np.pi - 1) / 2
        n = np.round(position)
        is_tabulated = n < len(self._values)
        allowed = _POSITION_SLACK + n * beta_slack(self) / self._beta
        if (wrong := is_tabulated & (np.abs(position - n) > allowed)).any():
            raise ValueError(
                f"ν = {np.asarray(nu)[wrong].flat[0]:g} is no Matsubara frequency of the "
                f"table's beta = {self._beta:g}"
            )
        listed = self._values[np.where(is_tabulated, n, 0).astype(np.int64)]
        values = np.where(is_tabulated, listed, self._tail(nu))
        return np.where(np.asarray(nu) > 0, values, values.conj())


def beta_slack(bath: TabulatedBath) -> float:
    """How far another β may lie from that of the table, and still count as the same."""
    return max(origin_of(bath).beta_slack, SAME_BETA * bath.beta)


def _checked_table(values: ArrayLike) -> Values:
    table = np.array(checks.numbers("the values of a bath", values), dtype=complex)
    if table.ndim not in (1, 3) or len({*table.shape[1:]}) > 1:
        raise ValueError(
            "a bath needs one value for each frequency, or one square matrix, got shape "
            f"{table.shape}"
        )
    if len(table) < FEWEST_FREQUENCIES:
        raise ShortTableError(
            f"the table is too short for a tail: it has {len(table)} positive frequencies, "
            f"and needs at least {FEWEST_FREQUENCIES}"
        )
    if table.ndim == 1 and (table.imag > 0).any():
        n = np.flatnonzero(table.imag > 0)[0]
        raise ValueError(f"a bath needs Im Δ ≤ 0 at ν > 0, got Im Δ = {table[n].imag:g} at n = {n}")
    table.flags.writeable = False
    return table
