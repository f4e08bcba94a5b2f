"""The frequencies of the ladders beside cones.

They grow with the nodes, so that refinement measures their error too.
"""

import math

from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP
from qttparquet._domain.box import Box
from qttparquet._problems.lattice.dyson import FAR
from qttparquet._problems.lattice.graded.frequencies import HIGHEST_DEGREE, Extent

_LOWEST_DEGREE = 3
"""Across the planes, that leaves parabolas."""
_FIRST_PLANES = 2
"""Times the largest energy, the last ω of the fewest nodes. What lies beyond is nearly local, and
so summed on the cones."""
_NU_OVER_OMEGA = 4
"""Two more octaves of ν are one more panel, while ω would take two, and a ladder for each node."""


def beside_cones(nodes: int, highest: float) -> Extent:
    """`highest` is the index of the largest energy. Each step doubles the reach."""
    steps = (nodes - FEWEST_NODES) // NODES_PER_STEP
    last = 2 ** (steps + math.ceil(math.log2(_FIRST_PLANES * (highest + 2 * _LOWEST_DEGREE))))
    last = min(last, FAR // _NU_OVER_OMEGA**2)
    reach, degree = _NU_OVER_OMEGA * last, min(_LOWEST_DEGREE + steps, HIGHEST_DEGREE)
    return Extent(Box(reach.bit_length()), degree, reach, (last,), FAR, last // 2)
