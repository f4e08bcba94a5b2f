"""One process at a time owns the files of a run. The system frees them if it is killed."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qttparquet._support.safe_writing import hidden_beside, require_new, require_writable


class InUseError(OSError):
    """Another run owns the file."""


@contextmanager
def owning(path: Path) -> Iterator[None]:
    """The lock lies on a file beside it, since each writing replaces the file itself."""
    from filelock import FileLock, Timeout  # slow to load, and only files need it

    require_writable(path)
    beside = hidden_beside(path, "lock")
    lock = FileLock(beside, blocking=False, is_singleton=True)
    try:
        lock.acquire()
    except Timeout:
        cause = "is in use by another run; give each its own, or wait for that to end"
        raise InUseError(errno.EBUSY, cause, str(path)) from None
    except OSError as error:
        message = f"{path} cannot be locked, so no other run must use it: {error.strerror}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    try:
        yield
    finally:
        if lock.lock_counter <= 1:
            with suppress(OSError):
                beside.unlink()
        lock.release()


@contextmanager
def owning_new(path: Path, overwrite: bool) -> Iterator[None]:
    with owning(path):
        require_new(path, overwrite)
        yield
