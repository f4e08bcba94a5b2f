"""Shows the cycles of a run on standard error."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from qttparquet._convergence.settings import Settings
from qttparquet._engines import ENGINES
from qttparquet._results.record import Cycle, knows_its_error
from qttparquet._solver.run import Report
from qttparquet._support.progress import heartbeat


def describe(cycle: Cycle) -> str:
    size = f"ranks {'/'.join(map(str, cycle.ranks.values())) or 'dense'}"
    if cycle.ranks and not cycle.threshold:
        size = f"nodes {max(cycle.ranks.values())}"
    return f"cycle {cycle.iteration:3d}  residual {cycle.residual:.1e}  {size}"


@contextmanager
def reporter(progress: bool | Report | None, settings: Settings) -> Iterator[Report]:
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _: None
    elif sys.stderr.isatty():
        with _bar(settings) as report:
            yield report
    else:
        print(_heading(settings), file=sys.stderr, flush=True)
        with heartbeat("solving") as heard:

            def report(cycle: Cycle) -> None:
                line = f"{describe(cycle)}  time {cycle.seconds:.1f} s  {_error(cycle)}"
                print(line, file=sys.stderr, flush=True)
                heard()

            yield report


def _error(cycle: Cycle) -> str:
    """A run goes on until this is within `tol`."""
    return f"error {cycle.error_estimate:.1e}" if knows_its_error(cycle) else "error unknown"


def _heading(settings: Settings) -> str:
    has_R = settings.box_is_fixed or not ENGINES[settings.engine].has_no_box
    box = f" R = {settings.R}," if has_R else ""
    return f"solving with engine {settings.engine},{box} tol = {settings.tol:g}"


@contextmanager
def _bar(settings: Settings) -> Iterator[Report]:
    """The bar measures the digits of the error against those of tol."""
    # Imported here, because batch jobs never need it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, highlight=False)
    console.print(_heading(settings))
    columns = (TextColumn("{task.description}"), BarColumn(bar_width=16), TimeElapsedColumn())
    with Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("preparing", total=1)

        def report(cycle: Cycle) -> None:
            share = math.log(min(max(cycle.error_estimate, settings.tol), 1)) / math.log(
                settings.tol
            )
            # Short of full, at which the clock would stop.
            words = f"{describe(cycle)}  {_error(cycle)}"
            bar.update(task, description=words, completed=min(share, 0.99))

        yield report
        bar.update(task, completed=1)
