"""Tensor cross interpolation of a Python function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._support.types import Points, Values
from qttparquet.qtt import _arguments
from qttparquet.qtt._accuracy import relative_error, tolerance
from qttparquet.qtt._train import QTT, wrap


class _TurnedComplexError(Exception):
    """A function that was taken to be real has returned complex numbers."""


def interpolate(
    f: Callable[..., ArrayLike],
    bits: int,
    variables: int = 1,
    tol: float = 1e-8,
    layout: str = "fused",
    seeds: ArrayLike | None = None,
    max_bond: int | None = None,
) -> QTT:
    """The train of a function, by cross interpolation from a tiny part of its values.

    Args:
        f: Takes one flat integer array for each variable, and returns an array of that length.
        bits: Each variable runs from 0 to 2^bits - 1; at most 62.
        variables: From 1 to 8.
        tol: The largest error over the largest value.
        layout: "fused" or "interleaved".
        seeds: Points, one in each row, that lie on narrow features. Sampling may miss any other.
        max_bond: A cap on the bond dimensions, by default 1024.

    Returns:
        The train. Its `error_estimate` is 1.7 times the largest error that a search found.

    Raises:
        ValueError: If an argument is out of range, or `f` returns NaN or another shape.
        TypeError: If `f` is no function or returns no numbers.

    Warns:
        ToleranceWarning: If `tol` was not met.

    Example:
        >>> import numpy as np
        >>> from qttparquet import qtt
        >>> wave = qtt.interpolate(lambda x, y: np.cos((x + 2 * y) / 2**30), bits=30, variables=2)
        >>> max(wave.bond_dims), f"{wave(2**29, 2**28):.6f}"
        (2, '0.540302')
    """
    if not callable(f):
        raise TypeError(f"f must be a function, got {type(f).__name__}")
    grid, asked = _arguments.grid(variables, bits, layout), tolerance(tol, max_bond)
    points = _seed_points(seeds, grid)

    def run(is_complex: bool) -> _core.Approximation:
        operand = _core.Operand.of_function(lambda x: _values(f, x, is_complex), grid, is_complex)
        return _core.interpolate(operand, grid, asked, points)

    try:
        result = run(is_complex=False)
    except _TurnedComplexError:
        result = None  # so that an error of the second run is not chained to this one
    result = result or run(is_complex=True)
    return wrap(result.train, grid, relative_error(result, asked))


def _seed_points(seeds: ArrayLike | None, grid: _core.Grid) -> Points:
    points = _arguments.indices("a seed", [] if seeds is None else seeds, grid)
    if points.ndim < 2 and (grid.variables == 1 or points.size in (0, grid.variables)):
        points = points.reshape(-1, grid.variables)
    if points.shape[1:] != (grid.variables,):
        raise ValueError(
            f"seeds must be a list of points with {grid.variables} indices each, "
            f"got shape {points.shape}"
        )
    return points.T


def _values(f: Callable[..., ArrayLike], points: Points, is_complex: bool) -> Values:
    returned = f(*points.copy())  # a copy, because f may write to its arguments
    values = np.asarray(returned)
    if values.dtype.kind not in "biufc":
        got = f"dtype {values.dtype}" if values.ndim else repr(returned)
        raise TypeError(f"f must return an array of real or complex numbers, got {got}")
    if values.shape != points.shape[1:]:
        raise ValueError(
            f"f must return one value for each point, of shape {points.shape[1:]}, "
            f"got shape {values.shape}"
        )
    if values.dtype.kind == "c" and not is_complex:
        raise _TurnedComplexError
    return values.astype(complex if is_complex else float, copy=False)
