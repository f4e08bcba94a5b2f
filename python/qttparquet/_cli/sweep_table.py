"""The file `summary.csv` of a sweep, with a row for each point."""

import csv
import io
import threading
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np

from qttparquet._cli.grid import Point, spell
from qttparquet._cli.runfile import parse_value
from qttparquet._exact.dmft.solution import LocalSolution
from qttparquet._models.lattice import whole_mesh
from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.results.orders import ORDERS, peaks_of_form_factors
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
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
_LATTICE_COLUMNS += ["chi_d_peak_at", "chi_m_peak_at"]
_LATTICE_COLUMNS += [
    f"{x}_{at}" for at in ("node", "antinode") for x in ("Re_Sigma", "Im_Sigma", "Z")
]
_LATTICE_COLUMNS += ["double_occupancy_of_sigma", "double_occupancy_of_chi", "causal_shift"]
_EIGENVALUES = ["eigenvalue_d", "eigenvalue_m", "eigenvalue_singlet", "singlet_symmetry"]
_EIGENVALUES += ["eigenvalue_singlet_error"]
_OF_ANY_BAND = ["kinetic_energy", "potential_energy", "energy", "compressibility"]
_OF_ANY_BAND += ["bath_sites", "misfit"]
_ALL = 2**31
_SEARCHED = 3
"""Singlet gaps, since the first may be odd in frequency."""
_SHORTEST_PAUSE = 1.0
"""In seconds; nobody looks more often."""
_PAUSE_OVER_WRITE = 50
"""So that the file takes 2% of the time at most, however many rows it has."""


def solved_row(
    solution: Solution,
    path: Path,
    other_warnings: Iterable[str] = (),
    eigenvalues: Row | None = None,
) -> Row:
    """The eigenvalues of a lattice take seconds, and so may come from an earlier summary."""
    sigma = complex(np.atleast_2d(solution.sigma(0)).diagonal().mean())
    doubts = dict.fromkeys([*other_warnings, *solution.warnings])
    if isinstance(solution, OrbitalSolution):
        of_lattice = _of_orbitals(solution)
    else:
        of_lattice = {f"chi_{r}_0": float(chi(0)) for r, chi in solution.chi.items()}
    if isinstance(solution, LatticeSolution):
        of_lattice |= _of_lattice(solution)
    if isinstance(solution, OnLattice):
        try:
            of_lattice |= eigenvalues or _eigenvalues(solution)
        except RuntimeError as error:  # of ARPACK; the solution itself is sound
            doubts[f"its eigenvalues could not be found: {error}"] = None
    if isinstance(solution, OnLattice | LocalSolution):
        numbers = {name: getattr(solution, name) for name in _OF_ANY_BAND}
        of_lattice |= {name: x for name, x in numbers.items() if x is not None}
    return {
        **derived_numbers(solution),
        **of_lattice,
        "status": "converged" if solution.converged else "failed",
        "Re_Sigma_0": sigma.real,
        "Im_Sigma_0": sigma.imag,
        "R": solution.R,
        "iterations": solution.iterations,
        "threads": record_of(solution).request.settings.threads,
        "seconds": round(solution.history[-1].seconds, 2),
        "file": path.name,
        "message": "; ".join(f"warning: {warning}" for warning in doubts),
    }


def _of_lattice(solution: LatticeSolution) -> Row:
    points = whole_mesh(solution.model).momenta.points
    names = "correlation_length", "causal_shift"
    row: Row = {name: getattr(solution, name) for name in names}
    row |= {f"double_occupancy_of_{name}": x for name, x in solution.double_occupancies.items()}
    for r, function in solution.chi.items():
        chi = function(0, tuple(points))
        row[f"chi_{r}_peak"] = float(chi.max())
        row[f"chi_{r}_peak_at"] = f"({', '.join(map(str, points[:, chi.argmax()]))})"
    for at in ("node", "antinode"):
        if point := getattr(solution, at):
            sigma = point.sigma
            row |= {f"Re_Sigma_{at}": sigma.real, f"Im_Sigma_{at}": sigma.imag, f"Z_{at}": point.Z}
    for (r, name), (chi, _) in peaks_of_form_factors(solution).items() if solution.shells else ():
        row[f"peak_{ORDERS[r]}_{name.replace(' ', '_')}"] = chi
    return row


def _of_orbitals(solution: OrbitalSolution) -> Row:
    """χ is that of the whole charge or spin, and a peak that of the leading pattern."""
    row: Row = {f"chi_{r}_0": float(np.einsum("aacc", x(0)).real) for r, x in solution.chi.items()}
    for leading in reversed(solution.instabilities(_ALL)):
        r = leading.channel
        row[f"eigenvalue_{r}"] = leading.eigenvalue
        if isinstance(solution, OnLattice):
            row[f"chi_{r}_peak"] = leading.susceptibility
            row[f"chi_{r}_peak_at"] = f"({', '.join(map(str, leading.q))})"
    if isinstance(solution, OnLattice):
        row["correlation_length"] = solution.correlation_length
    return row


def _eigenvalues(solution: OnLattice) -> Row:
    """The leading ones of charge and spin, and of singlets that are even in frequency."""
    with warnings.catch_warnings(action="ignore"):  # the numbers themselves say it
        if isinstance(solution, LatticeSolution):
            kernels = [float(solution.eigenvalues(r, count=1)[0].real) for r in "dm"]
        else:
            found = solution.instabilities(_ALL)
            kernels = [
                max((x.eigenvalue for x in found if x.channel == r), default=0) for r in "dm"
            ]
        modes = solution.pairing(_SEARCHED, channel="s", progress=False)
    even: list[tuple[object, ...]] = [
        (x.eigenvalue, getattr(x, "name", x.symmetry), x.error)
        for x in modes
        if x.is_even_in_frequency
    ]
    return dict(zip(_EIGENVALUES, [*kernels, *(even or [("", "", "")])[0]], strict=True))


def earlier_eigenvalues(summary: Path) -> dict[str, Row]:
    """By the names of those files that have not changed since the summary was written."""
    found: dict[str, Row] = {}
    with suppress(OSError, KeyError, ValueError, TypeError, csv.Error):  # then they are worked out
        for row in csv.DictReader(io.StringIO(summary.read_text(encoding="utf-8"))):
            path = summary.with_name(row["file"]) if row["file"] else None
            if not (path and path.is_file() and row[_EIGENVALUES[0]]):
                continue
            if path.stat().st_mtime <= summary.stat().st_mtime:
                found[path.name] = {x: parse_value(row[x]) for x in _EIGENVALUES}
    return found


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
    found = dict.fromkeys(x for row in rows for x in row)
    columns = _COLUMNS + (_LATTICE_COLUMNS + _EIGENVALUES) * ("correlation_length" in found)
    columns += _OF_ANY_BAND * (_OF_ANY_BAND[0] in found)
    # Those of form factors and of orbitals differ from one point to the next.
    columns += [x for x in found if x not in columns]
    whole = [{**row, **point.values} for point, row in zip(grid, rows, strict=True)]
    text = as_csv([*grid[0].values, *columns], whole)
    safe_writing.write_atomically(path, text.encode(errors="replace"))


def as_csv(columns: Sequence[str], rows: Sequence[Row]) -> str:
    text = io.StringIO()
    lines = [columns, *([row.get(x, "") for x in columns] for row in rows)]
    csv.writer(text).writerows(map(_cell, x) for x in lines)
    return text.getvalue()


def _cell(value: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if is_risky else spell(value)
