"""Solves a grid of runs into a folder: a file for each point, and a summary of all."""

import argparse
import warnings
from functools import partial
from pathlib import Path

from qttparquet._cli.executors import Executor, local_executor, mpi_executor
from qttparquet._cli.grid import points, waves
from qttparquet._cli.job import checkpoint_beside, owning_files, request_of, run_job
from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.runfile import RunFile
from qttparquet._cli.sweep_table import Row, earlier_eigenvalues, kept_current, solved_row
from qttparquet._results.solution import Solution, record_of
from qttparquet._solver.checkpoint import why_stale
from qttparquet._solver.load import load
from qttparquet._support import checks
from qttparquet._support.ownership import owning
from qttparquet._support.progress import heartbeat
from qttparquet._support.ranks import Ranks, is_mpi_job

_PENDING: Row = {"status": "pending", "message": ""}


def sweep(options: argparse.Namespace) -> Status:
    if options.processes is not None:
        checks.integer("--processes", options.processes, 1)
    if options.mpi and options.no_mpi:
        raise ValueError("--mpi and --no-mpi contradict each other")
    uses_mpi = options.mpi or (is_mpi_job() and not options.no_mpi)
    with mpi_executor() if uses_mpi else local_executor(options.processes) as execute:
        return Status.DONE if execute is None else _coordinate(options, execute)


def _coordinate(options: argparse.Namespace, execute: Executor) -> Status:
    base = RunFile.read(options.run, options.set)
    grid = points(base, options.over)
    folder: Path = options.output or Path(f"{options.run.stem}-sweep")
    files = [(base.changed(point.values), folder / f"{point.name}.h5") for point in grid]
    summary, is_shown = folder / "summary.csv", not options.quiet
    with heartbeat("checking the points", is_shown):
        known = earlier_eigenvalues(summary)
        rows = [_inspect(file, path, options.force, known.get(path.name)) for file, path in files]
    if all(row["status"] == "invalid" for row in rows):
        raise ValueError(rows[0]["message"])
    folder.mkdir(parents=True, exist_ok=True)

    def announce(i: int) -> None:
        if (message := rows[i].get("message")) or not options.quiet:
            say(f"{grid[i].name}: {rows[i]['status']}" + (f": {message}" if message else ""))

    pending = [i for i, row in enumerate(rows) if row["status"] == "pending"]
    with (
        owning(summary),
        kept_current(summary, grid, rows),
        heartbeat("sweeping", is_shown) as heard,
    ):
        for i in sorted({*range(len(grid))} - {*pending}):
            announce(i)
        starts: dict[int | None, Path | None] = {None: None}
        for wave in waves(grid) if options.chain else [dict.fromkeys(range(len(grid)))]:
            due = [i for i in wave if rows[i]["status"] == "pending"]
            tasks = [partial(_solve_point, *files[i], options.force, starts[wave[i]]) for i in due]
            for position, outcome in execute(tasks):
                row = _failure("failed", outcome) if isinstance(outcome, BaseException) else outcome
                rows[due[position]] = row if "file" in row else rows[due[position]] | row
                announce(due[position])
                heard()
            for i, before in wave.items():  # a point that failed hands on its own start
                starts[i] = files[i][1] if rows[i]["status"] == "converged" else starts[before]

    good = sum(row["status"] == "converged" for row in rows)
    warned = sum(row["status"] == "converged" and bool(row["message"]) for row in rows)
    print(
        f"{good} of {len(rows)} points converged{f', {warned} with a warning' if warned else ''}, "
        f"{len(rows) - len(pending)} were skipped; see {summary}"
    )
    return Status.DONE if good == len(rows) else Status.NOT_CONVERGED


def _inspect(file: RunFile, path: Path, overwrite: bool, eigenvalues: Row | None) -> Row:
    """What can be said of a point without solving it. A result that is there keeps its numbers."""
    request, verdict = None, _PENDING
    try:
        with warnings.catch_warnings(action="ignore"):  # the run itself will repeat them
            request = request_of(file.build())
    except (OSError, TypeError, ValueError) as error:
        verdict = _failure("invalid", error)
    if not path.exists():
        return verdict
    try:
        solution = load(path)
        if not isinstance(solution, Solution):
            raise ValueError(f"{path} holds no solution")
        row = solved_row(solution, path, eigenvalues=eigenvalues)
    except (OSError, ValueError) as error:
        return _refusal(explain(error)) if request and not overwrite else verdict
    if request is None or overwrite:
        return row | verdict
    if difference := why_stale(record_of(solution), request):
        return row | _refusal(
            f"{path}, whose numbers these are, holds another problem: {difference}"
        )
    return row


def _solve_point(
    file: RunFile, path: Path, overwrite: bool, start: Path | None, threads: int
) -> Row:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            run = file.build()
            run.options.setdefault("threads", threads)
            if start:
                run.options["start"] = load(start)
            checkpoint = None if run.options.get("checkpoint") is False else checkpoint_beside(path)
            with owning_files(run, path, checkpoint, overwrite):
                solution = run_job(run, path, checkpoint, progress=False, ranks=Ranks())
            return solved_row(solution, path, (str(warning.message) for warning in caught))
        except FileExistsError:  # another run has solved it meanwhile
            return _inspect(file, path, overwrite, None)
        except Exception as error:  # whatever befalls one point, the others go on
            return _failure("failed", error)


def _refusal(cause: str) -> Row:
    return {"status": "failed", "message": f"{cause}; --force overwrites it"}


def _failure(status: str, error: BaseException) -> Row:
    return {"status": status, "message": explain(error)}
