"""Reads HDF5 files with errors that name the file, and writes them atomically."""

import io
import os
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from qttparquet._support.safe_writing import write_atomically
from qttparquet._support.types import Entries, Values

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP, _HEADER = b"GCOL\x01\0\0\0", 16
"""The start of a global heap, where the library keeps texts; and the bytes before each entry."""
_SEARCHED = 2**27
"""Bytes in which heaps are looked for. They lie with the first texts, before the large arrays."""


class DamagedError(ValueError):
    """The file is no whole HDF5 file."""


def is_hdf5(path: Path) -> bool:
    """By its signature, which follows a user's block of 0, 512, 1024, ... bytes.

    The library's own test fails on a file that is locked.
    """
    with path.open("rb") as file:  # a missing or forbidden file gets Python's own error
        size = os.fstat(file.fileno()).st_size
        for offset in [0, *(2**bit for bit in range(9, size.bit_length()))] if size else []:
            file.seek(offset)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
    return False


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    if not is_hdf5(path):
        raise DamagedError(f"{path} is not an HDF5 file, or is truncated")
    try:
        _check_heaps(path)
        with _open(path) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        if _is_locked(path) or re.search("already open for write|unable to lock", str(error)):
            raise ValueError(
                f"{path} is locked: another program has it open for writing; wait for that to "
                f"end. If it has crashed, `h5clear -s` frees the file ({error})"
            ) from None
        raise DamagedError(f"{path} is truncated or damaged: {error}") from None


def _check_heaps(path: Path) -> None:
    """They have no checksum, and the library spins for ever on an entry that is all zeros."""
    with path.open("rb") as file:
        content = file.read(_SEARCHED)
    start = -1
    while (start := content.find(_HEAP, start + 1)) >= 0:
        size = int.from_bytes(content[start + len(_HEAP) : start + _HEADER], "little")
        at, end = start + _HEADER, min(start + size, len(content))
        while at + _HEADER <= end:
            index, length = struct.unpack_from("<H6xQ", content, at)
            if not (index or length):
                raise OSError(f"its texts have been overwritten at byte {at}")
            at += _HEADER + -(-length // 8) * 8 if index else length  # index 0 is the free space


def _open(path: Path) -> h5py.File:
    try:
        # Many cluster file systems have no locks, and we only read.
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has it open already, with a lock


def _is_locked(path: Path) -> bool:
    """The library holds an exclusive lock on a file for as long as it may write to it."""
    try:
        import fcntl

        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def create_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file is built in memory, because the library does not survive a full disk cleanly."""
    content = io.BytesIO()
    # The layout of HDF5 1.8 is the oldest whose structure has checksums.
    with h5py.File(content, "w", libver=("v108", "v108")) as file:
        yield file
    write_atomically(path, content.getbuffer())


def put_array(group: h5py.Group, name: str, array: Values) -> None:
    """With a checksum, so that damage shows as an error and not as other numbers."""
    group.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size))


def put(group: h5py.Group, **values: object) -> None:
    """Arrays become datasets, and numbers and words attributes. None is left out."""
    for name, value in values.items():
        if isinstance(value, np.ndarray | tuple):
            put_array(group, name, np.asarray(value))
        elif value is not None:
            group.attrs[name] = value


def get(group: h5py.Group) -> Entries:
    """All that `put` wrote."""
    values = {name: np.asarray(value).item() for name, value in group.attrs.items()}
    return values | {name: item[()] for name, item in group.items() if hasattr(item, "shape")}


def kind_of(value: object, kinds: Mapping[str, type]) -> str:
    """The name under which a file knows the class of a value."""
    return next(name for name, kind in kinds.items() if isinstance(value, kind))


def text(value: object) -> str:
    """HDF5 has several kinds of string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
