"""Fused quantics trains, built from lazy operands by cross sweeps in the max norm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qttparquet import _core
from qttparquet._channels import ArgumentMap
from qttparquet._engines.base import Truncation
from qttparquet._engines.compressor import Compressor
from qttparquet._engines.tensors import SignedTrain
from qttparquet._engines.trains import Compressed, TrainEngine
from qttparquet._matsubara import Box
from qttparquet._types import Values


class _Mapped(NamedTuple):
    """The arguments of `Operand.affine`, kept so that a contraction can have the exact train."""

    train: _core.Train
    map: _core.AffineMap
    bits: int
    boundary: _core.Boundary


_Lazy: TypeAlias = _core.Operand | _Mapped


def _operand(value: SignedTrain | _Lazy) -> _core.Operand:
    if isinstance(value, SignedTrain):
        return _core.Operand.of_train(value.train)
    return _core.Operand.affine(*value) if isinstance(value, _Mapped) else value


def _train(value: SignedTrain | _Lazy) -> _core.Train:
    if isinstance(value, _core.Operand):
        raise TypeError("only stored and mapped tensors are contracted")
    return _core.affine_train(*value) if isinstance(value, _Mapped) else value.train


def _signed(train: _core.Train) -> SignedTrain:
    return SignedTrain(train, _core.Grid.of(train.shape))


class CrossEngine(TrainEngine[_Lazy]):
    layout = _core.Layout.fused

    def __init__(self, box: Box, *, is_complex: bool, max_bond: int | None) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond)
        self._compressors: dict[str, Compressor] = {}

    def sample(self, function: Callable[..., Values], variables: int, bits: int) -> _Lazy:
        return self._sampled(function, _core.Grid(variables, bits))

    def mapped(self, tensor: SignedTrain, arguments: ArgumentMap) -> _Lazy:
        return _Mapped(tensor.train, self._unsigned(arguments, tensor), self.box.R, self._boundary)

    def add(self, terms: Sequence[tuple[float, SignedTrain | _Lazy]]) -> _Lazy:
        return _core.Operand.sum([c for c, _ in terms], [_operand(term) for _, term in terms])

    def multiply(self, first: SignedTrain | _Lazy, second: SignedTrain | _Lazy) -> _Lazy:
        return _core.Operand.elementwise(_operand(first), _operand(second))

    def contract(
        self, pattern: str, first: SignedTrain | _Lazy, second: SignedTrain | _Lazy
    ) -> _Lazy:
        return self._product(pattern, first, second).to_operand()

    def expanded(self, value: SignedTrain | _Lazy) -> SignedTrain:
        """The exact train of a mapped tensor. Unlike that, it can be denoised without a draft."""
        return _signed(_train(value))

    def conjugated(self, tensor: SignedTrain) -> SignedTrain:
        return _signed(tensor.train.conjugated())

    def half(self, value: SignedTrain | _Lazy, *, upper: bool) -> SignedTrain:
        """A stored or mapped tensor where its last index is at least zero, or below; else zero."""
        tensor = self.expanded(value)
        digits, names = 2**tensor.grid.variables, "xyz"[: tensor.grid.variables]
        leading = (np.arange(digits) % 2 == upper).reshape(1, -1, 1)
        step = _core.Train([leading] + [np.ones((1, digits, 1))] * (self.box.R - 1))
        mask = _signed(step.to_complex() if self.is_complex else step)
        return _signed(self._product(f"{names},{names}->{names}", mask, tensor).to_train())

    def _product(
        self, pattern: str, first: SignedTrain | _Lazy, second: SignedTrain | _Lazy
    ) -> _core.Product:
        return _core.Product.of_pattern(
            pattern, _train(first), _train(second), self.box.R, self.layout
        )

    def _compress(self, value: _Lazy, truncation: Truncation) -> Compressed:
        operand = _operand(value)
        grid = _core.Grid.of(operand.shape)
        if truncation.name not in self._compressors:
            self._compressors[truncation.name] = Compressor(truncation, grid, self._cap(grid))
        compress = self._compressors[truncation.name]
        train, error = compress(operand, truncation.threshold, truncation.denoise)
        return Compressed(train, grid, error)
