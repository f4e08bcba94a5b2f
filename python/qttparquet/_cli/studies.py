"""The commands that solve at many temperatures. Each fills a folder with a table and a figure."""

import argparse
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qttparquet import plot
from qttparquet._cli.draw import sized_figure
from qttparquet._cli.executors import local_executor
from qttparquet._cli.grid import Point, listed, points
from qttparquet._cli.messages import Status, explain, say
from qttparquet._cli.runfile import Run, RunFile
from qttparquet._cli.sweep_table import Row, as_csv
from qttparquet._exports import OVERVIEW_SIZE
from qttparquet._results.request import DmftSettings
from qttparquet._studies.mott import mott_transition
from qttparquet._studies.thermodynamics import thermodynamics
from qttparquet._studies.transition import critical_temperature
from qttparquet._support import checks, safe_writing
from qttparquet._support.ownership import owning
from qttparquet._support.progress import heartbeat


class Study(NamedTuple):
    name: str
    solve: Callable[[Run, argparse.Namespace, Path, bool], Any]
    """It also takes the folder for its solutions, and whether to show its progress."""
    rows: Callable[[Any], list[Row]]
    draw: Callable[[Sequence[Point], Sequence[Any], Any], object]


def run(study: Study, options: argparse.Namespace) -> Status:
    if options.processes is not None:
        checks.integer("--processes", options.processes, 1)
    base = RunFile.read(options.run, options.set)
    grid = points(base, options.over) if options.over or base.sweep_table() else [Point({})]
    files = [base.changed(x.values) for x in grid]
    for file in files:
        file.build()
    folder: Path = options.output or Path(f"{options.run.stem}-{study.name}")
    table, picture = (folder / f"{study.name}.{x}" for x in ("csv", "png"))
    folder.mkdir(parents=True, exist_ok=True)
    with owning(table):
        for path in (table, picture):
            safe_writing.require_new(path, options.force)
        is_alone, outcomes = len(grid) == 1, dict[int, Row]()
        tasks = [
            partial(_outcome, study, file, options, folder / (x.name or "solutions"), is_alone)
            for file, x in zip(files, grid, strict=True)
        ]
        with (
            local_executor(options.processes) as execute,
            heartbeat("solving", not (options.quiet or is_alone)) as heard,
        ):
            assert execute is not None
            for i, found in [(0, tasks[0](None))] if is_alone else execute(tasks):
                outcomes[i] = (
                    {"message": explain(found)} if isinstance(found, BaseException) else found
                )
                if message := outcomes[i]["message"]:
                    say(f"{grid[i].name or 'warning'}: {message}")
                heard()
        rows = [
            {**x.values, **row, "warnings": outcomes[i]["message"]}
            for i, x in enumerate(grid)
            for row in (study.rows(outcomes[i]["result"]) if "result" in outcomes[i] else [{}])
        ]
        text = as_csv([*dict.fromkeys(x for row in rows for x in row)], rows)
        safe_writing.write_atomically(table, text.encode(errors="replace"))
        print(text.replace("\r", ""), end="")
        if done := [i for i in range(len(grid)) if "result" in outcomes[i]]:
            figure = sized_figure(OVERVIEW_SIZE)
            study.draw([grid[i] for i in done], [outcomes[i]["result"] for i in done], figure)
            figure.savefig(content := io.BytesIO(), format="png")
            safe_writing.write_atomically(picture, content.getbuffer())
            say(f"wrote {table} and {picture}")
    return Status.DONE if len(done) == len(grid) else Status.NOT_CONVERGED


def _outcome(
    study: Study,
    file: RunFile,
    options: argparse.Namespace,
    folder: Path,
    is_alone: bool,
    threads: int | None,
) -> Row:
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = file.build()
        run.options.setdefault("threads", threads)
        run.options.pop("checkpoint", None)
        result = study.solve(run, options, folder, is_alone and not options.quiet)
    return {"result": result, "message": "; ".join(str(x.message) for x in caught)}


