"""`read_vertex` on large files, each in a new process."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import qttparquet as qp
from benchmarks.cold_start import peak_bytes
from benchmarks.machine import dgemm_speed
from benchmarks.report import Report
from tests.analysis import writers
from tests.oracles.two_particle import box, of_closed_forms

ATOM = qp.HubbardAtom(U=1, beta=3)
BOXES = (64, 32), (138, 70)
"""Half the fermionic axis and the largest m; the second has ten times the data."""


def _write(path: Path, half: int, largest_m: int) -> None:
    n, n2, _ = box(half, 0)
    planes = [of_closed_forms(ATOM, n, n2, m) for m in range(-largest_m, largest_m + 1)]
    up_up, up_down = np.concatenate(planes, axis=-1)
    writers.worm(path, {1: up_up, 4: up_down}, ATOM.exact.green(np.arange(2048)), ATOM.beta, ATOM.U)


def _read(path: Path) -> tuple[float, float, float, float]:
    started = time.perf_counter()
    vertex = qp.read_vertex(path)
    seconds, points = time.perf_counter() - started, box(4, 2)
    found, exact = (np.array([x.Gamma[r](*points) for r in "dm"]) for x in (vertex, ATOM.exact))
    gigabytes = peak_bytes() / 1e9
    return seconds, gigabytes, abs(found - exact).max() / abs(exact).max(), vertex.error_estimate


def run(report: Report) -> None:
    report.table("box", "file", "time", "memory", "error of Γ", "estimate", "dgemm")
    context = multiprocessing.get_context("spawn")
    for half, largest_m in BOXES:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
        ):
            path = Path(folder, "worm.hdf5")
            pool.submit(_write, path, half, largest_m).result()
            seconds, gigabytes, error, estimate = pool.submit(_read, path).result()
            report.row(
                f"{2 * half} × {2 * half} × {2 * largest_m + 1}",
                f"{path.stat().st_size / 1e6:.0f} MB",
                f"{seconds:.0f} s",
                f"{gigabytes:.2f} GB",
                report.checked("vertex", error, 1e-3),
                f"{estimate:.1e}",
                f"{dgemm_speed():.0f}",
            )
