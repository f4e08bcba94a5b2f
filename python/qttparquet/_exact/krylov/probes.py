"""A tensor with a symmetry is known from its values on a few random combinations of each index."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._support.types import Reals

_DRAWS = 16
_LEAST_SEEN = 0.05
"""The share of any such tensor that the probes must see, as its inverse magnifies their errors."""
_ZERO = 1e-8

Draw = Callable[[int, int], Reals]
"""Gives so many orthonormal rows of that length."""


class Probes(NamedTuple):
    rows: Sequence[Reals]
    """For each index, its combinations."""
    space: Reals
    """An orthonormal basis of the tensors that the symmetry allows."""
    inverse: Reals
    """From the values on the probes to the coefficients in that basis."""

    def coefficients(self, values: Reals) -> Reals:
        """The first axes, one for each index, become that of the basis."""
        return np.tensordot(self.inverse, values, len(self.rows))

    def completed(self, values: Reals) -> Reals:
        return np.tensordot(self.space, self.coefficients(values), (0, 0))


def first_sufficient(tensors: Reals, choices: Iterable[Callable[[Draw], list[Reals]]]) -> Probes:
    """The `tensors` span what the symmetry allows. The last of the choices must see all of it."""
    _, sizes, basis = np.linalg.svd(tensors.reshape(len(tensors), -1), full_matrices=False)
    space = basis[sizes > _ZERO].reshape(-1, *tensors.shape[1:])
    draw = partial(_orthonormal, np.random.default_rng(0))

    def seen(rows: list[Reals]) -> Reals:
        values = space
        for own in rows:
            values = np.tensordot(values, own, (1, 1))
        return values.reshape(len(space), -1)

    def least(rows: list[Reals]) -> float:
        return float(np.linalg.eigvalsh(seen(rows) @ seen(rows).T)[0])

    best = (
        max((x(draw) for _ in range(_DRAWS if space.size > 1 else 1)), key=least) for x in choices
    )
    rows = next(x for x in best if least(x) > _LEAST_SEEN**2)
    inverse = np.asarray(np.linalg.pinv(seen(rows)), float).T
    return Probes(rows, space, inverse.reshape(-1, *map(len, rows)))


def of_matrices(matrices: Reals) -> Probes:
    """The fewest for their rows, with all of their columns."""
    size = matrices.shape[-1]

    def rows(count: int, draw: Draw) -> list[Reals]:
        return [draw(count, size), np.eye(size)]

    return first_sufficient(matrices, (partial(rows, x) for x in range(1, size + 1)))


def _orthonormal(random: np.random.Generator, count: int, length: int) -> Reals:
    if count == length:
        return np.eye(length)
    return np.asarray(np.linalg.qr(random.normal(size=(length, count)))[0].T)
