"""The self-energy of a lattice with several orbitals, at one momentum of each star."""

from dataclasses import dataclass, replace
from typing import Self

import h5py
import numpy as np

from qttparquet._domain.axes import Axes
from qttparquet._domain.cones import NodeAxis
from qttparquet._domain.space.space_group import Operation
from qttparquet._domain.space.stars import Stars, near_origin
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Values


@dataclass(frozen=True, eq=False)
class SigmaOfStars(LineTensor):
    """Its dynamic part, with the axes (n, k, a, b) and Σ(k, -iν) = Σ(k, iν)†."""

    stars: Stars

    def __call__(self, points: Points) -> Values:
        values, is_lower = super().__call__(points), points[0] < 0
        values[is_lower] = values[is_lower].swapaxes(-2, -1)
        return values

    def on(self, stars: Stars) -> Self:
        """At the same distances, on a lattice of any size and symmetry with as many axes."""
        values = np.moveaxis(self.bounded, 0, -1)
        if stars.shape == self.stars.shape:
            values = self.stars.at(values, stars.positions)
        else:
            of_sites = np.zeros((*stars.shape, *values.shape[1:]), complex)
            shared = [
                (min(x) - 1) // 2 * 2 + 1 for x in zip(stars.shape, self.stars.shape, strict=True)
            ]
            own = self.stars.to_sites(values)[near_origin(shared, self.stars.shape)]
            of_sites[near_origin(shared, stars.shape)] = own
            values = stars.to_momenta(of_sites)
        return replace(self, bounded=np.ascontiguousarray(np.moveaxis(values, -1, 0)), stars=stars)

    def write(self, group: h5py.Group) -> None:
        super().write(group)
        operations = zip(Operation._fields, zip(*self.stars.operations, strict=True), strict=True)
        hdf5.put(group, size=self.stars.shape, k=self.stars.points.T, **dict(operations))

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> Self:
        content = hdf5.get(group)
        operations = [*map(Operation, *(content[name] for name in Operation._fields))]
        stars = Stars(tuple(content["size"].tolist()), operations)
        if content["values"].shape[:2] != (len(content["nodes"]), len(stars)):
            raise ValueError("Σ has another shape than its lattice and its frequencies")
        return cls(axes, NodeAxis(content["nodes"]), content["offset"], content["values"], stars)
