"""What all pictures share."""

from typing import TYPE_CHECKING

from qttparquet._exports import OVERVIEW_SIZE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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


def finish(ax: "Axes", title: str, x: str) -> "Axes":
    ax.set(title=title, xlabel=x)
    ax.legend(frameon=False)
    return ax
