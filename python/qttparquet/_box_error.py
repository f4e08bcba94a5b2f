"""How far the solution on a box lies from that on the infinite one, and so which box to take."""

from qttparquet._matsubara import Box, fermionic
from qttparquet._models import Model
from qttparquet._quadrature import half_line

MIN_R = 3
"""The smallest box that has a window."""
MAX_R = 40


def box_error(model: Model, R: int) -> float:
    """An estimate in the units of `tol`.

    The box drops the tail T = (1/β) Σ |G|² of each bubble, about β/(π² 2^R). At such frequencies
    the vertices are bare, so this acts like a relative change of U by T U.
    """
    offsets, weights = half_line()
    n = Box(R).half + offsets
    # A level is left out: it could only hide a tail that the vertex corrections bring back.
    green = 1 / (fermionic(n, model.beta) - model._delta(n).imag)
    return 1.4 * abs(model.U) * float(2 / model.beta * weights @ green**2)


def smallest_R(model: Model, allowed_error: float, at_least: int) -> int | None:
    return next(
        (R for R in range(at_least, MAX_R + 1) if box_error(model, R) <= allowed_error), None
    )
