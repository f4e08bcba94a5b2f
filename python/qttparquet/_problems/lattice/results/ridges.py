"""The ridges of a vertex that depend on q, which the nodes of a ladder blur.

They lie in T (X - X_loc) T with the local T, and show at strong coupling, where that has large
terms in δ. No sum over ν or q sees them, so only a vertex that is asked for gets them back.
"""

from itertools import pairwise

import numpy as np

from qttparquet._ladders.frequencies import Plane
from qttparquet._ladders.ladder import Ladder
from qttparquet._ladders.row_sums import acting, core_of, gap_rule
from qttparquet._parquet.vertices import Vertices
from qttparquet._support.types import Integers, Reals, Values

_REACH = 32
"""From a kink, in indices. Beyond it, the nonlocal bubble is small for its 1/ν⁴ or its 1/β."""


class Ridges:
    def __init__(self, vertices: Vertices, r: str, ladder: Ladder, n: Integers) -> None:
        """At these indices of one plane."""
        plane, m, self._bubble = ladder.plane, ladder.plane.m, ladder.bubble
        core = core_of(lambda x: vertices.full(r, x), m)
        is_near = np.minimum(np.abs(n + 0.5), np.abs(n + m + 0.5)) < min(
            _REACH, plane.grid.reach / 2
        )
        k, weights = _rule(plane)
        points = np.array(np.broadcast_arrays(n[is_near, np.newaxis], k, m)).reshape(3, -1)
        blurred = plane.interpolation(n[is_near]) @ acting(core, plane, r)
        exact = core(points).reshape(-1, len(k))
        self._left, self._right = np.zeros((2, len(n), len(k) + len(plane.n)), blurred.dtype)
        self._left[is_near] = np.hstack([exact * weights, -blurred])
        self._right[is_near] = np.hstack([exact, blurred @ plane.inverse_overlaps])
        self._to_terms = np.vstack([plane.interpolation(k), np.eye(len(plane.n))])

    def factors(self, q: int) -> tuple[Values, Values]:
        """The exact term less that of the ladder is left · rightᵀ."""
        beyond_local = self._bubble.of_momenta[q, 1:] @ self._bubble.of_frequencies[1:]
        return self._left * (self._to_terms @ beyond_local), self._right


def _rule(plane: Plane) -> tuple[Integers, Reals]:
    """For the sum over the plane, with every integer that such a ridge covers."""
    near = np.arange(-2 * _REACH, 2 * _REACH)
    dense = np.union1d(near, near - plane.m)
    dense = dense[(plane.n[0] <= dense) & (dense <= plane.n[-1])]
    parts = [(dense, np.ones(len(dense)))]
    for low, high in pairwise([plane.n[0] - 1, *dense, plane.n[-1] + 1]):
        offsets, weights = gap_rule(int(high - low - 1), plane.grid.degree + 1)
        parts.append((low + 1 + offsets, weights))
    k, weights = map(np.concatenate, zip(*parts, strict=True))
    return k, weights
