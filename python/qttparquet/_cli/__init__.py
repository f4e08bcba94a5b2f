"""The command line."""

import signal
import warnings
from collections.abc import Sequence

from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.parser import build_parser
from qttparquet._solution import ConvergenceError


class _Terminated(BaseException):
    """A batch system's request to stop, which is honoured like Ctrl-C."""


def _terminate(*_: object) -> None:
    raise _Terminated


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    earlier_handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            return Status(options.command(options))
    except ConvergenceError as error:
        say(f"error: {error}")
        return Status.NOT_CONVERGED
    except (OSError, TypeError, ValueError) as error:
        say(f"error: {explain(error)}")
        return Status.BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted")
        return Status.INTERRUPTED
    except _Terminated:
        say("terminated")
        return Status.TERMINATED
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
