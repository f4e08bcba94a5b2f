"""Momenta as users give them."""

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._support import checks
from qttparquet._support.types import Integers


def checked_momentum(
    name: str, momentum: object, shape: tuple[int, ...], zones: int = 1
) -> tuple[Integers, ...]:
    """An index for each axis. Beyond ±size it is more likely a mistake than a sum."""
    names = [name + axis for axis in "xyz"[: len(shape)]]
    given = (momentum,) if len(shape) == 1 and not isinstance(momentum, tuple) else momentum
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != len(shape):
        raise checks.BadIndexError(
            f"{name} must be a {('tuple', 'pair', 'triple')[len(shape) - 1]} ({', '.join(names)}) "
            f"of integers, in units of 2π/size, got {momentum!r}; for a list of momenta, write "
            "qttparquet.momenta(points)"
        )
    indices = tuple(
        checks.indices(
            axis, index, -zones * size, zones * size, f"the zone of a lattice of size {size}"
        )
        for axis, index, size in zip(names, given, shape, strict=True)
    )
    is_plain = isinstance(given, tuple) and not any(isinstance(k, tuple) for k in given)
    is_square = all(x.shape == (len(shape),) for x in indices)
    if is_square and not is_plain and (np.transpose(indices) != indices).any():
        raise checks.BadIndexError(
            f"{name} = {momentum!r} may be a list of momenta, for which write "
            f"qttparquet.momenta(points); or ({', '.join(f'{x} values' for x in names)}), for "
            "which write a tuple of lists"
        )
    return indices


def momenta(points: ArrayLike) -> tuple[Integers, ...]:
    """Turns a list of momenta into the (kx values, ky values) that a `LatticeSolution` takes.

    Args:
        points: Each has an integer for every axis, in units of 2π/size.

    Returns:
        An array for each axis, with an entry for each point.

    Raises:
        ValueError: If they are no singles, pairs or triples of integers.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> solution.chi["m"](0, qp.momenta([(0, 0), (2, 0), (2, 2)])).shape
        (3,)
    """
    array = np.asarray(points)
    if array.shape[-1:] not in ((1,), (2,), (3,)) or array.dtype.kind not in "iu":
        raise ValueError(f"momenta must be singles, pairs or triples of integers, got {points!r}")
    return tuple(np.moveaxis(array.astype(np.int64), -1, 0))
