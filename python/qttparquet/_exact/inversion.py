"""Γ from a full vertex, one ω at a time.

F = T + γγᵀ/W, where γ and W are its limits at one and at two large frequencies. T falls off, and
obeys the Bethe-Salpeter equation of I = Γ - u. So a box of frequencies errs only as its size⁻³.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.cones import INFINITY
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.interaction import Interaction
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Integers, Points, Values

_REACH = 64
"""Times the scale of the cones, which is half the index of the largest energy."""
_MOST_REACH = 768
"""A plane then takes seconds."""
_KEPT_VALUES = 2**24
_FAR = INFINITY // 4
_COLUMNS = 1024
"""Beyond the box at once, which bounds the memory."""


class _Plane(NamedTuple):
    k: Integers
    bubble: Values
    excess: Values


class Inversion:
    def __init__(self, full: Mapping[str, Tensor], propagator: Propagator, scale: float) -> None:
        self._full, self._propagator = full, propagator
        self._reach = min(round(_REACH * scale), _MOST_REACH)
        self._plane = lru_cache(max(2, _KEPT_VALUES // (2 * self._reach) ** 2))(self._solved)

    def gamma(self, r: str, points: Points) -> Values:
        is_lower = points[2] < 0
        (n, n2), m = np.where(is_lower, -1 - points[:2], points[:2]), np.abs(points[2])
        values = np.zeros(len(m), self._full[r](points[:, :0]).dtype)
        for plane in np.unique(m).tolist():
            at = np.flatnonzero(m == plane)
            values[at] = self._excess(r, plane, n[at], n2[at])
        return np.where(is_lower, values.conj(), values) + Interaction(self._propagator.U).on_site(
            r
        )

    def _excess(self, r: str, m: int, n: Integers, n2: Integers) -> Values:
        """Beyond the box, I = T - T X T + T X I X T."""
        k, bubble, excess = self._plane(r, m)
        rows, columns = (np.searchsorted(k, x).clip(max=len(k) - 1) for x in (n, n2))
        values, outside = excess[rows, columns], np.flatnonzero((k[rows] != n) | (k[columns] != n2))
        outside = outside[np.argsort(n2[outside], kind="stable")]
        if len(outside):
            distinct, which = np.unique(n, return_inverse=True)
            left = self._decaying(r, m, distinct[:, np.newaxis], k) * bubble
            left -= left @ excess * bubble
            for at in np.array_split(outside, 1 + len(outside) // _COLUMNS):
                few, column = np.unique(n2[at], return_inverse=True)
                right = self._decaying(r, m, few[:, np.newaxis], k)[column]
                values[at] = self._decaying(r, m, n[at], n2[at]) - (left[which[at]] * right).sum(
                    axis=1
                )
        return np.asarray(values)

    def _solved(self, r: str, m: int) -> _Plane:
        near, channel, green = (
            np.arange(-self._reach, self._reach),
            CHANNELS[r],
            self._propagator.green,
        )
        k = np.union1d(near, near - m)
        T = self._decaying(r, m, k[:, np.newaxis], k)
        bubble = channel.bubble * green(k) * green(*channel.partner(k, k, np.full_like(k, m)))
        bubble = (bubble if np.iscomplexobj(T) else bubble.real) / self._propagator.beta
        return _Plane(k, bubble, resummed(-T * bubble, T))

    def _decaying(self, r: str, m: int, n: Integers, n2: Integers) -> Values:
        def full(first: Integers | int, second: Integers | int) -> Values:
            points = np.array(np.broadcast_arrays(first, second, m))
            return self._full[r](points.reshape(3, -1)).reshape(points.shape[1:])

        W = full(_FAR, _FAR // 3) if Interaction(self._propagator.U).on_site(r) else np.inf
        return np.asarray(full(n, n2) - full(n, _FAR) * full(n2, _FAR) / W)
