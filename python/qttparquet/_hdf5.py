"""Reads HDF5 files with errors that name the file, and writes them atomically."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from qttparquet._atomic import write_atomically
from qttparquet._types import Values


def is_hdf5(path: Path) -> bool:
    path.open("rb").close()  # a missing or forbidden file gets Python's own error
    return bool(h5py.is_hdf5(path))


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    if not is_hdf5(path):
        raise ValueError(f"{path} is not an HDF5 file, or is truncated")
    try:
        # Many cluster file systems have no locks, and we only read.
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} is truncated or damaged: {error}") from None


@contextmanager
def create_hdf5(path: Path) -> Iterator[Any]:
    """It is built in memory, because the library does not survive a full disk cleanly."""
    content = io.BytesIO()
    # The layout of HDF5 1.8 is the oldest whose structure has checksums.
    with h5py.File(content, "w", libver=("v108", "v108")) as file:
        yield file
    write_atomically(path, content.getbuffer())


def put_array(group: Any, name: str, array: Values) -> None:
    """With a checksum, so that damage shows as an error and not as other numbers."""
    group.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size))


def text(value: Any) -> str:
    """HDF5 has several kinds of string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
