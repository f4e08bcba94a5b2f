"""What the command line says, and how it ends."""

import sys
from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143


def line(message: str) -> str:
    return f"qttparquet: {message}\n"


def say(message: str) -> None:
    print(line(message), end="", file=sys.stderr, flush=True)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    cause = str(error) or type(error).__name__
    if isinstance(error, MemoryError) and not isinstance(error, ValueError):
        cause = f"out of memory ({cause}); a larger tol or fewer threads need less"
    return "; ".join([cause, *getattr(error, "__notes__", [])])
