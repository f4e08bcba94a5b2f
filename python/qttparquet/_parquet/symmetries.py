"""Symmetries of the infinite box, by which a cycle computes only a part of the vertices.

A finite box breaks them at its edges, and in the window by about as much as the box error. So they
serve only where the infinite box is asked for, on cones, or on a centred grid.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_VERTEX, Axes, variables_of
from qttparquet._domain.box import Box
from qttparquet._domain.maps import REFLECTION, mirror
from qttparquet._engines.base import Engine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import (
    Expression,
    StoredTensor,
    Tensor,
    Truncation,
    narrowed,
    stored,
)
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import PART_SHARE, Precision
from qttparquet._parquet.vertices import values_anywhere
from qttparquet._support.types import Integers, Points, Values
from qttparquet._support.workers import After, Task


class Twin(NamedTuple):
    """Φ(n, n', m) = Φ_source(n, -n'-m-1, m) + sign · Φ_source(n, n', m)"""

    source: str
    sign: float


_PSEUDOSPIN_TWINS = {"s": Twin("d", +1), "t": Twin("m", -1)}
"""With particle-hole symmetry, two particles scatter as a particle and a hole do."""


class Symmetries:
    """The part of a channel that is computed is the whole, as far as the equations can tell."""

    def __init__(self, engine: Engine, *, has_pseudospin: bool = False) -> None:
        self.engine = engine
        self.twins: Mapping[str, Twin] = _PSEUDOSPIN_TWINS if has_pseudospin else {}
        """The channels that follow from others."""

    def part(self, whole: Expression) -> Expression:
        """A stored or mapped tensor where it is computed, and zero elsewhere."""
        return whole

    def store(self, part: Expression, truncation: Truncation) -> StoredTensor:
        return self.engine.store(part, truncation)

    def view(self, part: Tensor) -> Tensor:
        """The whole of a stored part, good for single values and for `part` alone."""
        return part

    def whole(self, part: StoredTensor, truncation: Truncation | None = None) -> StoredTensor:
        """The same for any use; exact if there is no truncation."""
        return part

    def sample_part(self, vertex: Callable[..., Values]) -> Expression:
        return self.engine.sample(vertex, self.engine.box.axes(OF_VERTEX))

    def interpolate(
        self, vertex: Callable[..., Values], bare: float, truncation: Truncation
    ) -> StoredTensor:
        """The whole of a function that has the symmetries, and tends to `bare` at large ω."""
        return self.store(self.sample_part(vertex), truncation)

    def adopt(self, r: str, phi: StoredTensor, factor: float, precision: Precision) -> StoredTensor:
        """The whole of factor · Φ, from a tensor of any engine."""
        return self.engine.adopt(phi, complex(factor), precision.phi(r))

    def with_twins(self, computed: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Adds views of the channels that follow from these."""
        return dict(computed) | {
            r: _TwinView(computed[source].axes, computed[source], sign, self.engine.box)
            for r, (source, sign) in self.twins.items()
        }

    def tasks(
        self, compute: Callable[[str], StoredTensor], truncation: Callable[[str], Truncation]
    ) -> dict[str, Task[StoredTensor]]:
        """For each channel: `compute` its whole tensor, or derive that from its twin's."""
        return {
            r: After((self.twins[r].source,), partial(self._twin, r, truncation(r)))
            if r in self.twins
            else partial(compute, r)
            for r in CHANNELS
        }

    def _twin(self, r: str, truncation: Truncation, source: StoredTensor) -> StoredTensor:
        engine, twin = self.engine, self.twins[r]
        crossed = engine.expanded(engine.mapped(source, REFLECTION))
        return engine.store(engine.add([(1, crossed), (twin.sign, source)]), truncation)


class MirrorSymmetry(Symmetries):
    """Φ(-ν, -ν', -ω) = Φ(ν, ν', ω)*, so only ω ≥ 0 is computed, at 0.5 to 0.8 of the ranks."""

    def __init__(self, engine: CrossEngine, *, has_pseudospin: bool) -> None:
        super().__init__(engine, has_pseudospin=has_pseudospin)
        self._cross = engine

    def part(self, whole: Expression) -> Expression:
        if isinstance(whole, _MirrorView):
            return whole.upper
        return self._cross.half(whole, upper=True)

    def store(self, part: Expression, truncation: Truncation) -> StoredTensor:
        return self._cross.store(part, replace(truncation, is_upper_half=True))

    def view(self, part: Tensor) -> Tensor:
        return _MirrorView(part.axes, part, self.engine.box)

    def whole(self, part: StoredTensor, truncation: Truncation | None = None) -> StoredTensor:
        engine = self._cross
        image = engine.mapped(engine.conjugated(part), mirror(variables_of(part.axes)))
        lower = engine.half(image, upper=False)
        if truncation is None:
            return engine.exact_sum(part, lower)
        return engine.store(engine.add([(1, part), (1, lower)]), truncation)

    def sample_part(self, vertex: Callable[..., Values]) -> Expression:
        def upper(*indices: Integers) -> Values:
            points = np.array(indices)
            values = np.zeros(points.shape[1], complex if self.engine.is_complex else float)
            values[points[-1] >= 0] = vertex(*points[:, points[-1] >= 0])
            return values

        return super().sample_part(upper)

    def interpolate(
        self, vertex: Callable[..., Values], bare: float, truncation: Truncation
    ) -> StoredTensor:
        # The lowest m has no image in the box and gets zero, so the constant is kept apart.
        one = self.engine.constant(1, self.engine.box.axes(OF_VERTEX))
        finer = replace(
            truncation,
            name=f"part of {truncation.name}",
            threshold=PART_SHARE * truncation.threshold,
        )
        part = self.store(self.sample_part(lambda *indices: vertex(*indices) - bare), finer)
        return self.engine.store(self.engine.add([(1, self.whole(part)), (bare, one)]), truncation)

    def adopt(self, r: str, phi: StoredTensor, factor: float, precision: Precision) -> StoredTensor:
        """Under the names that a cycle uses, which so finds its pivots ready."""
        if not isinstance(phi, ConeTensor):
            return super().adopt(r, phi, factor, precision)
        values = partial(phi.scaled_values, factor, 0, self.engine.is_complex)
        part = self.store(self.sample_part(values), precision.phi(r))
        return self.whole(part, precision.completed(r))


class ConeSymmetries(Symmetries):
    """Cones hold s, t, u ≥ 0 alone, and the rest follows by the notation of the channel."""

    def with_twins(self, computed: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return dict(computed) | {
            r: self._twin(r, Truncation(r, 0), stored(computed[twin.source]))
            for r, twin in self.twins.items()
        }

    def tasks(
        self, compute: Callable[[str], StoredTensor], truncation: Callable[[str], Truncation]
    ) -> dict[str, Task[StoredTensor]]:
        return super().tasks(lambda r: in_notation(r, compute(r)), truncation)

    def _twin(self, r: str, truncation: Truncation, source: StoredTensor) -> StoredTensor:
        return in_notation(r, super()._twin(r, truncation, source))


def in_notation(r: str, vertex: StoredTensor) -> ConeTensor:
    channel = CHANNELS[r]
    tensor = replace(narrowed(vertex, ConeTensor), is_pairing=channel.is_pairing)
    return tensor.symmetrised(channel.parity)


@dataclass(frozen=True)
class _MirrorView(Tensor):
    axes: Axes
    upper: Tensor
    box: Box

    def __call__(self, points: Points) -> Values:
        is_lower = points[-1] < 0
        folded = np.where(is_lower, mirror(variables_of(self.axes))(*points), points)
        values = values_anywhere(self.upper, self.box, folded)
        return np.where(is_lower, values.conj(), values)

    @property
    def bond_dims(self) -> Sequence[int]:
        return self.upper.bond_dims


@dataclass(frozen=True)
class _TwinView(Tensor):
    axes: Axes
    source: Tensor
    sign: float
    box: Box

    def __call__(self, points: Points) -> Values:
        crossed = values_anywhere(self.source, self.box, np.array(REFLECTION(*points)))
        return np.asarray(crossed + self.sign * self.source(points))

    @property
    def bond_dims(self) -> Sequence[int]:
        return self.source.bond_dims


def choose_symmetries(engine: Engine, *, has_mirror: bool, has_pseudospin: bool) -> Symmetries:
    """Of the trains, only those of the cross engine gain from being half zero."""
    if isinstance(engine, ConeEngine):
        return ConeSymmetries(engine, has_pseudospin=has_pseudospin)
    if has_mirror and isinstance(engine, CrossEngine):
        # A twin is read beyond the box, where an open boundary would lose its limit.
        return MirrorSymmetry(engine, has_pseudospin=has_pseudospin and engine.box.periodic)
    return Symmetries(engine)
