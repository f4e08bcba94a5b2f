"""Sums and changes of channel on cones, all of which act node by node."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, Variables, is_vertex, variables_of
from qttparquet._domain.box import Box
from qttparquet._domain.cones import Cones
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.cones.tensors import ConeTensor, LineTensor
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation, narrowed, stored
from qttparquet._support.types import Values

_IMAGES = 14
"""All that the equations need of one state, each of them several times."""


class ConeEngine(Engine):
    """Nothing is lazy. A tensor that it makes does not know its notation; see `ConeSymmetries`."""

    box: Cones
    tensor_type = ConeTensor
    exact = True
    tightest_tol = 1e-12
    has_no_box = has_small_states = True

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond, has_mirror=has_mirror)
        self._image = lru_cache(_IMAGES)(lambda tensor, arguments: tensor.image(arguments))

    def memory(self, threshold: float, threads: int, history: int) -> float:
        # Two states for each cycle of history; and Λ, the images and the work of each thread.
        arrays = 8 * history + 40 + 20 * min(threads, 5)
        return arrays * 4.0 * self.box.nodes**3 * self.scalar_bytes

    def vertex(self, array: Values, is_pairing: bool | None = None) -> ConeTensor:
        return ConeTensor(self.box.vertex_axes, self.box.axis, self._own(array), is_pairing)

    def line(self, variables: Variables, values: Values) -> LineTensor:
        """From its values at the nodes of the fine axis."""
        axis, offset = self.box.fine_axis, self.box.scale
        bounded = self._own((values.T * (axis.nodes + offset)).T)
        return LineTensor(self.box.axes(variables), axis, offset, bounded)

    def constant(self, value: float, axes: Axes) -> StoredTensor:
        if is_vertex(axes):
            return self.vertex(np.full((4, *[self.box.nodes] * 3), value), is_pairing=False)
        return self.line(variables_of(axes), np.asarray(value))

    def adopt(
        self, tensor: StoredTensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> StoredTensor:
        if isinstance(tensor, ConeTensor):
            return self.vertex(factor * tensor.on(self.box.axis).array + offset, tensor.is_pairing)
        values = partial(tensor.scaled_values, factor, offset, self.is_complex)
        return self.sample(values, tensor.axes)

    def sample(self, function: Callable[..., Values], axes: Axes) -> StoredTensor:
        if not is_vertex(axes):
            return self.line(variables_of(axes), function(self.box.fine_axis.nodes))
        points = self.box.points(self.box.far)
        return self.vertex(function(*points.reshape(3, -1)).reshape(points.shape[1:]))

    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> ConeTensor:
        return self.vertex(self._image(narrowed(tensor, ConeTensor), arguments))

    def add(self, terms: Terms) -> ConeTensor | LineTensor:
        first = terms[0][1]
        if isinstance(first, LineTensor):
            bounded = sum(weight * narrowed(x, LineTensor).bounded for weight, x in terms)
            return replace(first, bounded=np.asarray(bounded))
        arrays = [narrowed(x, ConeTensor).array for _, x in terms]
        total = np.empty_like(arrays[0])
        reals = [array.view(np.float64) for array in arrays]
        _core.combine(total.view(np.float64), [weight for weight, _ in terms], reals)
        return self.vertex(total)

    def store(self, value: Expression, truncation: Truncation) -> StoredTensor:
        return stored(value)

    def _own(self, values: Values) -> Values:
        if self.is_complex:
            return np.ascontiguousarray(values, complex)
        return np.ascontiguousarray(values.real, float)