def _label(point: Point) -> str:
    return ", ".join(f"{key.rpartition('.')[2]} = {x}" for key, x in point.values.items())


def _tc(run: Run, options: argparse.Namespace, folder: Path, is_shown: bool) -> Any:
    """It chooses the `tol` of each solution itself."""
    chosen = {x: getattr(options, x) for x in ("order", "symmetry", "tol", "coldest")}
    chosen |= {"infinite": not options.finite, "folder": folder, "progress": is_shown}
    return critical_temperature(run.model, **run.options | chosen)  # type: ignore[arg-type]


def _row_of_tc(found: Any) -> list[Row]:
    size = " x ".join(map(str, found.sizes[-1] if found.sizes else ()))
    numbers = {"Tc": found.T, "error": found.error, "is_extrapolated": found.is_extrapolated}
    return [numbers | {"size": size, "message": found.message}]


def _draw_tc(grid: Sequence[Point], found: Sequence[Any], figure: Any) -> None:
    """The dome lies along the longest axis of numbers."""
    keys = [key for key, x in grid[0].values.items() if isinstance(x, int | float)]
    ax, *others = np.atleast_1d(figure.subplots(1, 1 + bool(keys)))
    for point, x in zip(grid, found, strict=True):
        plot.transition(x, ax, _label(point))
    if keys:
        along = max(reversed(keys), key=lambda key: len({str(x.values[key]) for x in grid}))
        curves: dict[str, dict[Any, Any]] = {}
        for point, x in zip(grid, found, strict=True):
            rest = Point({key: y for key, y in point.values.items() if key != along})
            curves.setdefault(_label(rest), {})[point.values[along]] = x
        for label, curve in curves.items():
            plot.dome(curve, others[0], label).set_xlabel(along.replace("$", r"\$"))


def _thermodynamics(run: Run, options: argparse.Namespace, folder: Path, is_shown: bool) -> Any:
    T: Any = listed("--temperatures", options.temperatures)
    return thermodynamics(run.model, T, **run.options, folder=folder, progress=is_shown)  # type: ignore[arg-type]


def _rows_of_thermodynamics(found: Any) -> list[Row]:
    columns = {"T": found.temperatures, "density": found.density}
    for name, error in found.errors.items():
        columns |= {name: getattr(found, name), f"{name}_error": error}
    return _rows(columns)


def _mott(run: Run, options: argparse.Namespace, _: Path, is_shown: bool) -> Any:
    T: Any = listed("--temperatures", options.temperatures)
    settings = run.options.get("reference")
    sites = settings.bath_sites if isinstance(settings, DmftSettings) else None
    return mott_transition(run.model, T, bath_sites=sites, progress=is_shown)  # type: ignore[arg-type]


def _rows_of_mott(found: Any) -> list[Row]:
    return _rows({"T": found.temperatures, "U": found.U, "error": found.error, "jump": found.jump})


def _rows(columns: dict[str, Any]) -> list[Row]:
    return [dict(zip(columns, x, strict=True)) for x in np.transpose([*columns.values()]).tolist()]


def _draw_thermodynamics(grid: Sequence[Point], found: Sequence[Any], figure: Any) -> None:
    for point, x in zip(grid, found, strict=True):
        plot.thermodynamics(x, figure, _label(point))


def _draw_mott(grid: Sequence[Point], found: Sequence[Any], figure: Any) -> None:
    ax = figure.subplots()
    for point, x in zip(grid, found, strict=True):
        plot.mott_transition(x, ax, _label(point))


TC = Study("tc", _tc, _row_of_tc, _draw_tc)
THERMODYNAMICS = Study(
    "thermodynamics", _thermodynamics, _rows_of_thermodynamics, _draw_thermodynamics
)
MOTT = Study("mott", _mott, _rows_of_mott, _draw_mott)
