"""A quantics train as a function of signed indices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import h5py
import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, shape_of
from qttparquet._domain.box import Box
from qttparquet._engines.tensor import StoredTensor, Truncation
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Values
from qttparquet.qtt import QTT
from qttparquet.qtt._train import unwrap, wrap


@dataclass(frozen=True, eq=False)
class SignedTrain(StoredTensor):
    """The train's own indices count from the lower edge of its box."""

    axes: Axes
    train: _core.Train
    layout: _core.Layout = _core.Layout.fused
    origin: Truncation | None = None
    """The cut that made it; None if it is exact."""

    @classmethod
    def of(cls, axes: Axes, function: QTT) -> Self:
        train, grid = unwrap(function)
        return cls(axes, train, grid.layout)

    @property
    def grid(self) -> _core.Grid:
        return grid_of(self.axes, self.layout)

    def __call__(self, points: Points) -> Values:
        return self.train.evaluate(self.grid, points + self.axes[0].half)

    @property
    def bond_dims(self) -> Sequence[int]:
        return self.train.bond_dims

    def to_array(self, box: Box) -> Values:
        return self.to_train(box).to_dense()

    def to_train(self, box: Box) -> QTT:
        return resized(wrap(self.train, self.grid), box)

    def write(self, group: h5py.Group) -> None:
        cores = {f"core_{site}": core for site, core in enumerate(self.train.cores())}
        hdf5.put(group, layout=self.layout.name, **cores)

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> Self:
        content = hdf5.get(group)
        layout = content.pop("layout")
        train = QTT([content[f"core_{site}"] for site in range(len(content))], len(axes), layout)
        if train.bits != (R := Box.around(axes).R):
            raise ValueError(f"{group.name} has {train.bits} bits, but R = {R}")
        return cls.of(axes, train)


def grid_of(axes: Axes, layout: _core.Layout) -> _core.Grid:
    """Each site holds one bit of every index, so `adopt` first fills shorter axes up."""
    box = Box.around(axes)
    if set(shape_of(axes)) != {box.size}:
        raise ValueError(f"the axes of a train have one size 2^R, got {shape_of(axes)}")
    return _core.Grid(len(axes), box.R, layout)


def resized(train: QTT, box: Box) -> QTT:
    """Cut or filled up with zeros about its middle. It is fused, unless it fitted the box."""
    if train.bits == box.R:
        return train
    count = train.variables
    leading_zero = np.eye(2**count, 1)[np.newaxis]
    padded = _core.Train([leading_zero] * (box.R - train.bits) + train.to_layout("fused").cores)
    shift = _core.AffineMap(
        np.eye(count, dtype=np.int64), [Box(train.bits).half - box.half] * count
    )
    shifted = _core.affine_train(padded, shift, box.R, _core.Boundary.open)
    return wrap(shifted, _core.Grid(count, box.R))
