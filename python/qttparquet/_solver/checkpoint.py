"""The file from which a run goes on after it was stopped."""

from pathlib import Path

from qttparquet._problems import systems
from qttparquet._results import storage
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.dga.references import read_reference
from qttparquet._support import safe_writing


class OtherProblemError(ValueError):
    """The file is a checkpoint, but not of this problem."""


class Checkpoint:
    def __init__(self, path: Path, request: Request, is_written: bool = True) -> None:
        """Refuses a file that it may not continue, since it would overwrite it."""
        self._path, self.is_written = path, is_written
        self.record: Record | None = None
        """What the file holds, if there is one."""
        if not path.exists():
            return
        stored = storage.read(path, systems(), read_reference)
        if stored.results:
            raise ValueError(f"{path} is a finished solution, not a checkpoint; pass it as start=")
        if difference := stored.record.request.difference(request):
            raise OtherProblemError(
                f"{path} is the checkpoint of another problem: {difference}; remove it, "
                "or name another"
            )
        self.record = stored.record

    def save(self, record: Record) -> None:
        if self.is_written:
            storage.write(self._path, storage.Stored(record, {}, {}))

    def discard(self) -> None:
        if self.is_written:
            safe_writing.remove(self._path)
