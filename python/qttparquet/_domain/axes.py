"""The axes of a tensor: what each index stands for, and how far it runs."""

from enum import Enum
from typing import NamedTuple, TypeAlias

from qttparquet._support.types import Integers, Mask


class Variable(Enum):
    FERMIONIC = "ν"
    BOSONIC = "ω"


Variables: TypeAlias = tuple[Variable, ...]

OF_NU: Variables = (Variable.FERMIONIC,)
OF_OMEGA: Variables = (Variable.BOSONIC,)
OF_NU_AND_OMEGA: Variables = (Variable.FERMIONIC, Variable.BOSONIC)
OF_VERTEX: Variables = (Variable.FERMIONIC, Variable.FERMIONIC, Variable.BOSONIC)


class Axis(NamedTuple):
    """`size` signed indices, with 0 at the position `half`."""

    variable: Variable
    size: int

    @property
    def half(self) -> int:
        return self.size // 2

    def position(self, indices: Integers) -> Integers:
        """In an array, which repeats beyond its ends."""
        return (indices + self.half) % self.size

    def contains(self, indices: Integers) -> Mask:
        return (indices >= -self.half) & (indices < self.size - self.half)


Axes: TypeAlias = tuple[Axis, ...]


def variables_of(axes: Axes) -> Variables:
    return tuple(axis.variable for axis in axes)


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(axis.size for axis in axes)


def is_vertex(axes: Axes) -> bool:
    return variables_of(axes) == OF_VERTEX


def contracted_axes(pattern: str, first: Axes, second: Axes) -> Axes:
    """Those of the result of a pattern such as "nkm,klm->nlm"."""
    inputs, _, output = pattern.partition("->")
    named: dict[str, Axis] = {}
    for letter, axis in zip(inputs.replace(",", ""), first + second, strict=True):
        if named.setdefault(letter, axis) != axis:
            raise ValueError(f"in {pattern!r}, {letter} is both {named[letter]} and {axis}")
    return tuple(named[letter] for letter in output)
