"""Frequencies that thin out on a log scale, away from ω = 0, ν = 0 and ν = -ω.

A function of two frequencies has its kinks only there, so that a few dozen of them on each axis
hold it at any temperature. Its interpolation is a polynomial in the logarithm of each distance.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
import scipy  # it loads its sparse matrices at their first use, which an impurity never comes to

from qttparquet import _core
from qttparquet._support.types import Integers, Values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RATIO, _RATIO_OF_PLANES = 4, 2
"""Of the ends of a panel. The planes of one must be alike, since a kink moves across them."""
_LESS_FOR_PLANES = 1
"""In the degree, as their panels are shorter."""


class GradedGrid:
    """Some planes m ≥ 0, each with nodes from -m-reach to reach-1."""

    def __init__(self, planes: Iterable[int], reach: int, degree: int) -> None:
        self.reach, self.degree, self.planes = reach, degree, list(planes)
        outer = _nodes(_edges(reach - 1, degree, _RATIO), degree)
        inner = [_nodes(_edges((m - 1) // 2, degree, _RATIO), degree) for m in self.planes]
        upper = {m: np.r_[-1 - x, outer] for m, x in zip(self.planes, inner, strict=True)}
        self.nodes = {m: np.union1d(n, -n - m - 1) for m, n in upper.items()}
        starts = np.cumsum([0, *map(len, self.nodes.values())]).tolist()
        self.columns = {m: slice(*x) for m, x in zip(self.planes, pairwise(starts), strict=True)}
        """Of each plane, among the nodes of all."""
        self._size = starts[-1]
        self._compiled = _core.GradedGrid(
            _core.GradedAxis(self.planes, degree - _LESS_FOR_PLANES),
            _core.GradedAxis(outer.tolist(), degree),
            [_core.GradedAxis(x.tolist(), degree) for x in inner],
        )

    @classmethod
    def of(cls, reach: int, degree: int, ends: Sequence[int]) -> Self:
        """The planes go from 0 to the first of the `ends`, and on by one panel to each other."""
        across = degree - _LESS_FOR_PLANES
        edges = [*_edges(ends[0], across, _RATIO_OF_PLANES), *ends[1:]]
        return cls(_nodes(edges, across).tolist(), reach, degree)

    def shares(self, n: Integers | int, m: Integers | int) -> "csr_array":
        """The matrix from the nodes of all planes to these points. Beyond them it is constant."""
        points = np.array(np.broadcast_arrays(n, m))
        return scipy.sparse.csr_array(self._compiled.shares(points), (points.shape[1], self._size))

    def across(self, values: Values, m: Integers) -> Values:
        """A function of m alone, from its values on the planes."""
        return np.asarray(self.shares(0, m) @ np.repeat(values, [*map(len, self.nodes.values())]))

    def function(
        self, blocks: Iterable[Values]
    ) -> Callable[[Integers, Integers, Integers], Values]:
        """Of (n, n', m), from a matrix on the nodes of each plane. It is zero beyond the planes."""
        numbers = np.concatenate([block.ravel() for block in blocks])

        def values(n: Integers, n2: Integers, m: Integers) -> Values:
            result, is_upper = np.zeros(len(m), numbers.dtype), (m >= 0) & (m <= self.planes[-1])
            result[is_upper] = self._compiled.values(numbers, np.array([n, n2, m])[:, is_upper])
            return result

        return values


def _edges(last: int, degree: int, ratio: float) -> list[int]:
    """Of the panels from 0 to `last`. The first has every integer."""
    if last < 2 * degree:
        return [0, last]
    span = math.log((last + 0.5) / (degree + 0.5))
    count = math.ceil(span / math.log(ratio))
    edges = [0, *(round((degree + 0.5) * math.exp(span * i / count) - 0.5) for i in range(count))]
    edges[2:] = [max(edge, i * degree) for i, edge in enumerate(edges[2:], 2)]
    return [*edges, last]


def _nodes(edges: Sequence[int], degree: int) -> Integers:
    """Chebyshev's on each panel, moved to distinct integers."""
    nodes, steps = [np.arange(min(1, edges[-1] + 1))], np.arange(1, degree + 1)
    for low, high in pairwise(edges):
        if high - low <= degree or low == 0:
            nodes.append(np.arange(low + 1, high + 1))
            continue
        shares = np.sin(np.pi / 2 * steps / degree) ** 2
        ideal = np.rint((low + 0.5) * ((high + 0.5) / (low + 0.5)) ** shares - 0.5).astype(np.int64)
        nodes.append(np.maximum.accumulate((ideal - steps).clip(low, high - degree)) + steps)
    return np.concatenate(nodes)
