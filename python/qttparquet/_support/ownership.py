"""One process at a time owns the files of a run. The system frees them if it is killed."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from qttparquet._support.safe_writing import hidden_beside, require_new, require_writable

_OWNED: ContextVar[frozenset[Path]] = ContextVar("owned", default=frozenset())


class InUseError(OSError):
    """Another run owns the file."""


@contextmanager
def owning(path: Path) -> Iterator[None]:
    """The lock lies on a file beside it, since each writing replaces the file itself."""
    require_writable(path)
    lock = hidden_beside(path, "lock")
    if lock in _OWNED.get() or sys.platform == "win32":
        yield
        return
    descriptor = _locked(lock, path)
    token = _OWNED.set(_OWNED.get() | {lock})
    try:
        yield
    finally:
        _OWNED.reset(token)
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)


@contextmanager
def owning_new(path: Path, overwrite: bool) -> Iterator[None]:
    with owning(path):
        require_new(path, overwrite)
        yield


def _locked(lock: Path, path: Path) -> int:
    import fcntl

    while True:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            cause = "is in use by another run; give each its own, or wait for that to end"
            raise InUseError(errno.EBUSY, cause, str(path)) from None
        except OSError as error:
            message = f"{path} cannot be locked, so no other run must use it: {error.strerror}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return descriptor
        with suppress(FileNotFoundError):  # its last owner may have removed it meanwhile
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)
