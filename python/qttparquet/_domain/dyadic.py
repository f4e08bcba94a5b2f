"""Sums over the integers of a product of two interpolated functions."""

from functools import cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.panels import lagrange
from qttparquet._domain.quadrature import summation_rule
from qttparquet._support.types import Integers, Reals

_MOST_MARKS = 2
"""In an interval. With more, its nodes hardly see some functions that the marks tell apart."""


class _Interval(NamedTuple):
    """Each node stands for the polynomial that is 1 there, and 0 at the others."""

    nodes: Integers
    overlaps: Reals
    """The sums of the products of two such polynomials."""


class DyadicRule:
    """Intervals with `order` nodes, for a function that is known at some marks and interpolated.

    They run from the first mark to the last, and are halved where the marks are dense.
    """

    def __init__(self, marks: Integers, order: int) -> None:
        start, stop = int(marks[0]), int(marks[-1]) + 1
        length = 2 << max(-start, stop).bit_length()
        self._intervals: list[_Interval] = []
        lows, nodes = np.array([-length // 2]), []
        while len(lows):
            length //= 2
            lows = (lows[:, np.newaxis] + [0, length]).ravel()
            interval, highs = _interval(length, order), lows + length
            held = np.searchsorted(marks, highs) - np.searchsorted(marks, lows)
            is_smooth = (held <= _MOST_MARKS) | (len(interval.nodes) == length)
            is_kept = is_smooth & (lows >= start) & (highs <= stop)
            self._intervals += [interval] * np.count_nonzero(is_kept)
            nodes.append((lows[is_kept, np.newaxis] + interval.nodes).ravel())
            lows = lows[~is_kept & (lows < stop) & (highs > start)]
        self.nodes: Integers = np.concatenate(nodes)

    def weighted(self, functions: Reals) -> Reals:
        """For columns g of values at the nodes, the w that make Σ_k f(k) g(k) = f · w."""
        ends = np.cumsum([len(interval.nodes) for interval in self._intervals])
        pieces = zip(self._intervals, np.split(functions, ends[:-1]), strict=True)
        return np.vstack([interval.overlaps @ piece for interval, piece in pieces])


@cache
def _interval(length: int, order: int) -> _Interval:
    if length == 1:
        return _Interval(np.zeros(1, np.int64), np.ones((1, 1)))
    # A short interval has no room for distinct nodes, and keeps all its integers.
    nodes = np.arange(length) if length < 2 * order else summation_rule(length, order)[0]
    half = _interval(length // 2, order)
    values = lagrange(nodes[np.newaxis], np.r_[half.nodes, half.nodes + length // 2])
    return _Interval(nodes, values.T @ np.kron(np.eye(2), half.overlaps) @ values)
