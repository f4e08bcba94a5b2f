"""Shows on standard error how many steps of a job are done."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_PAUSE = 2.0
"""In seconds, between the lines of a log."""
_LONGEST_SILENCE = 5.0
"""In seconds."""


@contextmanager
def heartbeat(label: str, is_shown: bool = True) -> Iterator[Callable[[], object]]:
    """Says now and then that a job goes on. It gives the function to call after any other line."""
    started = last = time.monotonic()
    is_over = threading.Event()

    def heard() -> None:
        nonlocal last
        last = time.monotonic()

    def beat() -> None:
        while not is_over.wait(max(0, last + _LONGEST_SILENCE - time.monotonic())):
            if time.monotonic() >= last + _LONGEST_SILENCE:
                heard()
                with suppress(OSError):  # the job itself reports a closed stream
                    print(
                        f"still {label} after {last - started:.0f} s", file=sys.stderr, flush=True
                    )

    thread = threading.Thread(target=beat, daemon=True)
    if is_shown:
        thread.start()
    try:
        yield heard
    finally:
        is_over.set()
        if is_shown:
            thread.join()


@contextmanager
def counter(label: str, total: int | None, is_shown: bool | None) -> Iterator[Callable[[], object]]:
    """Gives the function to call at each step: a bar on a terminal, else a line now and then.

    None shows it on a terminal alone, and only for several steps.
    """
    if not (sys.stderr.isatty() and total != 1 if is_shown is None else is_shown):
        yield lambda: None
    elif sys.stderr.isatty():
        from rich.console import Console  # only here, because batch jobs never need it
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda: bar.advance(task)
    else:
        done, last = 0, -_PAUSE

        def advance() -> None:
            nonlocal done, last
            done += 1
            if (now := time.monotonic()) >= last + _PAUSE:
                print(f"{label} {done}" + f" of {total}" * bool(total), file=sys.stderr, flush=True)
                last = now

        yield advance
