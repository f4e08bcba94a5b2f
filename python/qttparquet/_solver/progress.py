"""Shows the cycles of a run on standard error."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from qttparquet._convergence.settings import Settings
from qttparquet._engines import ENGINES
from qttparquet._results.record import Cycle
from qttparquet._solver.run import Report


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
        yield lambda cycle: print(
            f"{describe(cycle)}  time {cycle.seconds:.1f} s", file=sys.stderr, flush=True
        )


def _heading(settings: Settings) -> str:
    has_R = settings.box_is_fixed or not ENGINES[settings.engine].has_no_box
    box = f" R = {settings.R}," if has_R else ""
    return f"solving with engine {settings.engine},{box} tol = {settings.tol:g}"


@contextmanager
def _bar(settings: Settings) -> Iterator[Report]:
    """The bar measures the digits of the residual against those of tol."""
    # Imported here, because batch jobs never need it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, highlight=False)
    console.print(_heading(settings))
    columns = (TextColumn("{task.description}"), BarColumn(bar_width=16), TimeElapsedColumn())
    with Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("preparing", total=1)

        def report(cycle: Cycle) -> None:
            share = math.log(max(cycle.residual, settings.tol)) / math.log(settings.tol)
            # Short of full, at which the clock would stop.
            bar.update(task, description=describe(cycle), completed=min(max(share, 0), 0.99))

        yield report
        bar.update(task, completed=1)
