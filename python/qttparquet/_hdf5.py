"""Opens HDF5 files, and turns the library's errors into ones that name the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


def is_hdf5(path: Path) -> bool:
    path.open("rb").close()  # a missing or forbidden file gets Python's own error
    return bool(h5py.is_hdf5(path))


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    if not is_hdf5(path):
        raise ValueError(f"{path} is not an HDF5 file")
    try:
        # Many cluster file systems have no locks, and we only read.
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} is truncated or damaged: {error}") from None


def text(value: Any) -> str:
    """HDF5 has several kinds of string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
