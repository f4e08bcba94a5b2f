"""How far the solution on a box lies from that on the infinite one, and so which box to take."""

import numpy as np

from qttparquet._dyson import Propagator
from qttparquet._matsubara import Box
from qttparquet._models import Model

MIN_R = 3
"""The smallest box that has a window."""
MAX_R = 40


def box_error(model: Model, R: int) -> float:
    """An estimate in the units of `tol`.

    The box drops the tail T = (1/β) Σ |G|² of each bubble, about β/(π² 2^R). At such frequencies
    the vertices are bare, so this acts like a relative change of U by T U.
    """
    tail = Propagator(model, Box(R)).bubble_beyond_box(np.zeros(1, np.int64))[0]
    return 1.4 * float(abs(tail * model.U))


def smallest_R(model: Model, allowed_error: float, at_least: int) -> int | None:
    return next(
        (R for R in range(at_least, MAX_R + 1) if box_error(model, R) <= allowed_error), None
    )
