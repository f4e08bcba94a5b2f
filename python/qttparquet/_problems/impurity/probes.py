"""The points at which an impurity's Φ and Σ are watched."""

from abc import ABC, abstractmethod

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.cones import Cones
from qttparquet._domain.probes import cube, log_spaced, probes_of_trains
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import Tensor, narrowed
from qttparquet._parquet.channels import ARGUMENT_MAPS
from qttparquet._parquet.vertices import values_anywhere
from qttparquet._support.types import Mask, Points, Values

_PROBES = 1200
"""Cheap beside a cycle; the calibration checks that what they miss stays within the estimate."""


class Probes(ABC):
    of_sigma: Points
    in_window: Mask | slice
    sigma_in_window: Mask | slice

    @abstractmethod
    def read(self, vertex: Tensor) -> Values:
        """At all points, and then at their images under each change of channel."""

    def in_window_of(self, vertex: Tensor) -> Values:
        return np.asarray(self.read(vertex).reshape(1 + len(ARGUMENT_MAPS), -1)[0, self.in_window])

    def thorough(self) -> "Probes":
        return self


class BoxProbes(Probes):
    """Random points of all scales, which no truncation sees."""

    def __init__(self, box: Box) -> None:
        drawn = box.wrap(probes_of_trains(np.random.default_rng(0), _PROBES, box.R - 1))
        points = np.unique(np.hstack([cube(3), drawn]), axis=1)
        self._box, self.of_sigma = box, log_spaced(box.half)
        self._points = np.hstack([points, *(np.array(mapped(*points)) for mapped in ARGUMENT_MAPS)])
        self.in_window, self.sigma_in_window = box.in_window(points), box.in_window(self.of_sigma)

    def read(self, vertex: Tensor) -> Values:
        return values_anywhere(vertex, self._box, self._points)


class NodeProbes(Probes):
    """The lowest nodes of cones and some others, or all. Their images are nodes too."""

    in_window = sigma_in_window = slice(None)

    def __init__(self, cones: Cones, takes_all: bool = False) -> None:
        self._cones, self.of_sigma = cones, cones.fine_axis.nodes[np.newaxis]
        shape = (4, *[cones.nodes] * 3)
        chosen = np.full(shape, takes_all)
        chosen[np.ix_(range(4), *[[0, 1, -1]] * 3)] = True
        chosen.flat[np.random.default_rng(0).integers(chosen.size, size=_PROBES // 3)] = True
        # Each node's own position shows where its images lie, and the sign which are conjugated.
        marks = np.arange(chosen.size).reshape(shape) + 1j
        self._sources = {}
        for is_pairing in (False, True):
            tensor = ConeTensor(cones.vertex_axes, cones.axis, marks, is_pairing)
            found = np.concatenate([x[chosen] for x in (marks, *map(tensor.image, ARGUMENT_MAPS))])
            self._sources[is_pairing] = found.real.astype(np.int64), found.imag < 0

    def read(self, vertex: Tensor) -> Values:
        tensor = narrowed(vertex, ConeTensor).on(self._cones.axis)
        positions, is_conjugated = self._sources[bool(tensor.is_pairing)]
        values = tensor.array.take(positions)
        return np.conjugate(values, out=values, where=is_conjugated)

    def thorough(self) -> Probes:
        return NodeProbes(self._cones, takes_all=True)


def probes_on(box: Box) -> Probes:
    return NodeProbes(box) if isinstance(box, Cones) else BoxProbes(box)
