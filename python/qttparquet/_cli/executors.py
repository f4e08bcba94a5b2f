"""Where the points of a sweep run: in local processes, or on the ranks of an MPI job."""

import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    as_completed,
    wait,
)
from concurrent.futures import Executor as Pool
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias, cast

from qttparquet._cli.sweep_table import Row
from qttparquet._support.ranks import is_mpi_job, usable_cores
from qttparquet._support.workers import default_threads

Task: TypeAlias = Callable[[int], Row]
"""A task is given its number of threads, and must be fit for pickle."""
Outcomes: TypeAlias = Iterator[tuple[int, Row | BaseException]]
"""The position and the result of each task as it ends; an exception if it crashed."""
Executor: TypeAlias = Callable[[Sequence[Task]], Outcomes]

_DIED = "its process died, perhaps for lack of memory"
_INDEPENDENT = "if each task is to run a sweep of its own, add --no-mpi"


@contextmanager
def local_executor(processes: int | None) -> Iterator[Executor | None]:
    try:
        yield partial(_run_locally, processes)
    finally:
        for child in multiprocessing.active_children():
            child.terminate()
            child.join()


def _run_locally(processes: int | None, tasks: Sequence[Task]) -> Outcomes:
    """Each process is a pool of its own, as a pool loses all its tasks when one process dies."""
    cores = len(usable_cores())
    each = default_threads() if "OMP_NUM_THREADS" in os.environ else 1
    processes = max(1, min(processes or cores // each, len(tasks)))
    threads = max(1, min(default_threads(), cores // processes))
    waiting, context = list(enumerate(tasks))[::-1], multiprocessing.get_context("spawn")
    idle: list[Pool] = []
    busy: dict[Future[Row], tuple[int, Pool]] = {}
    while waiting or busy:
        while waiting and len(busy) < processes:
            pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _prepare_worker)
            position, task = waiting.pop()
            busy[pool.submit(task, threads)] = position, pool
        for future in wait(busy, return_when=FIRST_COMPLETED).done:
            position, pool = busy.pop(future)
            has_died = isinstance(future.exception(), BrokenExecutor)
            yield (
                position,
                RuntimeError(_DIED) if has_died else future.exception() or future.result(),
            )
            if waiting and not has_died:
                idle.append(pool)
            else:
                pool.shutdown()


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A sweep that is killed outright cannot end its workers, and they would keep its files."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


@contextmanager
def mpi_executor() -> Iterator[Executor | None]:
    """Gives None on every rank but the first, once the sweep is over."""
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except (ImportError, RuntimeError) as error:
        raise ValueError(
            f"a sweep under MPI needs mpi4py and an MPI library (pip install '.[mpi]'): {error}; "
            f"{_INDEPENDENT}"
        ) from None
    world = MPI.COMM_WORLD
    if world.size == 1 and is_mpi_job():
        raise ValueError(
            "the launcher started several copies, but MPI sees one; "
            f"mpi4py may be for another MPI library; {_INDEPENDENT}"
        )
    place = (socket.gethostname(), usable_cores())
    # Under `python -m mpi4py.futures` the other ranks never come here.
    places = [place] * world.size if "mpi4py.futures" in sys.orig_argv else world.allgather(place)
    shares = [
        len(cores)
        // max(1, sum(host == other and bool(cores & theirs) for other, theirs in places[1:]))
        for host, cores in places
    ]

    def run(pool: Pool, tasks: Sequence[Task]) -> Outcomes:
        futures = {pool.submit(_work_on_rank, task, shares): i for i, task in enumerate(tasks)}
        try:
            for future in as_completed(futures):
                yield futures[future], future.exception() or future.result()
        finally:
            for future in futures:
                future.cancel()

    with MPICommExecutor() as pool:
        yield None if pool is None else partial(run, cast(Pool, pool))


def _work_on_rank(task: Task, shares: Sequence[int]) -> Row:
    from mpi4py import MPI

    return task(max(1, min(default_threads(), shares[MPI.COMM_WORLD.rank])))
