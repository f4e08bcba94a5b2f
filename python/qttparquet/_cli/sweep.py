"""Solves a grid of runs into a folder: a file for each point, and a summary of all."""

import argparse
import csv
import io
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from qttparquet import _atomic, _checks
from qttparquet._cli.executors import Executor, is_mpi_job, local_executor, mpi_executor
from qttparquet._cli.grid import Point, points, spell
from qttparquet._cli.job import checkpoint_beside, run_job
from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.runfile import RunFile
from qttparquet._solution import Solution, load
from qttparquet._solver import pose

Row: TypeAlias = dict[str, Any]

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


def sweep(options: argparse.Namespace) -> Status:
    if options.processes is not None:
        _checks.integer("--processes", options.processes, 1)
    with (
        mpi_executor()
        if options.mpi or is_mpi_job()
        else local_executor(options.processes) as execute
    ):
        return Status.DONE if execute is None else _direct(options, execute)


def _direct(options: argparse.Namespace, execute: Executor) -> Status:
    base = RunFile.read(options.run, options.set)
    grid = points(base, options.over)
    folder: Path = options.output or Path(f"{options.run.stem}-sweep")
    files = [(base.changed(point.values), folder / f"{point.name}.h5") for point in grid]
    rows = [_inspect(*pair, options.force) for pair in files]
    if all(row["status"] == "invalid" for row in rows):
        raise ValueError(rows[0]["message"])
    folder.mkdir(parents=True, exist_ok=True)
    summary = folder / "summary.csv"
    _write_summary(summary, grid, rows)

    def announce(i: int) -> None:
        if rows[i].get("message") or not options.quiet:
            say(": ".join(filter(None, (grid[i].name, rows[i]["status"], rows[i].get("message")))))

    pending = [i for i, row in enumerate(rows) if row["status"] == "pending"]
    for i in sorted({*range(len(grid))} - {*pending}):
        announce(i)
    for position, outcome in execute([partial(_solve_point, *files[i]) for i in pending]):
        i = pending[position]
        rows[i] = _failure("failed", outcome) if isinstance(outcome, BaseException) else outcome
        _write_summary(summary, grid, rows)
        announce(i)

    good = sum(row["status"] == "converged" for row in rows)
    print(
        f"{good} of {len(rows)} points converged, {len(rows) - len(pending)} were skipped; "
        f"see {summary}"
    )
    return Status.DONE if good == len(rows) else Status.NOT_CONVERGED


def _inspect(file: RunFile, path: Path, overwrite: bool) -> Row:
    """What can be said of a point without solving it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the run itself will repeat them
            run = file.build()
            asked = {key: x for key, x in run.options.items() if key not in ("start", "checkpoint")}
            problem, _ = pose(run.model, **asked)
    except (OSError, TypeError, ValueError) as error:
        return _failure("invalid", error)
    if overwrite or not path.exists():
        return {"status": "pending"}
    try:
        solution = load(path)
        if difference := solution._record.problem.difference(problem):
            raise ValueError(f"{path} holds another problem: {difference}")
        return _row(solution, path)
    except (OSError, ValueError) as error:
        return {"status": "failed", "message": f"{explain(error)}; --force overwrites it"}


def _solve_point(file: RunFile, path: Path, threads: int) -> Row:
    with warnings.catch_warnings(record=True, action="default") as caught:
        try:
            run = file.build()
            run.options.setdefault("threads", threads)
            checkpoint = None if run.options.get("checkpoint") is False else checkpoint_beside(path)
            row = _row(run_job(run, path, checkpoint, progress=False), path)
        except Exception as error:  # whatever befalls one point, the others go on
            return _failure("failed", error)
    return row | {"message": "; ".join(f"warning: {warning.message}" for warning in caught)}


def _failure(status: str, error: BaseException) -> Row:
    return {"status": status, "message": explain(error)}


def _row(solution: Solution, path: Path) -> Row:
    sigma = complex(solution.sigma(0))
    return solution._numbers() | {
        "status": "converged" if solution.converged else "failed",
        "Re_Sigma_0": sigma.real,
        "Im_Sigma_0": sigma.imag,
        **{f"chi_{r}_0": float(chi(0)) for r, chi in solution.chi.items()},
        "R": solution.R,
        "iterations": solution.iterations,
        "threads": solution._settings.threads,
        "seconds": round(solution.history[-1].seconds, 2),
        "file": path.name,
    }


def _write_summary(path: Path, grid: Sequence[Point], rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, [*grid[0].values, *_COLUMNS]))
    for point, row in zip(grid, rows, strict=True):
        writer.writerow(map(_cell, [*point.values.values(), *(row.get(x, "") for x in _COLUMNS)]))
    _atomic.write_atomically(path, text.getvalue().encode(errors="replace"))


def _cell(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    is_risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if is_risky else spell(value)
