"""What the two engines on tensor trains have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from qttparquet import _core
from qttparquet._channels import ArgumentMap
from qttparquet._engines.base import Engine, Lazy, Tensor, Truncation
from qttparquet._engines.tensors import SignedTrain, as_train
from qttparquet._matsubara import Box
from qttparquet._probes import cube, probes
from qttparquet._types import Points, Values


class Compressed(NamedTuple):
    train: _core.Train
    grid: _core.Grid
    error: float
    """The largest that a cut made."""


def unsigned_probes(
    random: np.random.Generator, count: int, grid: _core.Grid, with_lowest: bool = False
) -> Points:
    box = Box(grid.bits)
    points = box.wrap(probes(random, count, box.R - 1, grid.variables))
    # The lowest frequencies straddle the middle of the box, so they share no digits.
    return (np.hstack([cube(2, grid.variables), points]) if with_lowest else points) + box.half


class TrainEngine(Engine[SignedTrain, Lazy]):
    layout: ClassVar[_core.Layout]

    def __init__(self, box: Box, *, is_complex: bool, max_bond: int | None) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond)
        self._boundary = _core.Boundary.periodic if box.periodic else _core.Boundary.open
        self._cuts: dict[str, float] = {}
        self._capped: dict[str, bool] = {}

    @property
    def worst_cut(self) -> float:
        return max(self._cuts.values(), default=0.0)

    @property
    def is_capped(self) -> bool:
        return any(self._capped.values())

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
        grid = self._grid(variables)
        scalar = complex(value) if self.is_complex else float(value)
        return SignedTrain(_core.Train.constant(scalar, grid.shape), grid)

    def adopt(
        self, tensor: Tensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> SignedTrain:
        scaled = as_train(tensor, self.box) * (factor if factor.imag else factor.real)
        source = (scaled + offset if offset else scaled).to_layout(self.layout.name)
        train, grid = source._train, source._grid
        if train.is_complex != self.is_complex:
            train = train.to_complex() if self.is_complex else train.real_part()
        if max(train.bond_dims) > min(
            max(tensor.bond_dims, default=0), self._cap(grid) or math.inf
        ):
            train = _core.cross_truncate(
                train, grid, _core.Tolerance(0, 3 * truncation.threshold, self._cap(grid))
            ).train
        return SignedTrain(train, grid, truncation)

    def store(self, value: Lazy, truncation: Truncation) -> SignedTrain:
        train, grid, error = self._compress(value, truncation)
        self._cuts[truncation.name] = error * truncation.impact
        is_at_cap = max(train.bond_dims) == self._cap(grid)
        self._capped[truncation.name] = is_at_cap and error > truncation.threshold
        return SignedTrain(train, grid, truncation)

    @abstractmethod
    def _compress(self, value: Lazy, truncation: Truncation) -> Compressed: ...

    def _grid(self, variables: int) -> _core.Grid:
        return _core.Grid(variables, self.box.R, self.layout)

    def _cap(self, grid: _core.Grid) -> int | None:
        """`max_bond` is for the vertices; the rest is cheap."""
        return self.max_bond if grid.variables == 3 else None

    def _sampled(self, function: Callable[..., Values], grid: _core.Grid) -> _core.Operand:
        half = Box(grid.bits).half
        return _core.Operand.of_function(
            lambda points: function(*(points - half)), grid, self.is_complex
        )

    def _unsigned(self, arguments: ArgumentMap, tensor: SignedTrain) -> _core.AffineMap:
        a = np.array(arguments.matrix)
        b = np.array(arguments.shift) + Box(tensor.grid.bits).half - a.sum(axis=1) * self.box.half
        return _core.AffineMap(a, b)
