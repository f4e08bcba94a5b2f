"""The graded frequencies on which the ladders are solved.

A bubble and what it acts on are smooth on a log scale, but for kinks at ν = 0 and ν = -ω. So the
nodes thin out away from these, and the cost grows only with the logarithm of β.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # it loads its sparse matrices at their first use, which an impurity never comes to

from qttparquet._domain.axes import OF_NU, Axes
from qttparquet._domain.box import Box
from qttparquet._domain.cones import NodeAxis
from qttparquet._domain.dyadic import DyadicRule
from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import FAR, Panels
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._support.types import Integers, Reals, Values

_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 10
"""The first leaves parabolas across the planes. Beyond the second, round-off outweighs any gain."""
_FIRST_PLANES = 2
"""Times the largest energy, the last ω of the fewest nodes. What lies beyond is nearly local, and
so summed on the cones."""
_NU_OVER_OMEGA = 4
"""Two more octaves of ν are one more panel, while ω would take two, and a ladder for each node."""
_KEPT_PLANES = 256
"""More than a grid has. A plane takes some milliseconds again, and up to a megabyte."""


class Extent(NamedTuple):
    """How far and how finely the ladders are solved."""

    last_plane: int
    """The largest m."""
    degree: int
    """The degree of the polynomials between the nodes. Each further one gains about a digit."""

    @classmethod
    def after(cls, refinements: int, highest: float) -> "Extent":
        """It grows with the cones, so that refining them measures its error too.

        `highest` is the index of the largest energy.
        """
        octaves = math.ceil(math.log2(_FIRST_PLANES * (highest + 2 * _LOWEST_DEGREE)))
        last = min(2 ** (refinements + octaves), FAR // _NU_OVER_OMEGA**2)
        return cls(last, min(_LOWEST_DEGREE + refinements, _HIGHEST_DEGREE))

    @property
    def reach(self) -> int:
        """A plane has the nodes -m - reach ≤ n < reach."""
        return _NU_OVER_OMEGA * self.last_plane

    @property
    def last_sigma(self) -> int:
        """Beyond this n the sum over the planes would miss too much, and Σ goes on by its tail."""
        return self.last_plane // 2

    @property
    def box(self) -> Box:
        """The indices at which Σ is kept."""
        return Box(self.reach.bit_length())


class Plane:
    """The nodes in ν of one ω ≥ 0. They lie symmetrically about ν = -ω/2."""

    def __init__(self, extent: Extent, m: int) -> None:
        self.grid = GradedGrid([m], extent.reach, extent.degree)
        self.m, self.n = m, self.grid.nodes[m]
        self.upper = self.n[len(self.n) // 2 :]
        """The nodes from the middle on."""
        rule = DyadicRule(self.n, extent.degree + 1)
        to_rule = self.interpolation(rule.nodes)
        weighted = rule.weighted(to_rule)
        self.overlaps: Reals = to_rule.T @ weighted
        """Σ_k f(k) g(k) = f · overlaps · g, for two smooth functions at the nodes."""
        self.weights: Reals = weighted.sum(axis=0)
        """Σ_k f(k) = weights · f"""
        self.spacings: Reals = self.overlaps.diagonal()
        """About the same as the weights, but sure to be positive."""

    @cached_property
    def inverse_overlaps(self) -> Reals:
        return np.asarray(np.linalg.inv(self.overlaps), float)

    def interpolation(self, n: Integers) -> Reals:
        """The matrix that takes a smooth function from the nodes to these indices."""
        return self.grid.shares(n, self.m).toarray()

    def unfolded(self, upper: Values, is_conjugate: bool) -> Values:
        """Extends the last axis from the upper nodes to all, by ν ↦ -ν-ω."""
        image = upper[..., : -1 - len(self.n) // 2 : -1]
        return np.concatenate([image.conj() if is_conjugate else image, upper], axis=-1)

    def with_lower_rows(
        self, upper: Values, is_conjugate: bool, signs: Reals | float = 1
    ) -> Values:
        """Extends a vertex from its upper rows to all, by that map on both of its frequencies."""
        image = signs * upper[: -1 - len(self.n) // 2 : -1, ::-1]
        return np.vstack([image.conj() if is_conjugate else image, upper])


class Frequencies:
    """All planes, and the sums over them that give Σ."""

    def __init__(self, extent: Extent, axis: NodeAxis | None = None) -> None:
        """Σ is kept at the nodes of that axis, or else on panels."""
        self.extent = extent
        self.grid = GradedGrid.of(extent.reach, extent.degree, (extent.last_plane,))
        self.plane = lru_cache(_KEPT_PLANES)(lambda m: Plane(extent, m))
        self.axes_of_sigma: Axes = extent.box.axes(OF_NU)
        self.nodes_of_sigma = axis.nodes if axis else SigmaOnSites.nodes(self.axes_of_sigma)

    def over_omega(self, terms: Values, m: int, with_tail: bool = False) -> Values:
        """The share of the planes ±m in Σ_m f(n, m), from their nodes to those of Σ.

        f(n, -m) is f(-n-1, m)*. With a tail, f falls as 1/ω(ν + ω) beyond the last plane.
        """
        sums = self._sums
        if with_tail and m == self.extent.last_plane:
            sums = sums + self._tails
        direct, image = sums[..., self.grid.columns[m]].swapaxes(1, 2)
        total = terms.real @ (direct + image), terms.imag @ (direct - image)
        fall = ((self.extent.last_sigma + 0.5) / (self.nodes_of_sigma + 0.5)).clip(max=1)
        return np.asarray(total[0] * fall**2 + 1j * total[1] * fall)

    def across_planes(self, m: Integers) -> Reals:
        """The matrix from the planes to any m ≥ 0, for a function of ω alone that falls as 1/ω²."""
        planes, last = np.array(self.grid.planes), self.extent.last_plane
        shares = self.grid.shares(0, m.clip(max=last)).toarray()
        summed = np.add.reduceat(shares, [x.start for x in self.grid.columns.values()], axis=1)
        fall = (last / m.clip(min=last) / (m.clip(max=last) + 1))[:, np.newaxis]
        return np.asarray(summed * (fall * (planes + 1)) ** 2)

    @cached_property
    def _sums(self) -> Reals:
        """Two matrices from the nodes of all planes to those of Σ: for m ≥ 0, and for m < 0."""
        stop = self.extent.last_plane
        n, which = np.unique(self._summed_nodes, return_inverse=True)
        direct = self._rows(n, [Panels(0, stop, (0,))] * len(n))
        image = self._rows(-1 - n, [Panels(1, stop, (1, x + 1)) for x in n.tolist()])
        return np.array([direct[which], image[which]])

    @cached_property
    def _tails(self) -> Reals:
        last = self.extent.last_plane

        def tail(n: Integers) -> Reals:
            x = n + 0.5
            total = (scipy.special.digamma(last + x) - scipy.special.digamma(last)) / x
            return np.asarray(
                (last * (last + x) * total)[:, np.newaxis] * self.grid.shares(n, last).toarray()
            )

        return np.array([tail(self._summed_nodes), tail(-1 - self._summed_nodes)])

    @property
    def _summed_nodes(self) -> Integers:
        return self.nodes_of_sigma.clip(max=self.extent.last_sigma)

    def _rows(self, n: Integers, rules: list[Panels]) -> Reals:
        rows = np.repeat(np.arange(len(n)), [len(x.nodes) for x in rules])
        m, weights = (
            np.concatenate(x) for x in zip(*((x.nodes, x.weights) for x in rules), strict=True)
        )
        sums = scipy.sparse.csr_array((weights, (rows, np.arange(len(m)))))
        return np.asarray((sums @ self.grid.shares(n[rows], m)).toarray())


frequencies_on = lru_cache(maxsize=8)(Frequencies)
"""Similar models share their frequencies."""
