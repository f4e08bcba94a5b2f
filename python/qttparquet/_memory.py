"""Refuses a run that cannot fit in memory."""

from pathlib import Path

import psutil

from qttparquet._settings import Settings

# Containers and batch systems set their limit here (control groups, versions 2 and 1).
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(ValueError, MemoryError):
    """The arguments ask for more memory than there is."""


def memory_limit() -> int:
    """In bytes."""
    limits = [psutil.virtual_memory().total]
    for name in _LIMIT_FILES:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # no such group, or "max"
            continue
    return min(limits)


def require_memory(needed: float, settings: Settings) -> None:
    limit = memory_limit()
    if needed > limit:
        remedies = ["a smaller R"] if settings.box_is_fixed else []
        remedies.append("engine 'cross'" if settings.engine == "dense" else "fewer threads")
        if not settings.box_is_fixed or settings.engine != "dense":
            remedies.append("a larger tol")
        raise TooLargeError(
            f"engine {settings.engine!r} needs about {needed / 1e9:.3g} GB of memory for "
            f"R = {settings.R} and tol = {settings.tol:g}, but {limit / 1e9:.3g} GB are allowed "
            f"here; use {' or '.join(remedies)}"
        )
