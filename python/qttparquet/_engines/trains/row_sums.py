"""Sums of a train f(n, k, m) times a smooth function of k, at a cost of R for each row.

The digits that lead k pick an interval. On each of a few such intervals the smooth function is a
polynomial, and the sums of the trailing cores with a polynomial are the same for all of one length.
So they hold every ridge of the train, wherever it lies.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.panels import lagrange
from qttparquet._domain.quadrature import summation_rule
from qttparquet._support.types import Integers, Mask, Reals, Values

_MOST_MARKS = 2
"""In an interval. With more, its nodes hardly see some functions that the marks tell apart."""


class _Interval(NamedTuple):
    """Each node stands for the polynomial that is 1 there, and 0 at the others."""

    nodes: Integers
    overlaps: Reals
    """The sums of the products of two such polynomials."""
    halves: Reals
    """The polynomials at the nodes of each half, with rows for (polynomial, half)."""


class _Level(NamedTuple):
    """What becomes of the intervals that the cores up to one site tell apart."""

    is_split: Mask
    is_kept: Mask


class DyadicRule:
    """Intervals with `order` nodes, for a function that is known at some marks and interpolated.

    They run from the first mark to the last, and are short where the marks are dense.
    """

    def __init__(self, box: Box, marks: Integers, order: int) -> None:
        start, stop = marks[0], marks[-1] + 1
        self._box, self._order, self._levels = box, order, list[_Level]()
        self._kept: list[_Interval] = []
        lows, length, nodes = np.array([-box.half]), box.size, []
        while len(lows):
            length //= 2
            lows = (lows[:, np.newaxis] + [0, length]).ravel()
            interval, highs = _interval(length, order), lows + length
            held = np.searchsorted(marks, highs) - np.searchsorted(marks, lows)
            is_smooth = (held <= _MOST_MARKS) | (len(interval.nodes) == length)
            is_kept = is_smooth & (lows >= start) & (highs <= stop)
            self._levels.append(_Level(~is_kept & (lows < stop) & (highs > start), is_kept))
            self._kept += [interval] * np.count_nonzero(is_kept)
            nodes.append((lows[is_kept, np.newaxis] + interval.nodes).ravel())
            lows = lows[self._levels[-1].is_split]
        self.nodes: Integers = np.concatenate(nodes)

    def weighted(self, functions: Reals) -> Reals:
        """For columns g of values at the nodes, those w that make Σ_k f(k) g(k) = f · w."""
        ends = np.cumsum([len(interval.nodes) for interval in self._kept])
        pieces = zip(self._kept, np.split(functions, ends[:-1]), strict=True)
        return np.vstack([interval.overlaps @ piece for interval, piece in pieces])

    def row_sums(self, cores: Sequence[Values], n: Integers, m: int) -> Values:
        """The matrix that takes g at the nodes to Σ_k f(n, k, m) g(k), for a fused train."""
        places = np.arange(len(cores))[::-1, np.newaxis]
        of_n, of_m = ((x + self._box.half >> places) & 1 for x in (n, np.array([m])))
        # As (bit of n, left bond, bit of k and right bond)
        plane = [
            core.reshape(len(core), 2, 2, 2, -1)[:, :, :, bit]
            .swapaxes(0, 1)
            .reshape(2, len(core), -1)
            for core, (bit,) in zip(cores, of_m, strict=True)
        ]
        heads, sums = np.ones((len(n), 1, 1), cores[0].dtype), []
        sites = zip(self._levels, plane, of_n, self._tails(plane, of_n), strict=False)
        for level, core, bits, tail in sites:
            heads = _times(heads, core, bits).reshape(len(n), -1, tail.shape[2])
            sums.append((heads[:, level.is_kept] @ tail.swapaxes(1, 2)).reshape(len(n), -1))
            heads = heads[:, level.is_split]
        return np.hstack(sums)

    def _tails(self, plane: Sequence[Values], of_n: Integers) -> list[Values]:
        """For each site, the cores after it summed with each polynomial: as (row, node, bond)."""
        tails = [np.ones((of_n.shape[1], 1, 1), plane[0].dtype)]
        for i, (core, bits) in enumerate(zip(plane[:0:-1], of_n[:0:-1], strict=True)):
            halves = _interval(2 << i, self._order).halves @ tails[-1].view(np.float64)
            halves = halves.view(core.dtype).reshape(len(bits), -1, core.shape[2])
            tails.append(_times(halves, core.swapaxes(1, 2), bits))
        return tails[::-1]


def _times(rows: Values, matrices: Values, which: Integers) -> Values:
    """Each stack of vectors times one of two matrices."""
    result = np.empty((*rows.shape[:2], matrices.shape[2]), rows.dtype)
    for bit, matrix in enumerate(matrices):
        chosen = rows[which == bit].reshape(-1, len(matrix))
        result[which == bit] = (chosen @ matrix).reshape(-1, *result.shape[1:])
    return result


@cache
def _interval(length: int, order: int) -> _Interval:
    if length == 1:
        return _Interval(np.zeros(1, np.int64), np.ones((1, 1)), np.zeros((2, 0)))
    # A short one has no room for distinct nodes, and keeps all its integers.
    nodes = np.arange(length) if length < 2 * order else summation_rule(length, order)[0]
    half = _interval(length // 2, order)
    values = lagrange(nodes[np.newaxis], np.r_[half.nodes, half.nodes + length // 2])
    overlaps = values.T @ np.kron(np.eye(2), half.overlaps) @ values
    return _Interval(nodes, overlaps, values.T.reshape(-1, len(half.nodes)))
