"""What all pictures share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, because it is slow to load and picks a display

    return plt.subplots(layout="constrained")[1]


def finish(ax: "Axes", title: str, x: str) -> "Axes":
    ax.set(title=title, xlabel=x)
    ax.legend(frameon=False)
    return ax
