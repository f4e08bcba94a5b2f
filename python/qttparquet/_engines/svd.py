"""The scheme of Rohshap et al.: interleaved trains, affine MPOs, and variational fits."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from qttparquet import _core
from qttparquet._channels import ArgumentMap
from qttparquet._engines.base import Truncation
from qttparquet._engines.frobenius import Approximator, FrobeniusCutter
from qttparquet._engines.tensors import SignedTrain
from qttparquet._engines.trains import Compressed, TrainEngine, unsigned_probes
from qttparquet._matsubara import Box
from qttparquet._probes import cube
from qttparquet._types import Values

_ERROR_PER_CUT = 3
"""The error of a whole train, which is what this engine measures, over that of one of its cuts."""
_SEEDS = 60


class _Lazy(NamedTuple):
    """A tensor that is computed once its truncation is known."""

    grid: _core.Grid
    compute: Callable[[Truncation], tuple[_core.Train, float]]


_Value: TypeAlias = SignedTrain | _Lazy


class _Once:
    """A result that the first thread to ask computes for all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._result: SignedTrain | None = None

    def get(self, compute: Callable[[], SignedTrain]) -> SignedTrain:
        with self._lock:
            self._result = self._result or compute()
            return self._result


class SvdEngine(TrainEngine[_Value]):
    """Every step is truncated: each channel transformation, sum and product."""

    layout = _core.Layout.interleaved
    box_share = 0.5
    smallest_automatic_R = 6

    def __init__(self, box: Box, *, is_complex: bool, max_bond: int | None) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond)
        self._cutters: dict[str, FrobeniusCutter] = {}
        self._images: WeakKeyDictionary[SignedTrain, dict[ArgumentMap, _Once]] = WeakKeyDictionary()
        self._images_lock = threading.Lock()

    def sample(self, function: Callable[..., Values], variables: int, bits: int) -> _Value:
        grid = _core.Grid(variables, bits, self.layout)

        def interpolate(truncation: Truncation) -> tuple[_core.Train, float]:
            allowed = _core.Tolerance(0, _ERROR_PER_CUT * truncation.threshold, self._cap(grid))
            seeds = unsigned_probes(np.random.default_rng(0), _SEEDS, grid, with_lowest=True)
            result = _core.interpolate(self._sampled(function, grid), grid, allowed, seeds)
            return result.train, result.error

        return _Lazy(grid, interpolate)

    def mapped(self, tensor: SignedTrain, arguments: ArgumentMap) -> _Value:
        # Several channels need the same image, so it is made at once, and only once.
        with self._images_lock:
            image = self._images.setdefault(tensor, {}).setdefault(arguments, _Once())
        transform = self._transformed if tensor.grid.variables == 3 else self._spread
        return image.get(partial(transform, tensor, arguments))

    def add(self, terms: Sequence[tuple[float, _Value]]) -> _Value:
        weights, grid = [weight for weight, _ in terms], terms[0][1].grid

        def fit(truncation: Truncation) -> tuple[_core.Train, float]:
            trains = [
                self._part(term, truncation, f"term {i}", abs(weight)).train
                for i, (weight, term) in enumerate(terms)
            ]
            if len(terms) == 1:
                return trains[0].scaled(weights[0]), 0.0
            total = _core.Operand.sum(weights, [_core.Operand.of_train(train) for train in trains])
            start = max(reversed(trains), key=lambda train: max(train.bond_dims))
            return self._cut(total, partial(_core.fit, total, start), grid, truncation)

        return _Lazy(grid, fit)

    def multiply(self, first: _Value, second: _Value) -> _Value:
        if isinstance(first, _Lazy) and not isinstance(second, _Lazy):
            first, second = second, first
        known, grid = _stored(first), first.grid

        def fit(truncation: Truncation) -> tuple[_core.Train, float]:
            # The stored factor is a propagator, and so largest at the lowest frequencies.
            size = float(np.abs(known(cube(4, grid.variables))).max())
            factors = known, self._part(second, truncation, "factor", size)
            exact = _core.Operand.elementwise(*(_core.Operand.of_train(x.train) for x in factors))
            names = "xyz"[: grid.variables]
            product = self._product(f"{names},{names}->{names}", *factors)
            return self._cut(exact, _fitted(product), grid, truncation)

        return _Lazy(grid, fit)

    def contract(self, pattern: str, first: _Value, second: _Value) -> _Value:
        grid = self._grid(len(pattern.partition("->")[2]))
        product = self._product(pattern, _stored(first), _stored(second))
        return _Lazy(grid, partial(self._cut, product.to_operand(), _fitted(product), grid))

    def _compress(self, value: _Value, truncation: Truncation) -> Compressed:
        if isinstance(value, SignedTrain):
            return Compressed(value.train, value.grid, 0.0)
        train, error = value.compute(truncation)
        return Compressed(train, value.grid, error / _ERROR_PER_CUT)

    def _part(self, value: _Value, whole: Truncation, role: str, weight: float) -> SignedTrain:
        """A term or factor, which enters the whole with at most that weight."""
        if isinstance(value, SignedTrain):
            return value
        threshold = whole.threshold / weight if weight else whole.threshold
        return self.store(
            value, Truncation(f"{whole.name} {role}", threshold, impact=whole.impact * weight)
        )

    def _product(self, pattern: str, first: SignedTrain, second: SignedTrain) -> _core.Product:
        return _core.Product.of_pattern(pattern, first.train, second.train, self.box.R, self.layout)

    def _cut(
        self,
        exact: _core.Operand,
        approximate: Approximator,
        grid: _core.Grid,
        truncation: Truncation,
    ) -> tuple[_core.Train, float]:
        if truncation.name not in self._cutters:
            self._cutters[truncation.name] = FrobeniusCutter(truncation.name, grid, self._cap(grid))
        return self._cutters[truncation.name](
            exact, approximate, _ERROR_PER_CUT * truncation.threshold
        )

    def _transformed(self, vertex: SignedTrain, arguments: ArgumentMap) -> SignedTrain:
        """A channel transformation, cut as the vertex was."""
        mpo, columns = _core.affine_mpo(
            self._unsigned(arguments, vertex), self.box.R, self._boundary, self.layout
        )
        product, _ = _core.Product.of_operators(
            mpo.to_complex() if self.is_complex else mpo, columns, vertex.train, [1] * len(columns)
        )
        if vertex.origin is None:
            return SignedTrain(product.to_train(), vertex.grid)
        truncation = Truncation(f"{vertex.origin.name} at {arguments}", vertex.origin.threshold)
        train, _ = self._cut(product.to_operand(), _fitted(product), vertex.grid, truncation)
        return SignedTrain(train, vertex.grid)

    def _spread(self, green: SignedTrain, arguments: ArgumentMap) -> SignedTrain:
        """A function of one index at a sum of several, to round-off."""
        fused = _core.affine_train(
            green.train, self._unsigned(arguments, green), self.box.R, self._boundary
        )
        grid = _core.Grid.of(fused.shape)
        train = _core.truncate(fused.to_layout(grid, self.layout), _core.Tolerance()).train
        return SignedTrain(train, self._grid(grid.variables))


def _stored(value: _Value) -> SignedTrain:
    if isinstance(value, _Lazy):
        raise TypeError("a product needs a stored or mapped tensor here")
    return value


def _fitted(product: _core.Product) -> Approximator:
    return lambda tolerance: product.contract(tolerance, _core.Contraction.fit)
