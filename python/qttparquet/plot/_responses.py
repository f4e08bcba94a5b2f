"""What optics and diffraction see of a lattice."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._exports import optical_frequencies
from qttparquet._models.model import shape_of
from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._support import checks
from qttparquet.plot._axes import axes, finish, with_uncertainty
from qttparquet.plot._momenta import path

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def conductivity(
    solution: OnLattice,
    ax: "Axes | None" = None,
    omega: ArrayLike | None = None,
    direction: ArrayLike | None = None,
) -> "Axes":
    """Draws Re σ(ω) with its uncertainty, and for one band that of the bubble beside it.

    Args:
        solution: That of a lattice.
        ax: The matplotlib axes to draw on; by default new ones.
        omega: Rising frequencies; by default from zero to beyond the bands and U.
        direction: Of the current, as a Cartesian vector; by default x.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> qp.plot.conductivity(solution).get_title()
        'optical conductivity'
    """
    omega = (
        optical_frequencies(solution.model)
        if omega is None
        else checks.numbers("omega", omega).ravel()
    )
    ax, curves = axes(ax), {"with the vertex": solution.conductivity}
    if isinstance(solution, LatticeSolution):
        curves["bubble"] = solution.bubble_conductivity
    for label, curve in curves.items():
        values, errors = curve(omega, direction, with_error=True)
        with_uncertainty(ax, omega, values, errors, label)
    ax.set(ylabel="Re σ", ylim=(0, None))
    return finish(ax, "optical conductivity", "ω")


def structure_factors(solution: OnLattice, ax: "Axes | None" = None) -> "Axes":
    """Draws the equal-time S(q) of the charge and the spin along the path of high symmetry.

    Args:
        solution: That of a lattice.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=0, beta=2, lattice=qp.SquareLattice(4)))
        >>> qp.plot.structure_factors(solution).get_title()
        'structure factors'
    """
    ax, zone = axes(ax), tuple(np.indices(shape_of(solution.model)))
    for label, r in {"charge": "d", "spin": "m"}.items():
        path(solution.structure_factor(r, zone), ax, label, lattice=solution.model.lattice)
    return finish(ax, "structure factors")
