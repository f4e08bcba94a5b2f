"""Sums and channel maps of vertices in their asymptotic parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import OF_VERTEX, Axes, is_vertex
from qttparquet._domain.box import AsymptoticBox, Box
from qttparquet._domain.maps import IDENTITY, REFLECTION, ArgumentMap
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.asymptotic.tensor import AsymptoticTensor, Parts
from qttparquet._engines.base import Terms
from qttparquet._engines.dense import DenseEngine
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation, narrowed
from qttparquet._support.recycling import Recycler
from qttparquet._support.types import Values


@dataclass(frozen=True)
class _Mapped(Expression):
    axes: Axes
    source: AsymptoticTensor
    arguments: ArgumentMap


class AsymptoticEngine(DenseEngine):
    """Functions of one frequency are plain arrays on the long axis.

    It holds measured vertices. No run iterates on it.
    """

    tensor_type = AsymptoticTensor

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond, has_mirror=has_mirror)
        assert isinstance(box, AsymptoticBox)
        self.grid = CentredGrid(box.core, box.reach, has_mirror)
        self.blank_block = Recycler(self.grid.block_shape, self._scalar).blank
        rows = self.grid.block_shape[:2]
        self._shapes = (box.size,), rows, rows, self.grid.block_shape
        self._nothing = np.zeros(0, self._scalar)

    def vertex(self, parts: Parts) -> AsymptoticTensor:
        return AsymptoticTensor(self.box.axes(OF_VERTEX), self.grid, parts)

    def filled(self, vertex: Expression) -> Parts:
        """The parts of a vertex, with zeros in the place of those that are left out."""
        limit, *arrays = narrowed(vertex, AsymptoticTensor).parts
        pairs = zip(arrays, self._shapes, strict=True)
        return Parts(limit, *(x if x.size else np.zeros(shape, self._scalar) for x, shape in pairs))

    def constant(self, value: float, axes: Axes) -> StoredTensor:
        if not is_vertex(axes):
            return super().constant(value, axes)
        return self.vertex(self._plain(value, self._nothing))

    def of_block(self, block: Values, limit: float = 0) -> AsymptoticTensor:
        """A vertex that has nothing but its limit beyond the grid."""
        return self.vertex(self._plain(limit, block))

    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> Expression:
        source = narrowed(tensor, AsymptoticTensor)
        if arguments != REFLECTION:
            return _Mapped(source.axes, source, arguments)
        K2_prime, K3 = (
            self.grid.reflected(x, self._blank_like(x)) if x.size else x for x in source.parts[3:]
        )
        return self.vertex(source.parts._replace(K2_prime=K2_prime, K3=K3))

    def add(self, terms: Terms) -> StoredTensor:
        """What comes from another channel falls off in every direction, and so goes into K3."""
        if not is_vertex(terms[0][1].axes):
            return super().add(terms)
        own = [(w, narrowed(x, AsymptoticTensor).parts) for w, x in terms if type(x) is not _Mapped]
        weights = [weight for weight, _ in own]
        limit = sum(weight * parts.limit for weight, parts in own)
        K1, K2, K2_prime, K3 = (
            self._combine(weights, arrays) for arrays in zip(*(x[1:] for _, x in own), strict=True)
        )
        if crossed := [
            (w, x.source.parts, x.arguments) for w, x in terms if isinstance(x, _Mapped)
        ]:
            if K3.size:
                crossed.append((1, self._plain(0, K3), IDENTITY))
            K3 = self.blank_block()
            maps = [(w, parts, mapped.matrix, mapped.shift) for w, parts, mapped in crossed]
            _core.gather(K3, maps, self.grid.fields)
        return self.vertex(Parts(limit, K1, K2, K2_prime, K3))

    def store(self, value: Expression, truncation: Truncation) -> StoredTensor:
        return (
            narrowed(value, AsymptoticTensor)
            if is_vertex(value.axes)
            else super().store(value, truncation)
        )

    def _plain(self, limit: complex, K3: Values) -> Parts:
        """Those of a vertex that reaches its limit in every direction."""
        return Parts(limit if self.is_complex else limit.real, *(self._nothing,) * 3, K3)

    def _blank_like(self, part: Values) -> Values:
        return self.blank_block() if part.ndim == len(OF_VERTEX) else np.empty_like(part)

    def _combine(self, weights: Sequence[float], arrays: Sequence[Values]) -> Values:
        present = [(weight, x) for weight, x in zip(weights, arrays, strict=True) if x.size]
        if not present:
            return self._nothing
        total = self._blank_like(present[0][1])
        reals = [array.view(np.float64) for _, array in present]
        _core.combine(total.view(np.float64), [weight for weight, _ in present], reals)
        return total
