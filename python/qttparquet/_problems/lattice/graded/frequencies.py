"""The graded frequencies on which the ladders are solved."""

import math
from functools import cached_property, lru_cache

import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import Panels
from qttparquet._engines.trains.row_sums import DyadicRule
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.plane import Plane
from qttparquet._support.types import Integers, Reals, Values

SMALLEST_R = 7
"""A smaller box has no room for the panels."""
_SIZE_PER_REACH = 4
"""The box then holds every node of a ladder, and all that a channel map makes of the window."""
_BEYOND = 2, 8, 32, 128, 512
"""Times the reach, the ends of the panels of ω in which Γ is u. In a doped model, Σ converges only
as the inverse of the last."""
_DEGREE_FOR_NO_DIGITS, _HIGHEST_DEGREE = 2.4, 10
"""Each further one gains a digit. At 5, Π* is off by some 1e-6, which a small margin magnifies."""
_KEPT_PLANES = 256
"""More than a grid has. A plane takes some milliseconds again, and up to a megabyte."""


class GradedPlane(Plane):
    def __init__(self, box: Box, degree: int, m: int) -> None:
        reach = reach_of(box)
        self.grid = GradedGrid([m], reach, degree)
        self.m, self.n = m, self.grid.nodes[m]
        around = Box(max(box.R, 1 + (m + reach - 1).bit_length()))
        self.rule = DyadicRule(around, self.n, degree + 1)
        self.to_rule = self.interpolation(self.rule.nodes)
        weighted = self.rule.weighted(self.to_rule)
        self.overlaps: Reals = self.to_rule.T @ weighted
        """The sums of the products of the functions that two nodes stand for."""
        self.weights, self.spacings = weighted.sum(axis=0), self.overlaps.diagonal()

    def interpolation(self, n: Integers) -> Reals:
        return self.grid.shares(n, self.m).toarray()

    def with_lower_rows(self, upper: Values, is_conjugate: bool) -> Values:
        """Of a vertex, by crossing all four legs."""
        image = upper[: -1 - len(self.n) // 2 : -1, ::-1]
        return np.vstack([image.conj() if is_conjugate else image, upper])


class Frequencies:
    def __init__(self, box: Box, degree: int) -> None:
        self.box, self.reach = box, reach_of(box)
        self.grid = GradedGrid.of(self.reach, degree, _BEYOND)
        self.plane = lru_cache(_KEPT_PLANES)(lambda m: GradedPlane(box, degree, m))

    @cached_property
    def sums_over_omega(self) -> tuple[Reals, Reals]:
        """Two matrices from all nodes to Σ_m f(n, m), at the n of Σ or else the last within reach.

        The first is for m ≥ 0, and the second for the others, where f(n, m) = f(-n-1, -m)*.
        """
        stop, rows = self.grid.planes[-1], []
        for n in Fields.nodes(self.box.axes(OF_NU)).clip(max=self.reach - 1).tolist():
            sides = (n, Panels(0, stop, (0,))), (-1 - n, Panels(1, stop, (1, n + 1)))
            rows.append([x.weights @ self.grid.shares(at, x.nodes) for at, x in sides])
        direct, image = np.swapaxes(rows, 0, 1)
        return direct, image


frequencies_on = lru_cache(maxsize=2)(Frequencies)
"""Cones of every size share them."""


def reach_of(box: Box) -> int:
    """The ladders have the ν and ω up to that index."""
    return box.size // _SIZE_PER_REACH


def degree_for(tol: float) -> int:
    return min(math.ceil(_DEGREE_FOR_NO_DIGITS - math.log10(tol)), _HIGHEST_DEGREE)
