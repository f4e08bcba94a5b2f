"""Ctrl-C and SIGTERM, as exceptions that end a command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PAUSE = 0.01
"""Seconds until a signal that was lost is sent again."""


class Terminated(BaseException):
    """A batch system's request to stop, which is honoured like Ctrl-C."""


@contextmanager
def stoppable() -> Iterator[None]:
    """Python drops an exception that a signal raises within a finaliser, as h5py has many."""
    signals = {KeyboardInterrupt: signal.SIGINT, Terminated: signal.SIGTERM}

    def terminate(*_: object) -> None:
        raise Terminated

    def send_again(dropped: "sys.UnraisableHookArgs") -> None:
        if number := signals.get(dropped.exc_type):
            threading.Timer(_PAUSE, os.kill, (os.getpid(), number)).start()
        else:
            earlier_hook(dropped)

    earlier_handler = signal.signal(signal.SIGTERM, terminate)
    earlier_hook, sys.unraisablehook = sys.unraisablehook, send_again
    try:
        yield
    finally:
        sys.unraisablehook = earlier_hook
        signal.signal(signal.SIGTERM, earlier_handler)
