"""The commands and their arguments."""

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from qttparquet import __version__
from qttparquet._cli import commands, draw, studies, sweep
from qttparquet._cli.output.responses import RESPONSES
from qttparquet._exports import VERTICES
from qttparquet._parquet.channels import CHANNELS
from qttparquet._readers.bath import FUNCTIONS
from qttparquet._readers.formats import NAMES
from qttparquet._readers.two_particle import LAYOUTS
from qttparquet._studies.instability import ORDERS

_AddArgument: TypeAlias = Callable[..., argparse.Action]


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """A momentum has one to three integers, and must not swallow the name of a file after them."""
    words = [*arguments]
    for start, word in enumerate(words):
        if len(word) > len("--m") and "--momentum".startswith(word):
            integers = takewhile(re.compile(r"[-+]?\d+").fullmatch, words[start + 1 :])
            stop = start + 1 + len([*integers])
            end = words.index("--", stop) if "--" in words[stop:] else len(words)
            words[start:end] = words[stop:end] + words[start:stop]
            break
    return build_parser().parse_args(words)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qttparquet", description="Solve models of correlated electrons."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, action: Callable[..., int], purpose: str) -> _AddArgument:
        subparser = subparsers.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        subparser.set_defaults(command=action)
        return subparser.add_argument

    _solve(command("solve", commands.solve, "solve the model that a TOML file describes"))
    _sweep(command("sweep", sweep.sweep, "solve it on a grid of values, locally or under MPI"))
    _tc(command("tc", partial(studies.run, studies.TC), "find a critical temperature, or a dome"))
    for study, purpose in (
        (studies.THERMODYNAMICS, "work out energy, entropy, specific heat and free energy"),
        (studies.MOTT, "find the first-order line of DMFT's Mott transition"),
    ):
        _at_temperatures(command(study.name, partial(studies.run, study), purpose))
    _vertex(command("vertex", commands.vertex, "derive F, Γ, Λ and χ from a measured G2"))
    _info(command("info", commands.info, "summarise a result, a checkpoint, a bath or a band"))
    _export(command("export", commands.export, "write Σ, G and χ as text, or a vertex as arrays"))
    _plot(command("plot", draw.draw, "draw a result or a sweep"))
    return parser


def _run_file(add: _AddArgument) -> None:
    add("run", type=Path, metavar="RUN.toml")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="replace a value of the file, as in model.beta=100; may be repeated",
    )
    add("-q", "--quiet", action="store_true", help="show no progress")


def _output(add: _AddArgument, metavar: str, purpose: str) -> None:
    add("-o", "--output", type=Path, metavar=metavar, help=purpose)
    add("-f", "--force", action="store_true", help="overwrite what is there")


def _solve(add: _AddArgument) -> None:
    _run_file(add)
    _output(add, "OUT.h5", "save the solution; by default it is only summarised")
    add("--checkpoint", type=Path, metavar="FILE", help="by default OUT.checkpoint.h5")
    add("--no-checkpoint", action="store_true", help="neither read nor write one")
    add("--no-mpi", action="store_true", help="solve a lattice alone, also under a launcher")


def _grid(add: _AddArgument, folder: str) -> None:
    _run_file(add)
    add(
        "--over",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="an axis of the grid, as in model.U=0.5,1,2, model.U=1:4:7 for seven points or "
        "model.T=1:0.05:8:log; may be repeated",
    )
    _output(add, "FOLDER", f"by default RUN-{folder}")
    add(
        "-j",
        "--processes",
        type=int,
        metavar="N",
        help="local points at once; by default one for each core",
    )


def _tc(add: _AddArgument) -> None:
    _grid(add, "tc")
    add("order", choices=ORDERS, help="pairs, or m for spins and d for charge")
    add("--symmetry", help="of the gap, such as d; by default the leading one")
    add("--tol", type=float, default=0.05, help="the error of Tc over Tc; by default 0.05")
    add("--coldest", type=float, metavar="T", help="below it, Tc is extrapolated")
    add("--finite", action="store_true", help="keep the size of the lattice")


