"""Plain NumPy grids: exact on their box, and the oracle for the other engines."""

from collections.abc import Callable, Sequence

import numpy as np

from qttparquet import _core
from qttparquet._channels import ArgumentMap
from qttparquet._engines.base import Engine, Tensor, Truncation
from qttparquet._engines.tensors import Grid, as_array
from qttparquet._matsubara import Box
from qttparquet._types import Integers, Values

_SAMPLES_PER_CALL = 1 << 15


class DenseEngine(Engine[Grid, Grid]):
    """Nothing is lazy. An axis on which a tensor does not depend is broadcast, not stored."""

    exact = True
    tightest_tol = 1e-14
    box_share = 0.9
    smallest_automatic_R = 5

    @property
    def worst_cut(self) -> float:
        return 0.0

    def memory(self, threshold: float, threads: int, history: int) -> float:
        # Λ, the state, the next one and two states per cycle of history; then each thread's work.
        vertices = 4 * (3 + 2 * history) + 6 * min(threads, 5)
        return vertices * float(self.box.size) ** 3 * self.scalar_bytes

    def constant(self, value: float, variables: int) -> Grid:
        return Grid(np.broadcast_to(self._scalar(value), (self.box.size,) * variables))

    def adopt(
        self, tensor: Tensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> Grid:
        array = complex(factor) * as_array(tensor, self.box) + offset
        return Grid(array if self.is_complex else array.real.copy())

    def sample(self, function: Callable[..., Values], variables: int, bits: int) -> Grid:
        box = Box(bits)
        array = np.empty((box.size,) * variables, self._scalar)
        for start in range(0, array.size, _SAMPLES_PER_CALL):
            _core.raise_if_cancelled()
            flat = np.arange(start, min(start + _SAMPLES_PER_CALL, array.size))
            array.flat[flat] = function(*np.array(np.unravel_index(flat, array.shape)) - box.half)
        return Grid(array)

    def mapped(self, tensor: Grid, arguments: ArgumentMap) -> Grid:
        _core.raise_if_cancelled()
        variables = len(arguments.matrix[0])
        source = Box(len(tensor.array).bit_length() - 1)
        indices = arguments(*self._open_grid(variables))
        values = tensor.array[tuple(source.wrap(index) + source.half for index in indices)]
        if not self.box.periodic:
            for index in indices:
                values = values * source.contains(index)
        return Grid(np.broadcast_to(values, (self.box.size,) * variables))

    def add(self, terms: Sequence[tuple[float, Grid]]) -> Grid:
        total = np.zeros(terms[0][1].array.shape, self._scalar)
        for coefficient, term in terms:
            _core.raise_if_cancelled()
            total += coefficient * term.array
        return Grid(total)

    def multiply(self, first: Grid, second: Grid) -> Grid:
        _core.raise_if_cancelled()
        return Grid(first.array * second.array)

    def contract(self, pattern: str, first: Grid, second: Grid) -> Grid:
        _core.raise_if_cancelled()
        return Grid(np.einsum(pattern, first.array, second.array, optimize=True))

    def store(self, value: Grid, truncation: Truncation) -> Grid:
        return value

    @property
    def _scalar(self) -> type[np.float64] | type[np.complex128]:
        return np.complex128 if self.is_complex else np.float64

    def _open_grid(self, variables: int) -> list[Integers]:
        axes = np.indices((self.box.size,) * variables, dtype=np.int64, sparse=True)
        return [axis - self.box.half for axis in axes]
