"""The four cones on which a vertex is smooth, and the nodes at which it is kept there.

With s = m, t = n' - n and u = n + n' + m + 1, a vertex has its kinks where one of these or a
fermionic leg changes sign. Symmetry gives it from s, t, u ≥ 0, and the legs cut that octant into
the cones s > t + u, t > s + u and u > s + t and a centre. Each is all triples of integers from 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qttparquet import _core
from qttparquet._domain.axes import OF_VERTEX, Axes
from qttparquet._domain.box import Box
from qttparquet._support.types import Integers, Points, Reals, Values

INFINITY = 2**56
"""The last node of every axis."""
TO_STU = np.array([[0, 0, 1], [-1, 1, 0], [1, 1, 1]])
"""(s, t, u) = TO_STU · (n, n', m) + (0, 0, 1)"""
WINDOW = 32
"""`tol` holds everywhere, but programs make grids as wide as the window."""
_MORE_FOR_ONE_FREQUENCY = 10
"""Nodes. Functions of one frequency cost nothing, and these make their error a hundredth."""
_FAR_OVER_LAST_NODE = 1024
"""There a function is nearer to its limit than its interpolation could tell."""
_LARGEST_SCALE = 1e11
"""The last finite node lies near scale/tol, and must stay far below the one for infinity."""
_POWER = 0.15
"""Of the variable in which sums are smooth. At 1/3, their far values err fifty times more."""


class NodeAxis:
    """Rational interpolation on the integers from 0 to infinity. Node 0 stands alone."""

    def __init__(self, nodes: ArrayLike) -> None:
        self.nodes: Integers = np.asarray(nodes, np.int64)
        self.listed: list[int] = self.nodes.tolist()

    def __len__(self) -> int:
        return len(self.nodes)

    def weights(self, points: ArrayLike) -> Reals:
        """With a last axis for the nodes. The points need not be integers."""
        flat = np.ascontiguousarray(points, np.float64)
        return _core.node_weights(self.listed, flat).reshape(*flat.shape, len(self))


class Rule(NamedTuple):
    """The terms of a sum over integers, by their distances from its two ends."""

    from_first: Reals
    from_last: Reals
    weights: Reals


@dataclass(frozen=True)
class Cones(Box):
    """A box with no edge. Its R is that of the trains which are made of a solution."""

    nodes: int = 0
    """On each axis."""
    scale: float = 1
    """The index beyond which a vertex only nears its limit, and G falls as 1/ν."""

    has_edge = False

    @property
    def size(self) -> int:
        return 2 * INFINITY

    @property
    def window(self) -> int:
        return self.asked_window or WINDOW

    @property
    def trusted(self) -> int:
        return self.half

    @property
    def intact(self) -> int:
        return self.half

    @property
    def name(self) -> str:
        return "the range in which sums of indices fit 64 bits"

    def wrap(self, points: Points) -> Points:
        return points

    @cached_property
    def vertex_axes(self) -> Axes:
        return self.axes(OF_VERTEX)

    @cached_property
    def axis(self) -> NodeAxis:
        return _levelled(self.nodes, self.scale)

    @cached_property
    def fine_axis(self) -> NodeAxis:
        """For functions of one frequency."""
        return _levelled(self.nodes + _MORE_FOR_ONE_FREQUENCY, self.scale)

    @property
    def far(self) -> int:
        """An index that stands for infinity, for a function that may not bear a larger one."""
        return min(_FAR_OVER_LAST_NODE * self.axis.listed[-2], INFINITY)

    def points(self, far: int = INFINITY) -> Points:
        """(n, n', m) at every node, each with the axes (cone, P, P, P)."""
        a, b, c = np.meshgrid(*[self.axis.nodes.clip(max=far)] * 3, indexing="ij")
        s, t, u = np.swapaxes(
            [
                [2 * a + b + c + 1, b, c],
                [a, 2 * b + a + c + 1, c],
                [a, b, 2 * c + a + b + 1],
                [b + c + 1, a + c + 1, a + b + 1],
            ],
            0,
            1,
        )
        n = (u - t - s - 1) // 2
        return np.array([n, n + t, s])

    @staticmethod
    def coordinates(s: Integers, t: Integers, u: Integers) -> tuple[Integers, Integers]:
        """For s, t, u ≥ 0: the cone of each point, and its three coordinates there."""
        stu = np.array([s, t, u])
        excess = 2 * stu - stu.sum(axis=0)
        cone = np.where(excess.max(axis=0) > 0, excess.argmax(axis=0), len(stu))
        return cone, np.where((excess > 0) | (cone == len(stu)), np.abs(excess) // 2, stu)

    @property
    def rules(self) -> tuple[int, float, float]:
        """For the sums that give a vertex: their order, scale and power."""
        return self.nodes, self.scale, _POWER

    def fine_rules(self) -> tuple[Rule, Rule]:
        """With a row for each node e of the fine axis: to infinity, and the lower half of e terms.

        What such sums give falls with e, and keeps its digits only if they resolve all below e.
        """
        order = len(self.fine_axis)
        terms = np.zeros((2, order, order, 3))
        for row, e in enumerate(self.fine_axis.listed):
            for kind, length in enumerate((None, e)):
                found = _core.sum_rule((order, max(self.scale, e), _POWER), length).reshape(-1, 3)
                terms[kind, row, : len(found)] = found
        tail, half = (Rule(*x) for x in np.moveaxis(terms, -1, 1))
        return tail, half


def scale_of(beta: float, U: float, largest_green: float) -> float:
    """Beyond half of |U| plus the width of G, all that a bath has left to show is weak.

    It is rounded, so that similar models share their nodes and their rules for sums.
    """
    energy = abs(U) + 1 / largest_green
    scale = 1 + beta * energy / (4 * math.pi)
    if scale > _LARGEST_SCALE:
        raise ValueError(
            f"beta = {beta:g} is too large for the energies of this model, of about "
            f"{energy:.3g}; their product may be up to {4 * math.pi * _LARGEST_SCALE:.0e}"
        )
    return float(2 ** (round(2 * math.log2(scale)) / 2))


def times(matrix: Reals, values: Values) -> Values:
    """matrix · values over their last and first axes, without a complex copy of the matrix."""
    columns = np.ascontiguousarray(values).reshape(len(values), -1).view(np.float64)
    product = (matrix.reshape(-1, len(values)) @ columns).view(values.dtype)
    return np.asarray(product.reshape(matrix.shape[:-1] + values.shape[1:]))


@lru_cache(maxsize=64)
def _levelled(count: int, scale: float) -> NodeAxis:
    return NodeAxis(_core.level_nodes(count, scale))
