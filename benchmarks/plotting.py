"""Panels of curves, drawn into one picture and printed as numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

_MOST_PRINTED = 10


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    dashed: Sequence[float] | None = None
    """A second curve in the same colour, to compare with."""


@dataclass(frozen=True)
class Panel:
    title: str
    x: str
    y: str
    curves: list[Curve] = field(default_factory=list)
    scales: tuple[str, str] = ("linear", "log")


def draw(panels: Sequence[Panel], path: Path) -> None:
    columns = min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((4.2 * columns, 3.7 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set(title=panel.title, xlabel=panel.x, ylabel=panel.y)
        axes.set(xscale=panel.scales[0], yscale=panel.scales[1])
        if panel.scales[0] == "linear":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        elif len(ticks := panel.curves[0].x) <= _MOST_PRINTED and len(panel.curves) == 1:
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        else:
            is_wide = np.ptp(np.log10([x for curve in panel.curves for x in curve.x])) > 2.5
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        print(f"{panel.title}: {panel.y} against {panel.x}")
        for curve in panel.curves:
            (line,) = axes.plot(curve.x, curve.y, ".-", label=curve.label)
            if curve.dashed is not None:
                axes.plot(curve.x, curve.dashed, "--", color=line.get_color(), linewidth=1)
            print(f"  {curve.label}: {_numbers(curve)}")
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.22), "ncols": 2}
        axes.legend(fontsize="small", frameon=False, **below)  # where it covers no curve
    figure.savefig(path, dpi=80)


def _numbers(curve: Curve) -> str:
    if len(curve.x) > _MOST_PRINTED:
        text = f"largest {np.max(curve.y):.3g}, last {curve.y[-1]:.3g}"
    else:
        text = ", ".join(f"{x:.4g}: {y:.3g}" for x, y in zip(curve.x, curve.y, strict=True))
    return text if curve.dashed is None else f"{text}; dashed ends at {curve.dashed[-1]:.3g}"
