"""Critical temperatures, thermodynamics and the Mott transition."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from qttparquet._studies.mott import MottTransition
from qttparquet._studies.thermodynamics import Thermodynamics
from qttparquet._studies.transition import CriticalTemperature
from qttparquet.plot._axes import axes, finish, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def transition(found: CriticalTemperature, ax: "Axes | None" = None, label: str = "") -> "Axes":
    """Draws the leading eigenvalue against the temperature, and where it reaches 1.

    Args:
        found: A result of `critical_temperature`.
        ax: The matplotlib axes to draw in; by default new ones.
        label: For the legend.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> model = qp.HubbardModel(U=4, beta=2, lattice=qp.SquareLattice(8))
        >>> qp.plot.transition(qp.critical_temperature(model, "m")).get_xlabel()
        'T'
    """
    ax = axes(ax)
    ax.axhline(1, color="0.7", linewidth=0.8)
    (line, *_) = ax.errorbar(
        found.temperatures, found.eigenvalues, found.errors, fmt=".-", label=plain(label) or None
    )
    if found.T:
        ax.errorbar(found.T, 1, xerr=_below_and_above(found), fmt="*", color=line.get_color())
        ax.set_xscale("log")
    return finish(ax, "leading eigenvalue", "T")


def dome(
    found: Mapping[float, CriticalTemperature], ax: "Axes | None" = None, label: str = ""
) -> "Axes":
    """Draws critical temperatures against a parameter. An extrapolated one has an open symbol.

    Args:
        found: Results of `critical_temperature`, by the value of that parameter.
        ax: The matplotlib axes to draw in; by default new ones.
        label: For the legend.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> models = {U: qp.HubbardModel(U, beta=2, lattice=qp.SquareLattice(8)) for U in (2, 4)}
        >>> found = {U: qp.critical_temperature(x, "m") for U, x in models.items()}
        >>> qp.plot.dome(found).get_ylim()[0].item()
        0.0
    """
    ax, x = axes(ax), sorted(found)
    errors = np.hstack([_below_and_above(found[key]) for key in x])
    (line, *_) = ax.errorbar(x, [found[key].T for key in x], errors, label=plain(label) or None)
    for key in x:
        fill = "white" if found[key].is_extrapolated else line.get_color()
        ax.plot(key, found[key].T, "o", color=line.get_color(), markerfacecolor=fill)
    ax.set_ylim(bottom=0)
    return finish(ax, "$T_c$")


def thermodynamics(
    found: Thermodynamics, figure: "Figure | None" = None, label: str = ""
) -> "Figure":
    """Draws the energy, entropy, specific heat and free energy, with their errors.

    Args:
        found: A result of `thermodynamics`.
        figure: The matplotlib figure to draw in, perhaps that of another; by default a new one.
        label: For the legend.

    Returns:
        The figure.

    Example:
        >>> import qttparquet as qp
        >>> atom = qp.thermodynamics(qp.HubbardAtom(U=4, beta=1), [0.5, 1, 2], method="dmft")
        >>> qp.plot.thermodynamics(atom).axes[1].get_title()
        'entropy'
    """
    figure, order = new_figure(figure), np.argsort(found.temperatures, axis=None)
    for ax, name in zip(figure.axes or figure.subplots(2, 2).flat, found.errors, strict=True):
        columns = found.temperatures, getattr(found, name), found.errors[name]
        T, values, errors = (np.ravel(x)[order] for x in columns)
        ax.errorbar(T, values, errors, fmt=".-", label=plain(label) or None)
        ax.set_xscale("log")
        finish(ax, name.replace("_", " "), "T")
    return figure


def mott_transition(found: MottTransition, ax: "Axes | None" = None, label: str = "") -> "Axes":
    """Draws the first-order line in the plane of U and T.

    Args:
        found: A result of `mott_transition`.
        ax: The matplotlib axes to draw in; by default new ones.
        label: For the legend.

    Returns:
        The axes.

    Example:
        >>> import qttparquet as qp
        >>> line = qp.MottTransition([0.01, 0.02], [2.6, 2.4], [0.01, 0.01], [0.02, 0.01])
        >>> qp.plot.mott_transition(line).get_xlabel()
        'U'
    """
    ax, order = axes(ax), np.argsort(found.temperatures, axis=None)
    U, T, errors = (np.ravel(x)[order] for x in (found.U, found.temperatures, found.error))
    ax.errorbar(U, T, xerr=errors, fmt=".-", label=plain(label) or None)
    ax.set_ylabel("T")
    return finish(ax, "Mott transition", "U")


def _below_and_above(found: CriticalTemperature) -> list[list[float]]:
    return [[min(found.error, found.T)], [found.error]]
