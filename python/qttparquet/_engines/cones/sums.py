"""Where the terms of every sum on one set of cones lie. None of it depends on G or a vertex."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet import _core
from qttparquet._domain.cones import Cones, times
from qttparquet._engines.cones.propagators import Reader
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._support.types import Reals, Values


class ConeLeg(NamedTuple):
    """L(n, m) (|m| + c). At fixed ν + ω/2 it is even in ω, and that sign conjugates it."""

    outside: Values
    """Where ν and ν + ω are positive: by the nodes of |m| and of the lower index."""
    inside: Values
    """Where their signs differ: by the nodes of the positive index, and of -1 less the other."""


class Terms:
    """Of a sum for each node of the fine axis, which has its rows. Those outside come first."""

    def __init__(self, cones: Cones, outside: tuple[Reals, ...], inside: tuple[Reals, ...]) -> None:
        """Each has the two coordinates of a `ConeLeg`, and the weights."""
        outside, inside = np.broadcast_arrays(*outside), np.broadcast_arrays(*inside)
        self._to_leg = [[cones.axis.weights(x) for x in part[:2]] for part in (outside, inside)]
        self._m = np.hstack([outside[0], inside[0] + inside[1] + 1])
        self._to_line, self._offset = cones.fine_axis.weights(self._m), cones.scale
        self.weights: Reals = np.hstack([outside[2], inside[2]])

    def of_line(self, function: LineTensor) -> Values:
        """An even function of ω."""
        return function.at(self._to_line, self._m)

    def of_leg(self, leg: ConeLeg) -> Values:
        parts = [
            np.einsum("rtj...,rtj->rt...", times(first, values), second)
            for (first, second), values in zip(self._to_leg, leg, strict=True)
        ]
        return np.asarray((np.hstack(parts).T / (self._m + self._offset).T).T)


class Sums:
    def __init__(self, cones: Cones) -> None:
        self.products = _core.LoopSums(cones.axis.listed, cones.rules, cones.scale)
        n, n2, m = cones.points()
        self.at_nodes = Reader(cones, np.array([[n, n2], [n + m, n2 + m]]))
        """G(k) and G(k+m), each for k = n and for k = n' of every node."""

        e = cones.fine_axis.nodes[:, np.newaxis].astype(float)
        (j, _, w), (first, last, half) = cones.fine_rules()

        self.over_nu = Terms(cones, (e, j, w), (first, last, half))
        """Half of the terms at m = e. The others are their conjugates."""
        self.pairs = Reader(cones, np.array([np.c_[j, -1 - last], np.c_[j + e, first]]))
        """G(n) and G(n+m) in each."""

        down, rest, both = np.c_[first, last], np.c_[last, first], np.c_[half, half]
        outside = np.c_[j, down + 1], np.c_[e + 0 * j, rest], np.c_[w, both]
        self.over_omega = Terms(cones, outside, (e, j, w))
        """At n = e: for m ≥ 0, then down to m = -n, and then below."""
        self.upper_terms = j.shape[1]
        """How many of these have m ≥ 0."""
        self.partners = Reader(cones, np.c_[e + j, rest, -1 - j])
        """G(n+m) in each."""


@lru_cache(maxsize=4)
def sums_on(cones: Cones) -> Sums:
    return Sums(cones)
