"""Writes files so that a reader, or a run that follows a crash, never sees half of one."""

import errno
import os
import secrets
import shutil
import socket
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_LONGEST_WRITE = 24 * 3600
"""In seconds, with room for clocks that differ."""


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    target = _target(path)
    temporary = _temporary(target)
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no earlier file, or the file system has no modes
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    _remove_leftovers(target)


def require_writable(path: Path) -> None:
    """By trying it, as permissions do not show a read-only mount."""
    temporary = _temporary(_target(path))
    try:
        temporary.touch(exist_ok=False)
        temporary.unlink()
    except OSError as error:
        raise type(error)(error.errno, f"cannot be written: {error.strerror}", str(path)) from None


def require_new(path: Path, overwrite: bool) -> None:
    require_writable(path)
    if path.exists() and not overwrite:
        raise FileExistsError(errno.EEXIST, "exists already; --force overwrites it", str(path))


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    _remove_leftovers(path.resolve())


def hidden_beside(path: Path, suffix: str) -> Path:
    target = _target(path)
    return target.with_name(_prefix(target) + suffix)


def _target(path: Path) -> Path:
    target = path.resolve()  # so that a link stays a link
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "is a folder or a device, not a file", str(path))
    return target


def _prefix(target: Path) -> str:
    """Short, so that the longest name of a file still has room for its temporary one."""
    return f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}."


def _host() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _temporary(target: Path) -> Path:
    return target.with_name(f"{_prefix(target)}{_host()}-{os.getpid()}.{secrets.token_hex(4)}.tmp")


def _remove_leftovers(target: Path) -> None:
    """Of processes that were killed while they wrote this file."""
    for leftover in _temporaries(target.parent):
        with suppress(OSError):
            if leftover.name.startswith(_prefix(target)) and _is_abandoned(leftover):
                leftover.unlink()


def _is_abandoned(temporary: Path) -> bool:
    """Only its age tells whether a writer on another host still lives."""
    host, _, process = temporary.name.split(".")[-3].partition("-")
    if host == _host() and process.isdecimal():
        return not psutil.pid_exists(int(process))
    return time.time() - temporary.stat().st_mtime > _LONGEST_WRITE


@cache
def _temporaries(folder: Path) -> list[Path]:
    """Listed once, or the cost of a sweep would grow with the square of its files."""
    return list(folder.glob(".*.tmp"))
