"""What the two engines on tensor trains have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, is_vertex, variables_of
from qttparquet._domain.box import Box
from qttparquet._domain.maps import ArgumentMap
from qttparquet._domain.probes import cube, probes_of_trains
from qttparquet._engines.base import BoxEngine
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation
from qttparquet._engines.trains.signed_train import SignedTrain, grid_of
from qttparquet._support.types import Points, Values
from qttparquet.qtt._train import unwrap

ERROR_PER_CUT = 3
"""The error of a whole train over that of one cut, as the cuts of several bonds add up."""
_RANK_PER_SQUARED_DIGIT = 2.2
"""Gives the lowest ranks met in practice, the atom's, so that no run is refused in vain."""


class Compressed(NamedTuple):
    train: _core.Train
    error: float
    """The largest that a cut made."""


def unsigned_probes(
    random: np.random.Generator, count: int, grid: _core.Grid, with_lowest: bool = False
) -> Points:
    box = Box(grid.bits)
    points = box.wrap(probes_of_trains(random, count, box.R - 1, grid.variables))
    # The lowest frequencies straddle the middle of the box, so they share no digits.
    return (np.hstack([cube(2, grid.variables), points]) if with_lowest else points) + box.half


def elementwise_pattern(axes: Axes) -> str:
    names = "xyz"[: len(axes)]
    return f"{names},{names}->{names}"


class TrainEngine(BoxEngine):
    tensor_type = SignedTrain
    tightest_tol = 1e-12
    layout: ClassVar[_core.Layout]

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond, has_mirror=has_mirror)
        self._boundary = _core.Boundary.periodic if box.periodic else _core.Boundary.open
        self._cuts: dict[str, float] = {}
        self._capped: dict[str, bool] = {}

    @property
    def worst_truncation(self) -> float:
        return max(self._cuts.values(), default=0.0)

    @property
    def is_capped(self) -> bool:
        return any(self._capped.values())

    def memory(self, threshold: float, threads: int, history: int) -> float:
        bonds, full_rank = self.box.R - 1, 8 ** (self.box.R // 2)
        typical = _RANK_PER_SQUARED_DIGIT * math.log10(threshold) ** 2
        rank = min(typical, full_rank, self.max_bond or math.inf)
        # The product holds a rank × rank matrix for each row of one bond and each column of all.
        matrices = rank * (9 + 2 * min(bonds, 12))
        return min(threads, 4) * matrices * rank**2 * self.scalar_bytes

    def constant(self, value: float, axes: Axes) -> SignedTrain:
        scalar = complex(value) if self.is_complex else float(value)
        return SignedTrain(axes, _core.Train.constant(scalar, self._grid(axes).shape), self.layout)

    def adopt(
        self, tensor: StoredTensor, factor: complex, truncation: Truncation, offset: float = 0
    ) -> SignedTrain:
        axes = self.box.axes(variables_of(tensor.axes))
        if (exact := tensor.to_train(self.box)) is None:
            values = partial(tensor.scaled_values, factor, offset, self.is_complex)
            return self._adopt_by_sampling(values, axes, truncation)
        scaled = exact * (factor if factor.imag else factor.real)
        train, grid = unwrap((scaled + offset if offset else scaled).to_layout(self.layout.name))
        if train.is_complex != self.is_complex:
            train = train.to_complex() if self.is_complex else train.real_part()
        cap = self._cap(axes)
        if max(train.bond_dims) > min(max(tensor.bond_dims, default=0), cap or math.inf):
            allowed = _core.Tolerance(0, ERROR_PER_CUT * truncation.threshold, cap)
            train = _core.cross_truncate(train, grid, allowed).train
        return SignedTrain(axes, train, self.layout, truncation)

    def store(self, value: Expression, truncation: Truncation) -> SignedTrain:
        train, error = self._compress(value, truncation)
        self._cuts[truncation.name] = error * truncation.impact
        is_at_cap = max(train.bond_dims) == self._cap(value.axes)
        self._capped[truncation.name] = is_at_cap and error > truncation.threshold
        return SignedTrain(value.axes, train, self.layout, truncation)

    def _adopt_by_sampling(
        self, values: Callable[..., Values], axes: Axes, truncation: Truncation
    ) -> SignedTrain:
        train, _ = self._compress(self.sample(values, axes), replace(truncation, denoise=True))
        return SignedTrain(axes, train, self.layout, truncation)

    @abstractmethod
    def _compress(self, value: Expression, truncation: Truncation) -> Compressed: ...

    def _grid(self, axes: Axes) -> _core.Grid:
        return grid_of(axes, self.layout)

    def _cap(self, axes: Axes) -> int | None:
        """`max_bond` is for the vertices; the rest is cheap."""
        return self.max_bond if is_vertex(axes) else None

    def _product(self, pattern: str, first: _core.Train, second: _core.Train) -> _core.Product:
        return _core.Product.of_pattern(pattern, first, second, self.box.R, self.layout)

    def _sampled(self, function: Callable[..., Values], axes: Axes) -> _core.Operand:
        return _core.Operand.of_function(
            lambda points: function(*(points - axes[0].half)), self._grid(axes), self.is_complex
        )

    def _unsigned(self, arguments: ArgumentMap, tensor: StoredTensor) -> _core.AffineMap:
        """The same map for the indices of trains, which count from the lower edge."""
        a = np.array(arguments.matrix)
        b = np.array(arguments.shift) + tensor.axes[0].half - a.sum(axis=1) * self.box.half
        return _core.AffineMap(a, b)
