"""A NumPy array as a function of signed indices."""

from dataclasses import dataclass
from typing import Self

import h5py
import numpy as np

from qttparquet._domain.axes import Axes, Axis, Variables, shape_of
from qttparquet._domain.box import Box
from qttparquet._engines.tensor import StoredTensor
from qttparquet._engines.trains.signed_train import resized
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Values
from qttparquet.qtt import QTT

_ROUND_OFF = 1e-13
"""Just above the noise of an SVD, which a lower tolerance would keep as rank."""


@dataclass(frozen=True, eq=False)
class DenseTensor(StoredTensor):
    """An axis on which it does not depend may be broadcast, and then takes no memory."""

    axes: Axes
    array: Values

    @classmethod
    def of(cls, variables: Variables, array: Values) -> Self:
        return cls(tuple(map(Axis, variables, array.shape)), array)

    def __call__(self, points: Points) -> Values:
        positions = (row + axis.half for row, axis in zip(points, self.axes, strict=True))
        return np.asarray(self.array[tuple(positions)])

    def to_array(self, box: Box) -> Values:
        kept, margins = [], []
        for axis in self.axes:
            below, above = min(axis.half, box.half), min(axis.size - axis.half, box.half)
            kept.append(slice(axis.half - below, axis.half + above))
            margins.append((box.half - below, box.half - above))
        return np.pad(self.array[tuple(kept)], margins)

    def to_train(self, box: Box) -> QTT:
        occupied = Box(min(box.R, Box.around(self.axes).R))
        return resized(QTT.from_dense(self.to_array(occupied), tol=_ROUND_OFF), box)

    def write(self, group: h5py.Group) -> None:
        distinct = tuple(slice(None if stride else 1) for stride in self.array.strides)
        hdf5.put(group, layout="dense", values=self.array[distinct])

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> Self:
        return cls(axes, np.broadcast_to(hdf5.get(group)["values"], shape_of(axes)))
