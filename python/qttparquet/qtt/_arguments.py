"""Users' arguments, checked and in the types of the compiled core."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qttparquet import _core
from qttparquet._support import checks
from qttparquet._support.types import Integers


def layout(name: object) -> _core.Layout:
    layouts = _core.Layout.__members__
    return layouts[checks.choice("layout", name, layouts)]


def boundary(name: object) -> _core.Boundary:
    boundaries = _core.Boundary.__members__
    return boundaries[checks.choice("boundary", name, boundaries)]


def grid(variables: object, bits: object, layout_name: object) -> _core.Grid:
    return _core.Grid(
        checks.integer("variables", variables, 1, _core.Grid.max_variables),
        checks.integer("bits", bits, 1, _core.Grid.max_bits),
        layout(layout_name),
    )


def require_same(what: str, first: _core.Grid, second: _core.Grid) -> None:
    if (first.variables, first.bits) != (second.variables, second.bits):
        raise ValueError(
            f"{what} do not match: one has {first.variables} variables of {first.bits} bits, "
            f"the other {second.variables} variables of {second.bits} bits"
        )
    if first.layout != second.layout:
        raise ValueError(
            f"{what} do not match: one has the layout {first.layout.name!r}, the other "
            f"{second.layout.name!r}; convert a train with to_layout"
        )


def indices(name: str, value: ArrayLike, on: _core.Grid) -> Integers:
    return checks.indices(name, value, 0, 2**on.bits - 1, f"the grid of {on.bits} bits")


def bits_of_axes(shape: Sequence[int]) -> int:
    if not shape or len(set(shape)) > 1 or shape[0] < 2 or shape[0].bit_count() != 1:
        raise ValueError(
            f"every axis must have the same length 2^bits of at least 2, got shape {tuple(shape)}"
        )
    return shape[0].bit_length() - 1


def one_scalar_type(first: _core.Train, second: _core.Train) -> tuple[_core.Train, _core.Train]:
    if first.is_complex == second.is_complex:
        return first, second
    return first.to_complex(), second.to_complex()


def affine_map(A: ArrayLike, b: ArrayLike, bits: int, periodic: bool) -> _core.AffineMap:
    """An equivalent map whose numbers are as small as the grid allows."""
    matrix, shift = np.atleast_2d(_integers("A", A)), np.atleast_1d(_integers("b", b))
    most = _core.Grid.max_variables
    if matrix.ndim != 2 or not 1 <= min(matrix.shape) <= max(matrix.shape) <= most:
        raise ValueError(f"A must have 1 to {most} rows and columns, got shape {matrix.shape}")
    if shift.shape != matrix.shape[:1]:
        raise ValueError(
            f"b needs one entry for each of A's {len(matrix)} rows, got shape {shift.shape}"
        )
    size = 2**bits
    if periodic:
        matrix, shift = (matrix + size // 2) % size - size // 2, shift % size
    else:
        reach = (abs(matrix).sum(axis=1) + 1) * size  # a longer shift leaves the grid as surely
        shift = np.minimum(np.maximum(shift, -reach), reach)
    if abs(matrix).max() > 2**20:
        raise ValueError(f"the entries of A must lie within ±2^20, got {abs(matrix).max()}")
    if abs(shift).max() > 2**63 - 2**32:
        raise ValueError(f"the entries of b must fit 64 bits, got {abs(shift).max()}")
    return _core.AffineMap(matrix.astype(np.int64), shift.astype(np.int64))


def _integers(name: str, value: ArrayLike) -> NDArray[np.object_]:
    """Python's own, which do not overflow. Whole floats count, so that `np.eye` is a valid A."""
    array = np.array(value, dtype=object)
    for position, entry in np.ndenumerate(array):
        is_whole = isinstance(entry, float) and math.isfinite(entry) and entry.is_integer()
        if not (is_whole or isinstance(entry, Integral)):
            raise ValueError(f"{name} must be a regular array of integers, got the entry {entry!r}")
        array[position] = int(entry)
    return array
