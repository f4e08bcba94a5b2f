"""Shows on standard error how many steps of a job are done."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PAUSE = 2.0
"""In seconds, between the lines of a log."""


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
