"""The file from which a run goes on after it was stopped."""

from dataclasses import replace
from pathlib import Path

from qttparquet._problems import problem_type, systems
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


def why_stale(result: Record, request: Request) -> str | None:
    """In words, why a finished result is not the one that this request would give."""
    earlier = result.request
    if difference := earlier.difference(request):
        return difference
    if request.dmft and not earlier.knows_its_dmft:
        return "it does not say with which settings of [dmft] its impurity was found"
    if earlier.causal == request.causal:
        return None
    asked = replace(result, request=replace(earlier, causal=request.causal))
    wanted = problem_type(request.model).with_causality(asked)
    if (wanted.causal_propagator is None) == (result.causal_propagator is None):
        return None
    return f"causal is {earlier.causal} there, and {request.causal} here"
