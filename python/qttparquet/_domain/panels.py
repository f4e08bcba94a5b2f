"""Sums and interpolation of a function of integers that is smooth far from a few features."""

from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from itertools import pairwise

import numpy as np

from qttparquet._domain.quadrature import summation_rule
from qttparquet._support.types import Integers, Reals

FAR = 2**40
"""The index up to which a sum over all frequencies runs."""
_ORDER = 8
"""Nodes in a panel. They interpolate 1/n² over an octave to 1e-5, and sum it far better."""
_SHORTEST = 24
"""A shorter panel has no room for distinct nodes, and keeps all its integers."""


class Panels:
    """They cover start ≤ n < stop, and each is as long as its distance from the nearest feature."""

    def __init__(self, start: int, stop: int, features: Iterable[int]) -> None:
        marks = sorted({start, stop, *(features := {x for x in features if start <= x <= stop})})
        edges = set(marks)
        for low, high in pairwise(marks):
            has_low, has_high = low in features, high in features
            room = (high - low) // max(1, has_low + has_high)
            steps = [
                _ORDER << octave for octave in range((max(room - 1, 0) // _ORDER).bit_length())
            ]
            edges |= {low + step for step in steps if has_low}
            edges |= {high - step for step in steps if has_high}
        self._edges = np.array(sorted(edges))
        rules = [_rule(int(length)) for length in np.diff(self._edges)]
        self._firsts = np.cumsum([0, *(len(nodes) for nodes, _ in rules)])
        self.nodes: Integers = np.concatenate(
            [edge + nodes for edge, (nodes, _) in zip(self._edges, rules, strict=False)]
        )
        self.weights: Reals = np.concatenate([weights for _, weights in rules])

    @cached_property
    def to_all(self) -> Reals:
        """The interpolation to all its integers."""
        return self.interpolation(np.arange(self._edges[0], self._edges[-1]))

    def interpolation(self, points: Integers) -> Reals:
        """The matrix that takes the values at the nodes to those at the points."""
        matrix = np.zeros((len(points), len(self.nodes)))
        panels = np.searchsorted(self._edges, points, "right") - 1
        firsts = self._firsts[panels]
        is_whole = np.diff(self._edges)[panels] < _SHORTEST
        whole, sparse = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
        matrix[whole, (firsts + points - self._edges[panels])[whole]] = 1
        columns = firsts[sparse, np.newaxis] + np.arange(_ORDER)
        matrix[sparse[:, np.newaxis], columns] = lagrange(self.nodes[columns], points[sparse])
        return matrix


@lru_cache(maxsize=16)
def falling_off(start: int, stop: int) -> Panels:
    """For a function of frequency that has its features at `start`."""
    return Panels(start, stop, (start,))


def lagrange(nodes: Integers | Reals, points: Integers | Reals) -> Reals:
    """The weights of a row of nodes for each point; one row may serve all."""
    is_other = ~np.eye(nodes.shape[1], dtype=bool)
    gaps = np.where(is_other, nodes[..., np.newaxis] - nodes[:, np.newaxis], 1)
    factors = (points[:, np.newaxis] - nodes)[:, np.newaxis] / gaps
    return np.asarray(np.where(is_other, factors, 1).prod(axis=2))


@cache
def _rule(length: int) -> tuple[Integers, Reals]:
    if length < _SHORTEST:
        return np.arange(length), np.ones(length)
    return summation_rule(length, _ORDER)
