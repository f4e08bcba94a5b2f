"""The command line."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.parser import parse
from qttparquet._cli.signals import Terminated, stoppable
from qttparquet._results.solution import ConvergenceError
from qttparquet._support.ranks import OtherRankError


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may have no Greek
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(parse(sys.argv[1:] if arguments is None else arguments))
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all it wants. Python flushes once more as it exits, which must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.BROKEN_PIPE


def _run(options: argparse.Namespace) -> Status:
    try:
        with stoppable(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            return Status(options.command(options))
    except ConvergenceError as error:
        say(f"error: {error}")
        return Status.NOT_CONVERGED
    except BrokenPipeError:
        raise
    except (MemoryError, OSError, OtherRankError, TypeError, ValueError) as error:
        say(f"error: {explain(error)}")
        return Status.BAD_INPUT
    except (ArithmeticError, RuntimeError) as error:  # as of ARPACK, or of a least-squares fit
        say(f"error: a numerical routine has failed: {explain(error)}")
        return Status.NOT_CONVERGED
    except KeyboardInterrupt:
        say("interrupted")
        return Status.INTERRUPTED
    except Terminated:
        say("terminated")
        return Status.TERMINATED