def _at_temperatures(add: _AddArgument) -> None:
    _grid(add, "COMMAND")
    add("-T", "--temperatures", required=True, metavar="A,B,...", help="or first:last:count[:log]")


def _sweep(add: _AddArgument) -> None:
    _grid(add, "sweep")
    add(
        "--chain", action="store_true", help="start each point from the one before on the last axis"
    )
    add("--mpi", action="store_true", help="use MPI even if no launcher is recognised")
    add("--no-mpi", action="store_true", help="run locally, also as one of a launcher's tasks")


def _vertex(add: _AddArgument) -> None:
    add("file", type=Path, metavar="FILE")
    _output(add, "OUT.h5", "save the vertex; by default it is only summarised")
    add("--green", type=Path, metavar="FILE", help="that of G, if it is another")
    add("--U", type=float, help="for files that lack it")
    add("--beta", type=float, help="for files that lack it")
    add("--format", choices=LAYOUTS, help="by default told from the content")
    add("--group", help="in an HDF5 file with several G2")
    add("--lattice", type=int, metavar="SIZE", help="also give DMFT's χ(q) on a square lattice")
    add("--t", type=float, default=1.0, help="its hopping; by default 1")
    add("--t2", type=float, default=0.0, help="that along its diagonals; by default 0")
    add("-q", "--quiet", action="store_true", help="show no progress")


def _info(add: _AddArgument) -> None:
    add("result", type=Path, metavar="FILE")
    add("--format", choices=NAMES, help="of a bath; by default told from the content")
    add("--group", help="of a bath in an HDF5 file that has several")
    add("--beta", type=float, help="of a bath whose file lacks it")
    add("--function", choices=FUNCTIONS, help="what a bath's file holds, if no name says so")


def _export(add: _AddArgument) -> None:
    add("result", type=Path, metavar="RESULT.h5")
    _output(add, "FILE", "by default, text goes to standard output; .csv gives commas")
    add(
        "--vertex",
        action="append",
        choices=VERTICES,
        help="a dense window of it, as .npz or .h5; may be repeated",
    )
    add("--channel", action="append", choices=CHANNELS, help="of that vertex; by default all")
    add("--triqs", action="store_true", help="Σ and G in an HDF5 archive of TRIQS")
    add("-n", "--frequencies", type=int, metavar="N", help="the number of positive frequencies")
    _momentum(add)
    add("--path", action="store_true", help="text for each momentum on the path of high symmetry")
    add("--zone", action="store_true", help="text for every momentum of a lattice")
    add("--spectrum", type=float, metavar="MAX", help="A, Σ and their errors for -MAX ≤ ω ≤ MAX")
    add("--response", choices=RESPONSES, help="text for that function of a lattice")
    add("--direction", type=float, nargs="+", metavar="X", help="of a current; by default x")


def _momentum(add: _AddArgument) -> None:
    add(
        "--momentum",
        type=int,
        nargs="+",
        metavar="K",
        help="of a lattice, one for each axis in units of 2π/size; by default the average",
    )


def _plot(add: _AddArgument) -> None:
    add("result", type=Path, metavar="RESULT.h5", help="or the folder of a sweep")
    _momentum(add)
    _output(add, "FIGURE", "a .png, .pdf or .svg file; by default RESULT.png")
    add(
        "--only",
        choices=draw.PICTURES,
        help="one picture instead of all",
    )
    add("--vertex", choices=VERTICES, default="F", help="the vertex of the maps; by default F")
    add("--channel", choices=CHANNELS, default="d", help="for --only vertex; by default d")
    add("-m", type=int, default=0, help="the index of ω for the maps; by default 0")
    add("--part", choices=("real", "imag"), default="real", help="of a complex vertex")
    add(
        "-n",
        "--frequencies",
        type=int,
        default=16,
        metavar="N",
        help="positive frequencies on a map's axes",
    )
