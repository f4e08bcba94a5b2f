"""Threads that Ctrl-C can stop, also while they are inside C++."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

from qttparquet import _core

Result = TypeVar("Result")


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def default_threads() -> int:
    """The cores that this process may use, and no more than OMP_NUM_THREADS."""
    cores = len(usable_cores())
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(outermost)) if outermost.isdecimal() and int(outermost) else cores


class Workers:
    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def run(self, tasks: Mapping[str, Callable[[], Result]]) -> dict[str, Result]:
        """Starts the tasks in their order, and returns when all have ended or one has failed."""
        futures = {name: self._pool.submit(task) for name, task in tasks.items()}
        pending = set(futures.values())
        while pending:
            # A signal that reaches another thread does not wake this one, hence the timeout.
            done, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
        return {name: future.result() for name, future in futures.items()}


@contextmanager
def start_workers(threads: int) -> Iterator[Workers]:
    """BLAS keeps to one thread meanwhile: its matrices are small, and its sums keep their order."""
    cancellation = _core.Cancellation()
    pool = ThreadPoolExecutor(threads, "qttparquet", cancellation.watch_in_this_thread)
    with threadpool_limits(1, user_api="blas"):
        try:
            yield Workers(pool)
        finally:
            cancellation.request()
            pool.shutdown(cancel_futures=True)
