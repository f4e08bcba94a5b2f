"""Fused quantics trains, built from lazy operands by cross sweeps in the max norm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, contracted_axes
from qttparquet._domain.box import Box
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.base import Terms
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation, narrowed
from qttparquet._engines.trains.base import Compressed, TrainEngine, elementwise_pattern
from qttparquet._engines.trains.compressor import Compressor
from qttparquet._engines.trains.signed_train import SignedTrain
from qttparquet._support.types import Values


@dataclass(frozen=True)
class _Lazy(Expression):
    axes: Axes
    operand: _core.Operand


@dataclass(frozen=True)
class _Mapped(Expression):
    """Not yet an operand, so that a contraction can have the exact train instead."""

    axes: Axes
    source: _core.Train
    map: _core.AffineMap


class CrossEngine(TrainEngine):
    layout = _core.Layout.fused
    box_share = 0.25
    smallest_automatic_R = 10
    is_guided = gains_from_mirror = True

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond, has_mirror=has_mirror)
        self._compressors: dict[str, Compressor] = {}

    def sample(self, function: Callable[..., Values], axes: Axes) -> Expression:
        return _Lazy(axes, self._sampled(function, axes))

    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> Expression:
        axes = self.box.axes(arguments.inputs)
        return _Mapped(axes, self._train(tensor), self._unsigned(arguments, tensor))

    def add(self, terms: Terms) -> Expression:
        total = _core.Operand.sum([c for c, _ in terms], [self._operand(x) for _, x in terms])
        return _Lazy(terms[0][1].axes, total)

    def multiply(self, first: Expression, second: Expression) -> Expression:
        product = _core.Operand.elementwise(self._operand(first), self._operand(second))
        return _Lazy(first.axes, product)

    def contract(self, pattern: str, first: Expression, second: Expression) -> Expression:
        product = self._product(pattern, self._train(first), self._train(second))
        return _Lazy(contracted_axes(pattern, first.axes, second.axes), product.to_operand())

    def expanded(self, value: Expression) -> SignedTrain:
        """The exact train of a mapped tensor. Unlike that, it can be denoised without a draft."""
        return SignedTrain(value.axes, self._train(value))

    def conjugated(self, tensor: StoredTensor) -> SignedTrain:
        return SignedTrain(tensor.axes, self._train(tensor).conjugated())

    def exact_sum(self, first: StoredTensor, second: StoredTensor) -> SignedTrain:
        return SignedTrain(first.axes, self._train(first).plus(self._train(second)))

    def half(self, value: Expression, *, upper: bool) -> SignedTrain:
        """A stored or mapped tensor where its last index is at least zero, or below; else zero."""
        digits = 2 ** len(value.axes)
        leading = (np.arange(digits) % 2 == upper).reshape(1, -1, 1)
        step = _core.Train([leading] + [np.ones((1, digits, 1))] * (self.box.R - 1))
        mask = step.to_complex() if self.is_complex else step
        product = self._product(elementwise_pattern(value.axes), mask, self._train(value))
        return SignedTrain(value.axes, product.to_train())

    def _compress(self, value: Expression, truncation: Truncation) -> Compressed:
        if truncation.name not in self._compressors:
            self._compressors[truncation.name] = Compressor(
                truncation, self._grid(value.axes), self._cap(value.axes)
            )
        compress = self._compressors[truncation.name]
        return compress(self._operand(value), truncation.threshold, truncation.denoise)

    def _operand(self, value: Expression) -> _core.Operand:
        if isinstance(value, _Lazy):
            return value.operand
        if isinstance(value, _Mapped):
            return _core.Operand.affine(value.source, value.map, self.box.R, self._boundary)
        return _core.Operand.of_train(self._train(value))

    def _train(self, value: Expression) -> _core.Train:
        if isinstance(value, _Mapped):
            return _core.affine_train(value.source, value.map, self.box.R, self._boundary)
        return narrowed(value, SignedTrain).train


class LoneCrossEngine(CrossEngine):
    """Trains that take no help from cones, and so are an independent check of them."""

    is_guided = False
