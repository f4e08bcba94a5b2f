"""The command that draws a result or a sweep."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING

from qttparquet import plot
from qttparquet._cli.commands import require_other_file
from qttparquet._cli.messages import Status, say
from qttparquet._exact.diagonalized import Diagonalized
from qttparquet._exports import OVERVIEW_SIZE
from qttparquet._problems import OnLattice
from qttparquet._results.result import Result
from qttparquet._results.solution import Solution
from qttparquet._solver.load import load
from qttparquet._support import safe_writing
from qttparquet._support.progress import heartbeat

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AT_A_MOMENTUM, _OF_A_RUN = ("sigma", "chi", "spectrum"), ("convergence", "ranks")
_OF_A_LATTICE = (
    "gap",
    "orders",
    "bands",
    "fermi-surface",
    "fluctuations",
    "conductivity",
    "structure-factors",
)
PICTURES = (*_AT_A_MOMENTUM, "vertex", *_OF_A_RUN, *_OF_A_LATTICE)
_ONE_PICTURE = (5.5, 4.4)
"""In inches."""


def draw(options: argparse.Namespace) -> Status:
    is_sweep = options.result.is_dir()
    usual = options.result / "summary.png" if is_sweep else options.result.with_suffix(".png")
    output: Path = options.output or usual
    require_other_file(output, options)
    if options.momentum and options.only not in _AT_A_MOMENTUM:
        raise ValueError(f"--momentum needs --only with one of {', '.join(_AT_A_MOMENTUM)}")
    if is_sweep and options.only:
        raise ValueError(f"--only is for one result, and {options.result} is a folder")
    content = io.BytesIO()
    with heartbeat("drawing"):
        if is_sweep:
            figure = plot.sweep(options.result, sized_figure(OVERVIEW_SIZE))
        else:
            figure = _of_result(load(options.result), options)
        figure.savefig(content, format=output.suffix[1:] or "png")
    safe_writing.write_atomically(output, content.getbuffer())
    say(f"wrote {output}")
    return Status.DONE


def _of_result(result: Result, options: argparse.Namespace) -> "Figure":
    maps = {x: getattr(options, x) for x in ("m", "frequencies", "part")} | {"name": options.vertex}
    if options.only in (None, "orders") and isinstance(result, OnLattice):
        return (plot.orders if options.only else plot.lattice)(result, sized_figure(OVERVIEW_SIZE))
    if options.only is None:
        return plot.overview(result, sized_figure(OVERVIEW_SIZE), **maps)
    if (options.only in _OF_A_LATTICE or options.momentum) and not isinstance(result, OnLattice):
        flag = "--momentum" if options.momentum else f"--only {options.only}"
        raise ValueError(f"{flag} is for a lattice, and {options.result} has none")
    if options.only in _OF_A_RUN and not isinstance(result, Solution):
        kind = "diagonalised impurity" if isinstance(result, Diagonalized) else "measured vertex"
        raise ValueError(f"{options.result} is a {kind}, which has no {options.only}")
    arguments = maps | {"channel": options.channel} if options.only == "vertex" else {}
    if options.momentum:
        arguments["k"] = tuple(options.momentum)
    figure = sized_figure(_ONE_PICTURE)
    getattr(plot, options.only.replace("-", "_"))(result, figure.subplots(), **arguments)
    return figure


def sized_figure(size: tuple[float, float]) -> "Figure":
    from matplotlib.figure import Figure  # only here, because it is slow to load

    return Figure(size, layout="constrained")
