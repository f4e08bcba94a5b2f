"""What a user asks of an approximation, and the warning when it falls short."""

import warnings

from qttparquet import _core
from qttparquet._support import checks


class ToleranceWarning(RuntimeWarning):
    """A result is less accurate than `tol`. Its `error_estimate` says how accurate it is.

    Example:
        >>> import numpy as np
        >>> from qttparquet import qtt
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     flat = qtt.QTT.from_dense(np.arange(16.0), tol=1e-6, max_bond=1)
        >>> caught[0].category.__name__, flat.error_estimate > 1e-6
        ('ToleranceWarning', True)
    """


def tolerance(tol: object, max_bond: object) -> _core.Tolerance:
    rank = None if max_bond is None else checks.integer("max_bond", max_bond, 1, 2**31)
    return _core.Tolerance(relative=checks.number("tol", tol, 0, 1), max_rank=rank)


def relative_error(result: _core.Approximation, asked: _core.Tolerance) -> float:
    """Warns the caller's caller if that exceeds the tolerance, unless none was named."""
    error = result.error / result.norm if result.norm else float(result.error > 0)
    if 0 < asked.relative < error:
        is_capped = max(result.train.bond_dims, default=1) >= asked.max_rank
        cause = f"max_bond = {asked.max_rank}" if is_capped else "round-off, noise or a rank limit"
        warnings.warn(
            f"tol = {asked.relative:g} was not met because of {cause}: "
            f"the relative error is about {error:.1e}",
            ToleranceWarning,
            stacklevel=3,
        )
    return error
