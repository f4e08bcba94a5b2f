"""The two kinds of stored tensor, and the way from either to either on a box of any size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qttparquet import _core
from qttparquet._engines.base import Tensor, Truncation
from qttparquet._matsubara import Box
from qttparquet._types import Points, Values
from qttparquet.qtt import QTT


@dataclass(frozen=True)
class Grid:
    array: Values

    def __call__(self, points: Points) -> Values:
        return np.asarray(self.array[tuple(points + len(self.array) // 2)])

    @property
    def bond_dims(self) -> Sequence[int]:
        return ()


@dataclass(frozen=True, eq=False)
class SignedTrain:
    """A train, whose own indices count from the lower edge of its box."""

    train: _core.Train
    grid: _core.Grid
    origin: Truncation | None = None
    """The cut that made it; None if it is exact."""

    def __call__(self, points: Points) -> Values:
        return self.train.evaluate(self.grid, points + Box(self.grid.bits).half)

    @property
    def bond_dims(self) -> Sequence[int]:
        return self.train.bond_dims


def as_array(tensor: Tensor, box: Box) -> Values:
    """Cut to the box, or filled up with zeros."""
    if isinstance(tensor, SignedTrain):
        return as_train(tensor, box).to_dense()
    assert isinstance(tensor, Grid)
    margin = box.half - len(tensor.array) // 2
    if margin >= 0:
        return np.pad(tensor.array, margin)
    return tensor.array[(slice(-margin, margin),) * tensor.array.ndim]


def as_train(tensor: Tensor, box: Box) -> QTT:
    """Cut to the box, or filled up with zeros. It is fused, unless it was not and fits the box."""
    if isinstance(tensor, Grid):
        is_larger = len(tensor.array) > box.size
        source = QTT.from_dense(as_array(tensor, box) if is_larger else tensor.array, tol=1e-13)
    else:
        assert isinstance(tensor, SignedTrain)
        source = QTT._of(tensor.train, tensor.grid)
    if source.bits == box.R:
        return source
    fused, count = source.to_layout("fused"), source.variables
    leading_zero = np.eye(2**count, 1)[np.newaxis]
    padded = _core.Train([leading_zero] * (box.R - source.bits) + fused.cores)
    shift = _core.AffineMap(
        np.eye(count, dtype=np.int64), [Box(source.bits).half - box.half] * count
    )
    return QTT._of(
        _core.affine_train(padded, shift, box.R, _core.Boundary.open), _core.Grid(count, box.R)
    )
