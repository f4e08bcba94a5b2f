"""Affine maps of indices, which carry a vertex from one channel's notation to another's."""

from dataclasses import dataclass, field

import numpy as np

from qttparquet._domain.axes import OF_VERTEX, Variable, Variables
from qttparquet._support.types import Integers


@dataclass(frozen=True)
class ArgumentMap:
    """indices ↦ matrix · indices + shift"""

    matrix: tuple[tuple[int, ...], ...]
    shift: tuple[int, ...]
    inputs: Variables = field(default=OF_VERTEX, repr=False)
    """What the indices on the left stand for."""

    def __call__(self, *indices: Integers) -> tuple[Integers, ...]:
        # An index that does not enter is left out, so that it does not widen the result's shape.
        return tuple(
            np.asarray(shift + sum(a * index for a, index in zip(row, indices, strict=True) if a))
            for row, shift in zip(self.matrix, self.shift, strict=True)
        )


def mirror(variables: Variables) -> ArgumentMap:
    """Changes the sign of every frequency: n ↦ -n-1 for a fermionic one, m ↦ -m for a bosonic."""
    count = range(len(variables))
    matrix = tuple(tuple(-int(i == j) for j in count) for i in count)
    shift = tuple(-int(variable is Variable.FERMIONIC) for variable in variables)
    return ArgumentMap(matrix, shift, variables)


IDENTITY = ArgumentMap(((1, 0, 0), (0, 1, 0), (0, 0, 1)), (0, 0, 0))
TRANSPOSITION = ArgumentMap(((0, 1, 0), (1, 0, 0), (0, 0, 1)), (0, 0, 0))
REFLECTION = ArgumentMap(((1, 0, 0), (0, -1, -1), (0, 0, 1)), (0, -1, 0))
"""(n, n', m) ↦ (n, -n'-m-1, m), which exchanges the two lines on one side of a vertex."""
