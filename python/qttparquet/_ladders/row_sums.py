"""From a vertex on cones to its matrix on a plane.

A vertex has ridges between the nodes of a plane. Each entry is therefore no sample, but its sum
with the polynomial of one node, by a Gaussian rule that follows those ridges.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy  # it loads its sparse matrices at their first use, which an impurity never comes to

from qttparquet._domain.cones import INFINITY
from qttparquet._domain.panels import Panels
from qttparquet._engines.tensor import Tensor
from qttparquet._ladders.frequencies import Plane
from qttparquet._parquet.channels import CHANNELS
from qttparquet._support.types import Integers, Points, Reals, Values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RATIO = 4
"""Of the distances of the ends of a panel from its kink."""
FAR_INDEX = INFINITY // 4
"""Stands for an infinite frequency, and leaves room for sums."""
_KEPT_PLANES = 128
"""More than have a ladder; each takes up to a megabyte."""


def acting(
    vertex: Callable[[Points], Values], plane: Plane, r: str, signs: Reals | float = 1
) -> Values:
    """The matrix that takes a smooth g at the nodes to Σ_k vertex(n, k) g(k), in the channel r.

    The components of several orbitals follow its two axes, and have their `mirror_signs`.
    """
    upper = upper_rows(vertex, plane)
    if plane.m == 0 and CHANNELS[r].is_pairing and upper.ndim == 2:
        # It is real. Noise that is not would turn the phase of W, by itself over the margin.
        upper = (upper + upper.conj()) / 2
    return plane.with_lower_rows(upper, not CHANNELS[r].is_pairing, signs)


def upper_rows(vertex: Callable[[Points], Values], plane: Plane) -> Values:
    """The rows of that matrix from ν = -ω/2 on."""
    points, sums = _row_sums(plane)
    values = vertex(points)
    columns = values.view(np.float64).reshape(len(values), -1)
    return np.asarray(
        (sums @ columns).view(values.dtype).reshape(-1, len(plane.n), *values.shape[1:])
    )


def sampled(
    vertex: Tensor, plane: Plane, r: str, signs: Reals | float = 1
) -> tuple[Values, Values]:
    """A vertex at the nodes of a plane; and the same with its first frequency infinite."""
    values = vertex(_nodes_and_edge(plane))
    values = values.reshape(-1, len(plane.n), *values.shape[1:])
    return plane.with_lower_rows(values[:-1], not CHANNELS[r].is_pairing, signs), values[-1]


def edge_of(vertex: Callable[[Points], Values], n: Integers, m: int) -> Values:
    """The vertex with one of its fermionic frequencies infinite."""
    distinct, which = np.unique(n, return_inverse=True)
    return np.asarray(vertex(np.array(np.broadcast_arrays(FAR_INDEX, distinct, m)))[which])


def corner_of(vertex: Callable[[Points], Values], m: int) -> complex:
    """The vertex with both fermionic frequencies infinite, and far from each other."""
    return edge_of(vertex, np.array([FAR_INDEX // 3]), m)[0].item()  # type: ignore[no-any-return]


def core_of(vertex: Callable[[Points], Values], m: int) -> Callable[[Points], Values]:
    """The part of a vertex on one plane that falls off with either fermionic frequency."""
    corner = corner_of(vertex, m)
    return lambda x: vertex(x) - edge_of(vertex, x[0], m) - edge_of(vertex, x[1], m) + corner


@lru_cache(_KEPT_PLANES)
def _nodes_and_edge(plane: Plane) -> Points:
    rows = [*plane.upper, FAR_INDEX]
    return np.array(np.meshgrid(rows, plane.n, plane.m, indexing="ij")).reshape(3, -1)


class _RowSums(NamedTuple):
    points: Points
    sums: "csr_array"
    """From a vertex at these points to the upper rows of its matrix, one after the other."""


@lru_cache(_KEPT_PLANES)
def _row_sums(plane: Plane) -> _RowSums:
    """A row has kinks at ν' = 0 and ν' = -ω, and ridges at ν' = ν and ν' = -ν - ω."""
    m, first, stop = plane.m, int(plane.n[0]), int(plane.n[-1]) + 1
    rules = []
    for row, n in enumerate(plane.upper.tolist()):
        for low, high in pairwise(sorted({first, -m, 0, n, n + 1, -n - m - 1, -n - m, stop})):
            offsets, weights = gap_rule(high - low, plane.grid.degree + 1)
            rules.append((np.full(len(offsets), row), low + offsets, weights))
    rows, k, weights = map(np.concatenate, zip(*rules, strict=True))
    shares = plane.grid.shares(k, m).tocoo()
    at = rows[shares.row] * len(plane.n) + shares.col, shares.row
    shape = len(plane.upper) * len(plane.n), len(k)
    sums = scipy.sparse.csr_array((shares.data * weights[shares.row], at), shape)
    return _RowSums(np.array([plane.upper[rows], k, np.full(len(k), m)]), sums)


@lru_cache(maxsize=8192)
def gap_rule(length: int, order: int) -> tuple[Integers, Reals]:
    """Nodes and weights for a sum over so many integers, with a kink at either end."""
    (left, before), (right, after) = (from_kink(x, order) for x in (length // 2, -(-length // 2)))
    return np.concatenate([left, length - 1 - right]), np.concatenate([before, after])


@lru_cache(maxsize=8192)
def from_kink(length: int, order: int) -> tuple[Integers, Reals]:
    """Gauss's nodes in the logarithm of the distance, moved to integers, on panels of that."""
    if length <= _RATIO * (order - 1):
        return np.arange(length), np.ones(length)
    start = max(-(-length // _RATIO), order - 1)
    fine, steps = Panels(start, length, (start,)), np.arange(order)
    ends = np.log([start, length])
    ideal = np.exp(np.interp(np.polynomial.legendre.leggauss(order)[0], (-1, 1), ends))
    far = np.maximum.accumulate(ideal.astype(np.int64) - steps) + steps

    def exactly_summed(x: Integers) -> Reals:
        t = np.interp(np.log(x + 0.5), ends, (-1, 1))
        return np.asarray(t ** steps[:, np.newaxis] / (x + 0.5))

    after = np.linalg.solve(exactly_summed(far), exactly_summed(fine.nodes) @ fine.weights)
    near, before = from_kink(start, order)
    return np.concatenate([near, far]), np.concatenate([before, after])
