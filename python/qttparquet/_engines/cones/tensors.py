"""Functions of three frequencies and of one, from their values at nodes."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import h5py
import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import OF_NU, Axes, is_vertex, variables_of
from qttparquet._domain.cones import TO_STU, NodeAxis, times
from qttparquet._domain.maps import REFLECTION, ArgumentMap
from qttparquet._engines.tensor import StoredTensor
from qttparquet._support import hdf5
from qttparquet._support.types import Points, Reals, Values

_S, _T, _U, _CENTRE = range(4)


@dataclass(frozen=True, eq=False)
class ConeTensor(StoredTensor):
    """Even in s, t and u, but that one change of sign conjugates it: of s or else of u."""

    axes: Axes
    axis: NodeAxis
    array: Values
    """With the axes (cone, P, P, P). The cones are those of s, t and u, and the centre."""
    is_pairing: bool | None = None
    """Whether s conjugates it, as in particle-particle notation; None until that is known."""

    def __call__(self, points: Points) -> Values:
        n, n2, m = points
        stu = np.array([m, n2 - n, n + n2 + m + 1])
        numbers = _core.cone_values(self.axis.listed, self.array.view(np.float64), stu)
        if not np.iscomplexobj(self.array):
            return numbers
        numbers[1::2] *= np.where(stu[self._conjugating] < 0, -1, 1)
        return numbers.view(complex)

    def anywhere(self, points: Points) -> Values:
        return self(points)

    @property
    def rank(self) -> int:
        return len(self.axis)

    def image(self, arguments: ArgumentMap) -> Values:
        """The array of f(arguments(n, n', m)). A change of channel only permutes ±s, ±t and ±u."""
        order, signs = permutation_of(arguments)
        image = self._transposed(order)
        if np.iscomplexobj(image) and signs[self._conjugating] < 0:
            np.conjugate(image, out=image)
        return image

    def _transposed(self, order: list[int]) -> Values:
        image = np.empty_like(self.array)
        for cone, source in enumerate([*order, _CENTRE]):
            image[cone] = self.array[source].transpose(*order, *range(3, image.ndim - 1))
        return image

    @property
    def _conjugating(self) -> int:
        assert self.is_pairing is not None
        return _S if self.is_pairing else _U

    def symmetrised(self, parity: int) -> Self:
        """The even or odd part under ν' ↦ -ν'-ω, or for 0 the whole; real on its mirror plane.

        An imaginary part there belongs to no function, yet a cycle would feed it back as a mode.
        """
        array = (self.array + parity * self.image(REFLECTION)) / 2 if parity else self.array
        return replace(self, array=self._on_mirror_planes(array))

    def _on_mirror_planes(self, array: Values) -> Values:
        if np.iscomplexobj(array):
            array = array.copy()
            for cone in {_S, _T, _U} - {self._conjugating}:
                np.moveaxis(array[cone], self._conjugating, 0)[0].imag = 0
        return array

    def on(self, axis: NodeAxis) -> Self:
        if axis.listed == self.axis.listed:
            return self
        weights, array = self.axis.weights(axis.nodes), self.array
        for _ in range(3):
            array = np.moveaxis(times(weights, np.moveaxis(array, 3, 0)), 0, 1)
        return replace(self, axis=axis, array=np.ascontiguousarray(array))

    def write(self, group: h5py.Group) -> None:
        nodes, first = self.axis.nodes, self.array[:1, :1, :1, :1]
        values = first if (self.array == first).all() else self.array
        hdf5.put(group, layout="cones", nodes=nodes, values=values, is_pairing=self.is_pairing)

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> StoredTensor:
        if not is_vertex(axes):
            return LineTensor.read(group, axes)
        content = hdf5.get(group)
        axis = NodeAxis(content["nodes"])
        values = np.broadcast_to(content["values"], (4, *[len(axis)] * 3)).copy()
        tensor = cls(axes, axis, values, content["is_pairing"])
        tensor(np.zeros((3, 0), np.int64))  # checks the nodes
        return tensor


@dataclass(frozen=True, eq=False)
class LineTensor(StoredTensor):
    """A function of one frequency that falls off, with f(-ω) = f(ω)*.

    A real one of ν stands for an imaginary function, and so is odd.
    """

    axes: Axes
    axis: NodeAxis
    offset: float
    bounded: Values
    """f(e) (e + offset) at the nodes, so that the tail keeps its digits. Any further axes are
    those of orbitals."""

    def __call__(self, points: Points) -> Values:
        (index,), is_fermionic = points, variables_of(self.axes) == OF_NU
        upper = np.where(index < 0, -index - is_fermionic, index)
        values = self.at(self.axis.weights(upper), upper)
        lower = values[index < 0]
        values[index < 0] = mirror_image(lower) if is_fermionic else lower.conj()
        return values

    def anywhere(self, points: Points) -> Values:
        return self(points)

    def at(self, weights: Reals, upper: Values) -> Values:
        """At points from 0 on, for which the axis gave those weights."""
        return np.asarray((times(weights, self.bounded).T / (upper + self.offset).T).T)

    def write(self, group: h5py.Group) -> None:
        nodes, values = self.axis.nodes, self.bounded
        hdf5.put(group, layout="line", nodes=nodes, offset=self.offset, values=values)

    @classmethod
    def read(cls, group: h5py.Group, axes: Axes) -> Self:
        content = hdf5.get(group)
        tensor = cls(axes, NodeAxis(content["nodes"]), content["offset"], content["values"])
        tensor(np.zeros((1, 1), np.int64))  # checks the nodes and the shape
        return tensor


def mirror_image(green: Values) -> Values:
    """At -ν, of a stored G or Σ at ν."""
    return green.conj() if np.iscomplexobj(green) else -green


@cache
def permutation_of(arguments: ArgumentMap) -> tuple[list[int], list[int]]:
    """Which of the mapped s, t and u each own one becomes; and the sign in each mapped one."""
    matrix = (TO_STU @ arguments.matrix @ np.linalg.inv(TO_STU)).round().astype(int)
    return np.abs(matrix).argmax(axis=0).tolist(), matrix.sum(axis=1).tolist()
