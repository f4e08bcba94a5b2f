"""A vertex as the parts that remain when some of its frequencies grow large."""

from dataclasses import dataclass
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, is_vertex
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import StoredTensor
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Values


class Parts(NamedTuple):
    """f(n, n', m) = limit + K1(m) + K2(m, n) + K2'(m, n') + K3(m, n, n')

    Each array is zero beyond its ends, and one that is zero everywhere may be empty.
    """

    limit: complex
    K1: Values
    """On the long axis; the others lie on the grid."""
    K2: Values
    K2_prime: Values
    K3: Values

    def on_grid(self, grid: CentredGrid) -> Values:
        """Their sum; none may be empty."""
        rows = self.limit + self.K1[grid.planes_in(self.K1), np.newaxis] + self.K2
        total = self.K3 + rows[..., np.newaxis]
        total += self.K2_prime[:, np.newaxis]
        return np.asarray(total)


@dataclass(frozen=True, eq=False)
class AsymptoticTensor(StoredTensor):
    axes: Axes
    grid: CentredGrid
    parts: Parts

    def __call__(self, points: Points) -> Values:
        return _core.asymptotic_values(self.parts, self.grid.fields, points)

    def anywhere(self, points: Points) -> Values:
        """K1 and K2 go on where another frequency grows large."""
        return self(points)

    def write(self, group: h5py.Group) -> None:
        grid = self.grid
        hdf5.put(group, layout="asymptotic", size=grid.size, reach=grid.reach, is_half=grid.is_half)
        hdf5.put(group, **self.parts._asdict())

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> StoredTensor:
        if not is_vertex(axes):
            return DenseTensor.read(group, axes)
        content = hdf5.get(group)
        grid = CentredGrid(content["size"], content["reach"], content["is_half"])
        tensor = cls(axes, grid, Parts(*(content[name] for name in Parts._fields)))
        tensor(np.zeros((3, 0), np.int64))  # checks the shapes
        return tensor
