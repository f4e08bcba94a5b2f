"""The frequencies of the ladders beside trains, which follow from the box and from `tol`."""

import math

from qttparquet._domain.box import Box
from qttparquet._problems.lattice.graded.frequencies import HIGHEST_DEGREE, Extent

SMALLEST_R = 7
"""A smaller box has no room for the panels."""
_SIZE_PER_REACH = 4
"""The box then holds every node of a ladder, and all that a channel map makes of the window."""
_BEYOND = 2, 8, 32, 128, 512
"""Times the reach, the ends of the panels of ω in which Γ is u. In a doped model, Σ converges only
as the inverse of the last."""
_DEGREE_FOR_NO_DIGITS = 2.4
"""At a degree of 5, Π* is off by some 1e-6, which a small margin magnifies."""


def reach_of(box: Box) -> int:
    """The ladders have the ν and ω up to that index."""
    return box.size // _SIZE_PER_REACH


def beside_trains(box: Box, tol: float) -> Extent:
    reach, degree = reach_of(box), math.ceil(_DEGREE_FOR_NO_DIGITS - math.log10(tol))
    edges = tuple(reach * x for x in (1, *_BEYOND))
    return Extent(box, min(degree, HIGHEST_DEGREE), reach, edges, reach, reach - 1)
