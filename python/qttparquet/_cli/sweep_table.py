"""The file `summary.csv` of a sweep, with a row for each point."""

import csv
import io
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from qttparquet._cli.grid import Point, spell
from qttparquet._models.lattice import whole_mesh
from qttparquet._problems.lattice.results.orders import ORDERS, peaks_of_form_factors
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._results.solution import Solution, derived_numbers, record_of
from qttparquet._support import safe_writing

Row: TypeAlias = dict[str, object]

_COLUMNS = [
    "status",
    "level",
    "density",
    "double_occupancy",
    "quasiparticle_weight",
    "Re_Sigma_0",
    "Im_Sigma_0",
    "chi_d_0",
    "chi_m_0",
    "pauli_error",
    "R",
    "iterations",
    "error_estimate",
    "threads",
    "seconds",
    "file",
    "message",
]
_LATTICE_COLUMNS = ["chi_d_peak", "chi_m_peak", "correlation_length"]
_OF_ORDER = "peak_"
"""Begins the columns of the form factors, which differ from one point to the next."""
_SHORTEST_PAUSE = 1.0
"""In seconds; nobody looks more often."""
_PAUSE_OVER_WRITE = 50
"""So that the file takes 2% of the time at most, however many rows it has."""


def solved_row(solution: Solution, path: Path, other_warnings: Iterable[str] = ()) -> Row:
    sigma = complex(solution.sigma(0))
    warnings = dict.fromkeys([*other_warnings, *solution.warnings])
    return {
        **derived_numbers(solution),
        **(_of_lattice(solution) if isinstance(solution, LatticeSolution) else {}),
        "status": "converged" if solution.converged else "failed",
        "Re_Sigma_0": sigma.real,
        "Im_Sigma_0": sigma.imag,
        **{f"chi_{r}_0": float(chi(0)) for r, chi in solution.chi.items()},
        "R": solution.R,
        "iterations": solution.iterations,
        "threads": record_of(solution).request.settings.threads,
        "seconds": round(solution.history[-1].seconds, 2),
        "file": path.name,
        "message": "; ".join(f"warning: {warning}" for warning in warnings),
    }


def _of_lattice(solution: LatticeSolution) -> Row:
    k = tuple(whole_mesh(solution.model).momenta.points)
    peaks = (float(chi(0, k).max()) for chi in solution.chi.values())
    row: Row = dict(zip(_LATTICE_COLUMNS, (*peaks, solution.correlation_length), strict=True))
    for (r, name), (chi, _) in peaks_of_form_factors(solution).items() if solution.shells else ():
        row[f"{_OF_ORDER}{ORDERS[r]}_{name.replace(' ', '_')}"] = chi
    return row


@contextmanager
def kept_current(path: Path, grid: Sequence[Point], rows: Sequence[Row]) -> Iterator[None]:
    """Writes the rows now, at the end, and now and then while the caller replaces some."""
    is_over = threading.Event()

    def follow(written: list[Row]) -> None:
        pause = _SHORTEST_PAUSE
        while not is_over.wait(pause):
            started = time.perf_counter()
            if (current := list(rows)) != written:
                with suppress(OSError):  # if it lasts, the last write reports it
                    _write(path, grid, current)
                    written = current
            pause = max(_SHORTEST_PAUSE, _PAUSE_OVER_WRITE * (time.perf_counter() - started))

    _write(path, grid, rows)
    writer = threading.Thread(target=follow, args=(list(rows),), daemon=True)
    writer.start()
    try:
        yield
    finally:
        is_over.set()
        writer.join()
        _write(path, grid, rows)


def _write(path: Path, grid: Sequence[Point], rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    columns = _COLUMNS + _LATTICE_COLUMNS * any(_LATTICE_COLUMNS[0] in row for row in rows)
    columns += dict.fromkeys(x for row in rows for x in row if x.startswith(_OF_ORDER))
    writer.writerow(map(_cell, [*grid[0].values, *columns]))
    for point, row in zip(grid, rows, strict=True):
        writer.writerow(map(_cell, [*point.values.values(), *(row.get(x, "") for x in columns)]))
    safe_writing.write_atomically(path, text.getvalue().encode(errors="replace"))


def _cell(value: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if is_risky else spell(value)
