"""Fused quantics trains, built from lazy operands by cross sweeps in the max norm."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from qttparquet import _core
from qttparquet._channels import ArgumentMap
from qttparquet._engines.base import Engine, Truncation
from qttparquet._engines.compressor import Compressor
from qttparquet._matsubara import Box
from qttparquet._types import Integers, Points, Values


@dataclass(frozen=True)
class SignedTrain:
    train: _core.Train

    def __call__(self, points: Points) -> Values:
        return self.train.evaluate(points + Box(self.train.bits).half)

    @property
    def bond_dims(self) -> Sequence[int]:
        return self.train.bond_dims


@dataclass(frozen=True)
class _Mapped:
    """The arguments of `Operand.affine`, kept so that a contraction can have the exact train."""

    arguments: tuple[_core.Train, Integers, Integers, int, bool]


_Lazy: TypeAlias = _core.Operand | _Mapped


def _operand(value: SignedTrain | _Lazy) -> _core.Operand:
    if isinstance(value, SignedTrain):
        return _core.Operand.of_train(value.train)
    return _core.Operand.affine(*value.arguments) if isinstance(value, _Mapped) else value


def _train(value: SignedTrain | _Lazy) -> _core.Train:
    if isinstance(value, _core.Operand):
        raise TypeError("only stored and mapped tensors are contracted")
    return _core.affine_train(*value.arguments) if isinstance(value, _Mapped) else value.train


class CrossEngine(Engine[SignedTrain, _Lazy]):
    def __init__(self, box: Box, *, is_complex: bool, max_bond: int | None) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond)
        self._compressors: dict[str, Compressor] = {}
        self._cuts: dict[str, float] = {}

    @property
    def worst_cut(self) -> float:
        return max(self._cuts.values(), default=0.0)

    def memory(self, threshold: float, threads: int, history: int) -> float:
        # The lowest ranks met in practice, those of the atom, so that nothing is refused in vain.
        bonds = self.box.R - 1
        rank = min(
            2.2 * math.log10(threshold) ** 2, 8 ** (self.box.R // 2), self.max_bond or math.inf
        )
        # The product holds a rank × rank matrix for each row of one bond and each column of all.
        matrices = rank * (9 + 2 * min(bonds, 12))
        return min(threads, 4) * matrices * rank**2 * self.scalar_bytes

    def constant(self, value: float, variables: int) -> SignedTrain:
        scalar = complex(value) if self.is_complex else float(value)
        return SignedTrain(_core.Train.constant(scalar, variables, self.box.R))

    def sample(self, function: Callable[..., Values], variables: int, bits: int) -> _Lazy:
        half = Box(bits).half
        return _core.Operand.of_function(
            lambda points: function(*(points - half)), variables, bits, self.is_complex
        )

    def mapped(self, tensor: SignedTrain, arguments: ArgumentMap) -> _Lazy:
        # Trains count their indices from the lower edge of their box.
        a = np.array(arguments.matrix)
        b = np.array(arguments.shift) + Box(tensor.train.bits).half - a.sum(axis=1) * self.box.half
        return _Mapped((tensor.train, a, b, self.box.R, self.box.periodic))

    def add(self, terms: Sequence[tuple[float, SignedTrain | _Lazy]]) -> _Lazy:
        return _core.Operand.sum([c for c, _ in terms], [_operand(term) for _, term in terms])

    def multiply(self, first: SignedTrain | _Lazy, second: SignedTrain | _Lazy) -> _Lazy:
        return _core.Operand.product(_operand(first), _operand(second))

    def contract(
        self, pattern: str, first: SignedTrain | _Lazy, second: SignedTrain | _Lazy
    ) -> _Lazy:
        return _core.Operand.contraction(pattern, _train(first), _train(second))

    def store(self, value: _Lazy, truncation: Truncation) -> SignedTrain:
        operand = _operand(value)
        if truncation.name not in self._compressors:
            max_bond = self.max_bond if operand.variables == 3 else None
            self._compressors[truncation.name] = Compressor(
                truncation.name, operand.variables, operand.bits, max_bond
            )
        compress = self._compressors[truncation.name]
        train, error = compress(operand, truncation.threshold, truncation.denoise)
        self._cuts[truncation.name] = error * truncation.impact
        return SignedTrain(train)
