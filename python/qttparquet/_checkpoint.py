"""The file from which a run goes on after it was stopped."""

from pathlib import Path

from qttparquet import _atomic, _storage
from qttparquet._record import Problem, Record


class OtherProblemError(ValueError):
    """The file is a checkpoint, but not of this problem."""


class Checkpoint:
    def __init__(self, path: Path, problem: Problem) -> None:
        """Refuses a file that it may not continue, since it would overwrite it."""
        _atomic.require_writable(path)
        self._path = path
        self.record: Record | None = None
        """What the file holds, if there is one."""
        if not path.exists():
            return
        stored = _storage.read(path)
        if stored.results:
            raise ValueError(f"{path} is a finished solution, not a checkpoint; pass it as start=")
        if difference := stored.record.problem.difference(problem):
            raise OtherProblemError(
                f"{path} is the checkpoint of another problem: {difference}; remove it, "
                "or name another"
            )
        self.record = stored.record

    def save(self, record: Record) -> None:
        _storage.write(self._path, _storage.Stored(record, {}, {}))

    def discard(self) -> None:
        _atomic.remove(self._path)
