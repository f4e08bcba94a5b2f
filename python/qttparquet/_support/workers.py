"""Threads that Ctrl-C can stop, also while they are inside C++."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from qttparquet import _core
from qttparquet._support.ranks import Ranks, usable_cores
from qttparquet._support.stages import Stages

Result = TypeVar("Result")

MAX_THREADS = 1024
_SIGNAL_POLL = 0.1
"""In seconds: too short for a user to notice after Ctrl-C."""


def default_threads() -> int:
    """The cores that this process may use, and no more than OMP_NUM_THREADS."""
    cores = len(usable_cores())
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(outermost)) if outermost.isdecimal() and int(outermost) else cores


class After(NamedTuple, Generic[Result]):
    """A task that is given the results of others."""

    needs: tuple[str, ...]
    function: Callable[..., Result]


Task: TypeAlias = Callable[[], Result] | After[Result]


class Workers:
    """Without a pool, the caller's thread does the tasks; that is faster if they are tiny."""

    def __init__(
        self,
        pool: ThreadPoolExecutor | None = None,
        threads: int = 1,
        ranks: Ranks | None = None,
        stages: Stages | None = None,
    ) -> None:
        self.stages = stages or Stages()
        self._pool = pool
        self.threads = threads
        self._ranks = ranks or Ranks()

    def run_on_all_ranks(self, tasks: Mapping[str, Callable[[], Result]]) -> dict[str, Result]:
        """Every rank calls it with the same tasks, does its share, and gets all results."""
        ranks = self._ranks
        own = self.run({name: tasks[name] for name in [*tasks][ranks.index :: ranks.count]})
        results = {name: x for share in ranks.gather(own) for name, x in share.items()}
        return {name: results[name] for name in tasks}

    def run(self, tasks: Mapping[str, Task[Result]]) -> dict[str, Result]:
        """Gives each free thread the first task that can start, until all end or one fails."""
        waiting = {
            name: task if isinstance(task, After) else After((), task)
            for name, task in tasks.items()
        }
        running: dict[Future[Result], str] = {}
        results: dict[str, Result] = {}
        while waiting or running:
            ready = [name for name, task in waiting.items() if results.keys() >= {*task.needs}]
            assert ready or running, "tasks wait for one that never comes"
            for name in ready[: self.threads - len(running)]:
                needs, function = waiting.pop(name)
                running[self._submit(function, *(results[need] for need in needs))] = name
            # A signal that reaches another thread does not wake this one, hence the timeout.
            for future in wait(running, timeout=_SIGNAL_POLL, return_when=FIRST_COMPLETED).done:
                results[running.pop(future)] = future.result()
        return {name: results[name] for name in tasks}

    def _submit(self, function: Callable[..., Result], *arguments: Result) -> Future[Result]:
        if self._pool is None:
            done: Future[Result] = Future()
            done.set_result(function(*arguments))
            return done
        try:
            return self._pool.submit(function, *arguments)
        except RuntimeError as error:
            if "start new thread" not in str(error):
                raise
            raise MemoryError("no room for another thread") from None


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For many small matrices, on which its threads would only wait for each other."""
    with _blas().limit(limits=1):
        yield


@contextmanager
def start_workers(
    threads: int, ranks: Ranks | None = None, stages: Stages | None = None
) -> Iterator[Workers]:
    """BLAS keeps to one thread meanwhile: its matrices are small, and its sums keep their order."""
    blas = ThreadpoolController().select(user_api="blas")
    # These keep a limit for each calling thread, which a new thread does not inherit.
    per_thread = [
        library
        for library in blas.lib_controllers
        if library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"
    ]

    def limit_blas_in_this_thread() -> None:
        for library in per_thread:
            library.set_num_threads(1)

    cancellation = _core.Cancellation()
    team = _core.Team(threads, limit_blas_in_this_thread if per_thread else None)

    def prepare_thread() -> None:
        limit_blas_in_this_thread()
        cancellation.watch_in_this_thread()
        team.join_in_this_thread()

    pool = ThreadPoolExecutor(threads, "qttparquet", prepare_thread)
    with blas.limit(limits=1):
        try:
            yield Workers(pool, threads, ranks, stages)
        finally:
            with _signals_deferred():
                cancellation.request()
                pool.shutdown(cancel_futures=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Python takes a thread for ended once a wait for it was interrupted, and would exit while
    that is inside C++, which aborts the process.
    """
    numbers, caught = (signal.SIGINT, signal.SIGTERM), []
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {
        x: signal.getsignal(x) for x in numbers if is_main and callable(signal.getsignal(x))
    }
    for number in handlers:
        signal.signal(number, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
