"""Whole solutions of the Hubbard model, and the true error beside the estimate."""

import math
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.calibration import with_more_nodes
from benchmarks.machine import THREADS, dgemm_speed
from benchmarks.report import Report
from tests.oracles.lattice import Reference, distance

_DOPED = {"U": 2, "beta": 100, "density": 0.85}
CASES = {
    "lattice-half": (Reference("half").model, 3e-4),
    "lattice-128": (qp.HubbardModel(2, 20, qp.SquareLattice(128)), 1e-2),
    "lattice-cold": (qp.HubbardModel(lattice=qp.SquareLattice(32, t2=-0.2), **_DOPED), 1e-3),
    "lattice-256": (qp.HubbardModel(lattice=qp.SquareLattice(256, t2=-0.2), **_DOPED), 1e-2),
    "lattice-cubic": (qp.HubbardModel(2, 5, qp.CubicLattice(32)), 1e-3),
}
_MODELS = 100
_WARMEST, _COLDEST, _TIGHTEST = 0.3, 60, -3.3
"""The least β, the largest β|U|, and log10 of the least `tol`."""


def run(name: str, report: Report) -> None:
    """Only the first case has a table to be checked against; the calibration does the rest."""
    (model, tol), before = CASES[name], dgemm_speed()
    solution, seconds, gigabytes, _ = cold_start.solve(model, tol=tol, threads=THREADS)
    error = Reference("half").distance(solution) if name.endswith("half") else None
    report.table("case", "cycles", "time", "memory", "error", "estimate", "χ_m(π,π)", "dgemm")
    report.row(
        name,
        solution.iterations,
        f"{seconds:.1f} s",
        f"{gigabytes:.2f} GB",
        "" if error is None else report.checked(name, error, tol),
        report.checked(name, solution.error_estimate, tol),
        f"{solution.chi['m'](0, tuple(size // 2 for size in model.lattice.shape)):.4g}",
        f"{(before + dgemm_speed()) / 2:.0f}",
    )
    if name == "lattice-128":
        for options in ({}, {"count": 1, "symmetry": "d", "channel": "s"}):
            started = time.perf_counter()
            solution.pairing(**options)
            print(f"pairing with {options}: {time.perf_counter() - started:.1f} s")


def random_model(seed: int) -> tuple[qp.HubbardModel, float]:
    """And its `tol`. Every other one is doped."""
    random = np.random.default_rng(seed)
    U = float(random.choice([1, 1, -1]) * random.uniform(1, 4))
    beta = math.exp(random.uniform(math.log(_WARMEST), math.log(_COLDEST / abs(U))))
    size, tol = int(random.choice([4, 6, 9, 12, 20, 40])), 10 ** random.uniform(_TIGHTEST, -1.5)
    t2 = seed % 2 * random.uniform(-0.3, 0.2)
    lattice: qp.Lattice = qp.SquareLattice(size, t2=t2)
    if seed % 3:
        lattice = (
            qp.TriangularLattice(size, 1, t2)
            if seed % 3 == 1
            else qp.CubicLattice(min(size, 9), 1, t2)
        )
    return qp.HubbardModel(U, beta, lattice, density=1 - seed % 2 * random.uniform(-0.1, 0.35)), tol


def measure(seed: int) -> tuple[float, float, float]:
    """The error, the estimate and `tol`."""
    model, tol = random_model(seed)
    with warnings.catch_warnings(action="ignore"):  # of few sites
        solution = qp.solve(model, tol, method="parquet", threads=1)
        truth = with_more_nodes(solution)
    return distance(solution, truth), solution.error_estimate, tol


def calibration(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = pool.map(measure, range(_MODELS))
        error, estimate, tol = np.transpose(list(found))
    report.table("models", "error/estimate: least", "median", "90%", "most", "error/tol: most")
    report.row(
        len(tol),
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5, 0.9, 1])),
        report.checked("calibration of the lattice", max(error / tol), 1),
    )
