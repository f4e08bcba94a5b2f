"""The command line."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from qttparquet import __version__
from qttparquet._runfile import read_run
from qttparquet._solution import ConvergenceError
from qttparquet._solver import solve
from qttparquet._summary import summarise


class Status(IntEnum):
    DONE = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            return Status(options.command(options))
    except ConvergenceError as error:
        _say(f"error: {error}")
        return Status.NOT_CONVERGED
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return Status.BAD_INPUT
    except (TypeError, ValueError) as error:
        _say(f"error: {error}")
        return Status.BAD_INPUT
    except KeyboardInterrupt:
        _say("interrupted")
        return Status.INTERRUPTED


def _say(message: str) -> None:
    print(f"qttparquet: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qttparquet", description="Solve the parquet equations on quantics tensor trains."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    solver = commands.add_parser("solve", help="solve the model that a TOML file describes")
    solver.add_argument("run", type=Path, metavar="RUN.toml")
    solver.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="replace a value of the file, as in model.beta=100; may be repeated",
    )
    solver.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    solver.set_defaults(command=_solve)
    return parser


def _solve(options: argparse.Namespace) -> Status:
    run = read_run(options.run, options.set)
    print(summarise(solve(run.model, **run.options, progress=not options.quiet)))
    return Status.DONE
