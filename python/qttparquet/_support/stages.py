"""The long parts of a run, which are shown as they go and kept for a run that resumes."""

import io
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qttparquet._support import safe_writing
from qttparquet._support.types import Values

_WORTH_KEEPING = 0.5
"""In seconds."""


@dataclass(frozen=True)
class Stages:
    """A run is deterministic, so one that is begun again asks for the same parts in turn."""

    folder: Path | None = None
    is_shown: bool = False

    def kept(self, name: str, compute: Callable[[], Values]) -> Values:
        """The name must tell all that the result depends on."""
        if self.folder is None:
            return compute()
        if (path := self.folder / f"{name}.npy").exists():
            return np.asarray(np.load(path))
        started, values = time.perf_counter(), compute()
        if time.perf_counter() - started > _WORTH_KEEPING:
            np.save(content := io.BytesIO(), values)
            self.folder.mkdir(exist_ok=True)
            safe_writing.write_atomically(path, content.getbuffer())
        return values

    def forget(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def folder_beside(checkpoint: Path) -> Path:
    return safe_writing.hidden_beside(checkpoint, "stages")
