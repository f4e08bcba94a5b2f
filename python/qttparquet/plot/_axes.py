"""What all pictures share."""

from typing import TYPE_CHECKING

import numpy as np

from qttparquet._exports import OVERVIEW_SIZE
from qttparquet._problems import OnLattice
from qttparquet._results.result import Result
from qttparquet._support.types import Reals, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_IN_A_ROW, _LINE = 3, 15
"""The entries of a legend, and the height of such a row in points."""


def axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, because it is slow to load and picks a display

    return plt.subplots(layout="constrained")[1]


def new_figure(figure: "Figure | None") -> "Figure":
    if figure is not None:
        return figure
    import matplotlib.pyplot as plt

    return plt.figure(figsize=OVERVIEW_SIZE, layout="constrained")


def finish(ax: "Axes", title: str, x: str | None = None) -> "Axes":
    """The legend lies above the axes, where it covers no curve."""
    entries = len(ax.get_legend_handles_labels()[1])
    if entries:
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=_IN_A_ROW,
            frameon=False,
            borderaxespad=0,
            columnspacing=1,
            handlelength=1.3,
        )
    ax.set_title(title, pad=6 + _LINE * -(-entries // _IN_A_ROW))
    if x:
        ax.set_xlabel(x)
    return ax


def with_uncertainty(ax: "Axes", x: Reals, values: Reals, errors: Reals, label: str | None) -> None:
    """A curve that is never negative, within a band of its colour."""
    (line,) = ax.plot(x, values, label=label)
    low, high = (values - errors).clip(min=0), values + errors
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def where(result: Result, k: object) -> str:
    """For the title of a function that may have a momentum."""
    if not isinstance(result, OnLattice):
        if k is not None:
            raise ValueError("k is a momentum of a lattice, and this is one orbital")
        return ""
    return ", average over the zone" if k is None else f" at {k}"


def of_each_orbital(result: Result, values: Values, axes: int) -> dict[str, Values]:
    """The diagonal of the last axes, by what a label gains; for one orbital, the values alone."""
    if not (count := np.shape(result.sigma(0))):
        return {"": values}
    return {f" of orbital {a}": values.T[(a,) * axes].T for a in range(count[0])}


def plain(text: str) -> str:
    """A user's words are no formula."""
    return text.replace("$", r"\$")
