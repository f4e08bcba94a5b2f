"""Plain NumPy grids: exact on their box, and the oracle for the other engines."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, contracted_axes, shape_of, variables_of
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.base import BoxEngine, Terms
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation, narrowed
from qttparquet._support.types import Values

SAMPLES_PER_CALL = 1 << 15
"""Enough to hide the cost of a Python call, and few enough to see Ctrl-C soon."""


class DenseEngine(BoxEngine):
    """Nothing is lazy: every expression is a `DenseTensor`."""

    tensor_type: ClassVar[type[StoredTensor]] = DenseTensor
    exact = True
    tightest_tol = 1e-14
    box_share = 0.9
    smallest_automatic_R = 5

    def memory(self, threshold: float, threads: int, history: int) -> float:
        # Λ, the state, the next one and two states per cycle of history; then each thread's work.
        vertices = 4 * (3 + 2 * history) + 6 * min(threads, 5)
        return vertices * float(self.box.size) ** 3 * self.scalar_bytes

    def constant(self, value: float, axes: Axes) -> StoredTensor:
        return DenseTensor(axes, np.broadcast_to(self._scalar(value), shape_of(axes)))

    def adopt(
        self, tensor: StoredTensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> StoredTensor:
        array = complex(factor) * tensor.to_array(self.box) + offset
        axes = self.box.axes(variables_of(tensor.axes))
        return DenseTensor(axes, array if self.is_complex else array.real.copy())

    def sample(self, function: Callable[..., Values], axes: Axes) -> StoredTensor:
        array = np.empty(shape_of(axes), self._scalar)
        origin = np.array([[axis.half] for axis in axes])
        for start in range(0, array.size, SAMPLES_PER_CALL):
            _core.raise_if_cancelled()
            flat = np.arange(start, min(start + SAMPLES_PER_CALL, array.size))
            array.flat[flat] = function(*np.array(np.unravel_index(flat, array.shape)) - origin)
        return DenseTensor(axes, array)

    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> Expression:
        _core.raise_if_cancelled()
        axes = self.box.axes(arguments.inputs)
        grid = np.ix_(*(np.arange(axis.size) - axis.half for axis in axes))
        images = list(zip(tensor.axes, arguments(*grid), strict=True))
        values = _array(tensor)[tuple(axis.position(index) for axis, index in images)]
        if not self.box.periodic:
            for axis, index in images:
                values = values * axis.contains(index)
        return DenseTensor(axes, np.broadcast_to(values, shape_of(axes)))

    def add(self, terms: Terms) -> StoredTensor:
        axes = terms[0][1].axes
        total = np.zeros(shape_of(axes), self._scalar)
        for coefficient, term in terms:
            _core.raise_if_cancelled()
            total += coefficient * _array(term)
        return DenseTensor(axes, total)

    def multiply(self, first: Expression, second: Expression) -> DenseTensor:
        _core.raise_if_cancelled()
        return DenseTensor(first.axes, _array(first) * _array(second))

    def contract(self, pattern: str, first: Expression, second: Expression) -> DenseTensor:
        _core.raise_if_cancelled()
        axes = contracted_axes(pattern, first.axes, second.axes)
        return DenseTensor(axes, np.einsum(pattern, _array(first), _array(second), optimize=True))

    def store(self, value: Expression, truncation: Truncation) -> StoredTensor:
        return narrowed(value, DenseTensor)

    @property
    def _scalar(self) -> type[np.float64] | type[np.complex128]:
        return np.complex128 if self.is_complex else np.float64


def _array(value: Expression) -> Values:
    return narrowed(value, DenseTensor).array
