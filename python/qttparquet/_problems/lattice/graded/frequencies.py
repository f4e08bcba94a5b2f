"""The graded frequencies on which the ladders are solved."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # it loads its sparse matrices at their first use, which an impurity never comes to

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import Panels
from qttparquet._engines.trains.row_sums import DyadicRule
from qttparquet._problems.lattice.bethe_salpeter.plane import Plane
from qttparquet._problems.lattice.fields import Fields
from qttparquet._support.types import Integers, Reals, Values

HIGHEST_DEGREE = 10
"""Beyond it, round-off outweighs what a polynomial gains."""
_KEPT_PLANES = 256
"""More than a grid has. A plane takes some milliseconds again, and up to a megabyte."""


class Extent(NamedTuple):
    """How far and how finely the ladders are solved."""

    box: Box
    """That of Σ."""
    degree: int
    """Of the polynomials. Each further one gains about a digit."""
    reach: int
    """A plane has the nodes -m - reach ≤ n < reach."""
    edges: tuple[int, ...]
    """In m: the last plane on the usual panels, and then the ends of wider ones."""
    last_ladder: int
    """Beyond this m, Γ is taken to be its limit."""
    last_sigma: int
    """Beyond this n, the sum over the planes would miss too much, and is continued by its tail."""


class GradedPlane(Plane):
    def __init__(self, extent: Extent, m: int) -> None:
        self.grid = GradedGrid([m], extent.reach, extent.degree)
        self.m, self.n = m, self.grid.nodes[m]
        around = Box(max(extent.box.R, 1 + (m + extent.reach - 1).bit_length()))
        self.rule = DyadicRule(around, self.n, extent.degree + 1)
        self.to_rule = self.interpolation(self.rule.nodes)
        weighted = self.rule.weighted(self.to_rule)
        self.overlaps: Reals = self.to_rule.T @ weighted
        """The sums of the products of the functions that two nodes stand for."""
        self.weights, self.spacings = weighted.sum(axis=0), self.overlaps.diagonal()

    @cached_property
    def inverse_overlaps(self) -> Reals:
        return np.asarray(np.linalg.inv(self.overlaps), float)

    def interpolation(self, n: Integers) -> Reals:
        return self.grid.shares(n, self.m).toarray()

    def with_lower_rows(self, upper: Values, is_conjugate: bool) -> Values:
        """Of a vertex, by crossing all four legs."""
        image = upper[: -1 - len(self.n) // 2 : -1, ::-1]
        return np.vstack([image.conj() if is_conjugate else image, upper])


class Frequencies:
    def __init__(self, extent: Extent) -> None:
        self.extent = extent
        self.grid = GradedGrid.of(extent.reach, extent.degree, extent.edges)
        self.plane = lru_cache(_KEPT_PLANES)(lambda m: GradedPlane(extent, m))

    @cached_property
    def sums_over_omega(self) -> tuple[Reals, Reals]:
        """Two matrices from all nodes to Σ_m f(n, m), at the n of Σ up to `last_sigma`.

        The first is for m ≥ 0, and the second for the others, where f(n, m) = f(-n-1, -m)*.
        """
        stop, nodes = self.grid.planes[-1], Fields.nodes(self.extent.box.axes(OF_NU))
        n, which = np.unique(nodes.clip(max=self.extent.last_sigma), return_inverse=True)
        direct = self._sums(n, [Panels(0, stop, (0,))] * len(n))
        image = self._sums(-1 - n, [Panels(1, stop, (1, x + 1)) for x in n.tolist()])
        return direct[which], image[which]

    @cached_property
    def sums_beyond(self) -> tuple[Reals, Reals]:
        """The same two for all m from the last plane on, if f falls as 1/ω(ν + ω)."""
        last, n = self.grid.planes[-1], Fields.nodes(self.extent.box.axes(OF_NU))
        n = n.clip(max=self.extent.last_sigma)

        def tail(n: Integers) -> Reals:
            x = n + 0.5
            total = (scipy.special.digamma(last + x) - scipy.special.digamma(last)) / x
            return np.asarray(
                (last * (last + x) * total)[:, np.newaxis] * self.grid.shares(n, last).toarray()
            )

        return tail(n), tail(-1 - n)

    def _sums(self, n: Integers, rules: list[Panels]) -> Reals:
        rows = np.repeat(np.arange(len(n)), [len(x.nodes) for x in rules])
        m, weights = (
            np.concatenate(x) for x in zip(*((x.nodes, x.weights) for x in rules), strict=True)
        )
        sums = scipy.sparse.csr_array((weights, (rows, np.arange(len(m)))))
        return np.asarray((sums @ self.grid.shares(n[rows], m)).toarray())


frequencies_on = lru_cache(maxsize=8)(Frequencies)
"""Similar models share them."""
