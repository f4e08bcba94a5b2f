"""The scheme of Rohshap et al.: interleaved trains, affine MPOs, and variational fits."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from qttparquet import _core
from qttparquet._domain.axes import Axes, contracted_axes, is_vertex
from qttparquet._domain.box import Box
from qttparquet._domain.maps import ArgumentMap
from qttparquet._domain.probes import cube
from qttparquet._engines.base import Terms
from qttparquet._engines.tensor import Expression, StoredTensor, Truncation, narrowed
from qttparquet._engines.trains.base import (
    ERROR_PER_CUT,
    Compressed,
    TrainEngine,
    elementwise_pattern,
    unsigned_probes,
)
from qttparquet._engines.trains.frobenius import Approximator, FrobeniusCutter
from qttparquet._engines.trains.signed_train import SignedTrain
from qttparquet._support.types import Values

_SEEDS = 60
"""Several on each of a vertex's seven planes, from which the search for errors goes on."""


@dataclass(frozen=True)
class _Lazy(Expression):
    """A tensor that is computed once its truncation is known, with the error of the whole."""

    axes: Axes
    compute: Callable[[Truncation], Compressed]


class _Once:
    """A result that the first thread to ask computes for all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._result: SignedTrain | None = None

    def get(self, compute: Callable[[], SignedTrain]) -> SignedTrain:
        with self._lock:
            self._result = self._result or compute()
            return self._result


class SvdEngine(TrainEngine):
    """Every step is truncated: each channel transformation, sum and product."""

    layout = _core.Layout.interleaved
    box_share = 0.5
    smallest_automatic_R = 6

    def __init__(
        self, box: Box, *, is_complex: bool, max_bond: int | None, has_mirror: bool = False
    ) -> None:
        super().__init__(box, is_complex=is_complex, max_bond=max_bond, has_mirror=has_mirror)
        self._cutters: dict[str, FrobeniusCutter] = {}
        self._images: WeakKeyDictionary[SignedTrain, dict[ArgumentMap, _Once]] = WeakKeyDictionary()
        self._images_lock = threading.Lock()

    def sample(self, function: Callable[..., Values], axes: Axes) -> Expression:
        grid = self._grid(axes)

        def interpolate(truncation: Truncation) -> Compressed:
            allowed = _core.Tolerance(0, ERROR_PER_CUT * truncation.threshold, self._cap(axes))
            seeds = unsigned_probes(np.random.default_rng(0), _SEEDS, grid, with_lowest=True)
            result = _core.interpolate(self._sampled(function, axes), grid, allowed, seeds)
            return Compressed(result.train, result.error)

        return _Lazy(axes, interpolate)

    def mapped(self, tensor: StoredTensor, arguments: ArgumentMap) -> Expression:
        source = narrowed(tensor, SignedTrain)
        # Several channels need the same image, so it is made at once, and only once.
        with self._images_lock:
            image = self._images.setdefault(source, {}).setdefault(arguments, _Once())
        transform = self._transformed if is_vertex(source.axes) else self._spread
        return image.get(partial(transform, source, arguments))

    def add(self, terms: Terms) -> Expression:
        weights, axes = [weight for weight, _ in terms], terms[0][1].axes

        def fit(truncation: Truncation) -> Compressed:
            trains = [
                self._part(term, truncation, f"term {i}", abs(weight))
                for i, (weight, term) in enumerate(terms)
            ]
            if len(terms) == 1:
                return Compressed(trains[0].scaled(weights[0]), 0.0)
            total = _core.Operand.sum(weights, [_core.Operand.of_train(train) for train in trains])
            start = max(reversed(trains), key=lambda train: max(train.bond_dims))
            return self._cut(total, partial(_core.fit, total, start), axes, truncation)

        return _Lazy(axes, fit)

    def multiply(self, first: Expression, second: Expression) -> Expression:
        if isinstance(first, _Lazy):
            first, second = second, first
        known, axes = narrowed(first, SignedTrain), first.axes

        def fit(truncation: Truncation) -> Compressed:
            # The stored factor is a propagator, and so largest at the lowest frequencies.
            size = float(np.abs(known(cube(4, len(axes)))).max())
            factors = known.train, self._part(second, truncation, "factor", size)
            exact = _core.Operand.elementwise(*map(_core.Operand.of_train, factors))
            product = self._product(elementwise_pattern(axes), *factors)
            return self._cut(exact, _fitted(product), axes, truncation)

        return _Lazy(axes, fit)

    def contract(self, pattern: str, first: Expression, second: Expression) -> Expression:
        axes = contracted_axes(pattern, first.axes, second.axes)
        product = self._product(pattern, *(narrowed(x, SignedTrain).train for x in (first, second)))
        return _Lazy(axes, partial(self._cut, product.to_operand(), _fitted(product), axes))

    def _compress(self, value: Expression, truncation: Truncation) -> Compressed:
        if isinstance(value, SignedTrain):
            return Compressed(value.train, 0.0)
        train, error = narrowed(value, _Lazy).compute(truncation)
        return Compressed(train, error / ERROR_PER_CUT)

    def _part(self, value: Expression, whole: Truncation, role: str, weight: float) -> _core.Train:
        """A term or factor, which enters the whole with at most that weight."""
        if isinstance(value, SignedTrain):
            return value.train
        threshold = whole.threshold / weight if weight else whole.threshold
        truncation = Truncation(f"{whole.name} {role}", threshold, impact=whole.impact * weight)
        return self.store(value, truncation).train

    def _cut(
        self, exact: _core.Operand, approximate: Approximator, axes: Axes, truncation: Truncation
    ) -> Compressed:
        name = truncation.name
        if name not in self._cutters:
            self._cutters[name] = FrobeniusCutter(name, self._grid(axes), self._cap(axes))
        return self._cutters[name](exact, approximate, ERROR_PER_CUT * truncation.threshold)

    def _transformed(self, vertex: SignedTrain, arguments: ArgumentMap) -> SignedTrain:
        """A channel transformation, cut as the vertex was."""
        mpo, columns = _core.affine_mpo(
            self._unsigned(arguments, vertex), self.box.R, self._boundary, self.layout
        )
        product, _ = _core.Product.of_operators(
            mpo.to_complex() if self.is_complex else mpo, columns, vertex.train, [1] * len(columns)
        )
        if vertex.origin is None:
            return SignedTrain(vertex.axes, product.to_train(), self.layout)
        truncation = Truncation(f"{vertex.origin.name} at {arguments}", vertex.origin.threshold)
        train, _ = self._cut(product.to_operand(), _fitted(product), vertex.axes, truncation)
        return SignedTrain(vertex.axes, train, self.layout)

    def _spread(self, green: SignedTrain, arguments: ArgumentMap) -> SignedTrain:
        """A function of one index at a sum of several, to round-off."""
        fused = _core.affine_train(
            green.train, self._unsigned(arguments, green), self.box.R, self._boundary
        )
        interleaved = fused.to_layout(_core.Grid.of(fused.shape), self.layout)
        train = _core.truncate(interleaved, _core.Tolerance()).train
        return SignedTrain(self.box.axes(arguments.inputs), train, self.layout)


def _fitted(product: _core.Product) -> Approximator:
    return lambda tolerance: product.contract(tolerance, _core.Contraction.fit)
