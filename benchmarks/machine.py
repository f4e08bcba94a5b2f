"""The speed of this machine, by which times can be compared."""

import os
import platform
import statistics
import time
from pathlib import Path

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

THREADS = 2


def dgemm_speed() -> float:
    """In GFLOP/s, of the BLAS that the solver uses."""
    size, speeds = 2000, []
    matrix = np.random.default_rng(0).random((size, size)).T
    with threadpool_limits(THREADS):
        for _ in range(5):
            started = time.perf_counter()
            dgemm(1, matrix, matrix)
            speeds.append(2 * size**3 / (time.perf_counter() - started) / 1e9)
    return statistics.median(speeds)


def description() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.machine()
    return f"{name}, {THREADS} of {os.cpu_count()} cores, dgemm {dgemm_speed():.0f} GFLOP/s"
