"""The values that an engine computes with, from the least to the most that one can do with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import h5py
import numpy as np

from qttparquet._domain.axes import Axes
from qttparquet._domain.box import Box
from qttparquet._domain.probes import cube
from qttparquet._support.types import Integers, Points, Values
from qttparquet.qtt import QTT


class Expression:
    """A function of signed indices, which the engine may not have computed yet."""

    axes: Axes


class Tensor(Expression, ABC):
    """One whose single values can be read. It never changes."""

    @abstractmethod
    def __call__(self, points: Points) -> Values: ...

    @property
    def bond_dims(self) -> Sequence[int]:
        """Empty unless it is a train."""
        return ()

    @property
    def rank(self) -> int:
        """The largest bond of a train, or the nodes on an axis of cones; zero on a grid."""
        return max(self.bond_dims, default=0)


@dataclass(frozen=True)
class Computed(Tensor):
    """One that is worked out wherever it is read. The function takes an array for each axis."""

    axes: Axes
    function: Callable[..., Values]

    def __call__(self, points: Points) -> Values:
        return self.function(*points)


class StoredTensor(Tensor):
    """One that holds its own numbers, and can hand them to a file or to any other engine."""

    def to_array(self, box: Box) -> Values:
        """On the whole of another box."""
        return self.anywhere(cube(box.half, len(self.axes))).reshape((box.size,) * len(self.axes))

    def to_train(self, box: Box) -> QTT | None:
        """The same as a train from the lower edge of the box; None if it had better be sampled."""
        return None

    def anywhere(self, points: Points) -> Values:
        """Also beyond its axes, where it is zero unless it knows better."""
        inside = np.all([axis.contains(x) for axis, x in zip(self.axes, points, strict=True)], 0)
        return np.asarray(self(np.where(inside, points, 0)) * inside)

    def scaled_values(
        self, factor: complex, offset: float, is_complex: bool, *indices: Integers
    ) -> Values:
        """factor · tensor + offset at any indices, or its real part."""
        values = complex(factor) * self.anywhere(np.array(indices)) + offset
        return np.asarray(values if is_complex else values.real)

    @abstractmethod
    def write(self, group: h5py.Group) -> None: ...

    @classmethod
    @abstractmethod
    def read(cls, group: h5py.Group, axes: Axes) -> "StoredTensor": ...


@dataclass(frozen=True)
class Truncation:
    """How finely an expression is to be stored."""

    name: str
    """The same in each cycle for the same quantity, so that an engine can start from the last."""
    threshold: float
    """The absolute error that one cut may make."""
    denoise: bool = False
    """Worth extra work for the lowest ranks, because the result is costly to use."""
    impact: float = 0.0
    """The error in a vertex for each unit of error in this tensor."""
    is_upper_half: bool = False
    """Whether the tensor vanishes where its last index is negative."""
    is_input: bool = False
    """Whether it is made once, so that no later cycle would find and mend what it lacks."""
    allowed: float = 8.0
    """In thresholds, the error that a check may find; by default what all bonds add up to."""


Kind = TypeVar("Kind", bound=Expression)


def narrowed(value: Expression, kind: type[Kind]) -> Kind:
    """An engine is only ever handed its own tensors; this says so to the type checker."""
    if not isinstance(value, kind):
        raise TypeError(f"this needs a {kind.__name__}, got a {type(value).__name__}")
    return value


def stored(value: Expression) -> StoredTensor:
    return narrowed(value, StoredTensor)  # type: ignore[type-abstract]
