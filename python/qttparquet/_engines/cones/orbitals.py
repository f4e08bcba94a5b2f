"""Vertices of several orbitals on cones. The last axis of each array runs over their components."""

from dataclasses import dataclass, field, replace

import h5py
import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, is_vertex
from qttparquet._domain.components import Components
from qttparquet._domain.cones import Cones, NodeAxis
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.cones.tensors import ConeTensor, LineTensor, permutation_of
from qttparquet._engines.tensor import StoredTensor, Truncation, narrowed
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Reals, Values

_S, _T, _U = range(3)


@dataclass(frozen=True, eq=False)
class OrbitalTensor(ConeTensor):
    """A change of the sign of s, t or u permutes its legs, which gives each component a sign."""

    components: Components = field(kw_only=True)

    def __call__(self, points: Points) -> Values:
        n, n2, m = points
        stu = np.array([m, n2 - n, n + n2 + m + 1])
        numbers = _core.cone_values(self.axis.listed, self.array.view(np.float64), stu)
        flipped = (stu < 0).T @ [4, 2, 1]
        return np.asarray(
            numbers.reshape(len(m), self._signs.shape[1]) * self._signs[flipped]
        ).view(complex)

    def image(self, arguments: ArgumentMap) -> Values:
        """A map that moves t exchanges the legs b and c, with their orbitals."""
        order, signs = permutation_of(arguments)
        image = self._transposed(order).view(np.float64)
        image *= self._signs[(np.array(signs) < 0) @ [4, 2, 1]]
        if order[_T] != _T:
            crossing = np.kron(self.components.crossing, np.eye(2))
            image = (image.reshape(-1, len(crossing)) @ crossing).reshape(image.shape)
        return image.view(complex)

    @property
    def mirror_signs(self) -> Reals:
        """Those under ν ↦ -ν-ω on both sides, beside the conjugation in d and m."""
        return np.asarray(self._flips[_T] * self._flips[_U])

    def write(self, group: h5py.Group) -> None:
        super().write(group)
        self.components.write(group)

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> StoredTensor:
        if not is_vertex(axes):
            return LineTensor.read(group, axes)
        content = hdf5.get(group)
        axis, components = NodeAxis(content["nodes"]), Components.read(group)
        values = np.broadcast_to(content["values"], (4, *[len(axis)] * 3, len(components))).copy()
        tensor = cls(axes, axis, values, content["is_pairing"], components=components)
        tensor(np.zeros((3, 0), np.int64))  # checks the nodes
        return tensor

    def _on_mirror_planes(self, array: Values) -> Values:
        reals = array.copy().view(np.float64)
        for variable in (_S, _T, _U):
            for cone in {_S, _T, _U} - {variable}:
                np.moveaxis(reals[cone], variable, 0)[0] *= self._signs[4 >> variable] > 0
        return reals.view(complex)

    @property
    def _flips(self) -> Reals:
        """The sign of each component when s, t or u changes its own."""
        first, middle = self.components.reversal, self.components.transposition
        return np.array([first, middle, first * middle])[:: -1 if self.is_pairing else 1]

    @property
    def _signs(self) -> Reals:
        """For Re and Im of each component, by the variables that are negative, as three bits."""
        flips = np.repeat(self._flips, 2, axis=1)
        flips[self._conjugating, 1::2] *= -1
        bits = np.indices((2, 2, 2)).reshape(3, -1, 1)
        return np.asarray(np.where(bits, flips[:, np.newaxis], 1).prod(axis=0))


class OrbitalEngine(ConeEngine):
    def __init__(self, box: Cones, components: Components) -> None:
        super().__init__(box, is_complex=True, max_bond=None, has_mirror=True)
        self.components = components

    def memory(self, threshold: float, threads: int, history: int) -> float:
        return len(self.components) * super().memory(threshold, threads, history)

    def vertex(self, array: Values, is_pairing: bool | None = None) -> OrbitalTensor:
        """From its components at each node, or from constant ones."""
        box, components = self.box, self.components
        values = self._own(np.broadcast_to(array, (4, *[box.nodes] * 3, len(components))))
        return OrbitalTensor(box.vertex_axes, box.axis, values, is_pairing, components=components)

    def adopt(
        self, tensor: StoredTensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> OrbitalTensor:
        """From any cones, and from any model with as many orbitals."""
        old = narrowed(tensor, OrbitalTensor).on(self.box.axis)
        if not np.array_equal(old.components.basis, self.components.basis) or (
            old.components.sites != self.components.sites
        ):
            old = replace(old, array=old.array @ self.components.overlaps(old.components).T)
        return self.vertex(factor * old.array + offset, old.is_pairing)
