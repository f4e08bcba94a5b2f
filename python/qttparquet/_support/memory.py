"""How much memory this process may use."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}
"""By the type of file system, for versions 2 and 1 of control groups."""


class TooLargeError(ValueError, MemoryError):
    """The arguments ask for more memory than there is."""


def memory_limit() -> int:
    """In bytes: the least that the machine, a container, a batch system and `ulimit` allow."""
    return min([psutil.virtual_memory().total, *_process_limits(), *group_limits()])


def _process_limits() -> Iterator[int]:
    """`ulimit -v` and `-d` count address space, of which the libraries take much beforehand."""
    process = psutil.Process()
    if not hasattr(process, "rlimit"):  # macOS and Windows enforce neither
        return
    used = process.memory_info()
    for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield max(0, limit - taken)


def group_limits(process: Path = Path("/proc/self")) -> Iterator[int]:
    """Of its control group and of all above it: Slurm limits a job, and nests the tasks in it."""
    try:
        memberships, mounts = (
            (process / name).read_text(errors="surrogateescape").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    groups = {}
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    for line in mounts:
        fields, _, file_system = line.partition(" - ")
        if (kind := file_system.partition(" ")[0]) not in groups:
            continue
        root, mount = (Path(_unescaped(field)) for field in fields.split()[3:5])
        # A container sees only its own part of the tree.
        inner = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
        for folder in (inner, *inner.parents):
            with suppress(OSError, ValueError):  # no limit there, or "max"
                yield int((mount / folder / _LIMIT_FILES[kind]).read_text())


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
