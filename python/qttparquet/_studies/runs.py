"""The solutions of one study, each from the last, and kept for a study that resumes."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

from qttparquet._models.model import Model, shape_of
from qttparquet._results.solution import ConvergenceError, Solution, record_of
from qttparquet._solver.arguments import check_request
from qttparquet._solver.checkpoint import why_stale
from qttparquet._solver.load import load
from qttparquet._solver.solve import solve
from qttparquet._support.progress import heartbeat

Folder = str | os.PathLike[str] | None

_USABLE = 0.1
"""The largest error of a solution that has missed its `tol`."""


class Runs:
    def __init__(self, folder: Folder, progress: bool | None, **options: Any) -> None:
        """The `options` are those of `solve`."""
        self._folder = None if folder is None else Path(folder)
        self._is_shown = sys.stderr.isatty() if progress is None else progress
        self._last: Solution | None = options.pop("start", None)
        self._options = options

    def require_valid(self, model: Model, tol: float) -> None:
        check_request(model, tol, **self._options)

    def solve(self, model: Model, tol: float) -> Solution:
        """One that misses `tol`, as with the largest bath, will do with its true error."""
        size = "".join(f"_{x}" for x in shape_of(model))
        path = self._folder and self._folder / f"T={1 / model.beta:.8g}{size}_tol={tol:.2g}.h5"
        if path and path.exists():
            self._last = self._kept(path, model, tol)
            return self._last
        with warnings.catch_warnings(action="ignore"), heartbeat("solving", self._is_shown):
            try:
                found = solve(model, tol, start=self._last, **self._options)
            except ConvergenceError as error:
                found = error.solution
                if not (isinstance(found, Solution) and tol < found.error_estimate < _USABLE):
                    raise
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            found.save(path)
        self._last = found
        return found

    def say(self, line: str) -> None:
        if self._is_shown:
            print(line, file=sys.stderr, flush=True)

    def _kept(self, path: Path, model: Model, tol: float) -> Solution:
        found: Solution = load(path)
        if cause := why_stale(record_of(found), check_request(model, tol, **self._options)[0]):
            raise ValueError(f"{path} holds another problem: {cause}; name another folder")
        return found
