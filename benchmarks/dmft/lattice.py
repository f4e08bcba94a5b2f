"""Whole solutions of the Hubbard model, and the true error beside the estimate."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.machine import THREADS, dgemm_speed
from benchmarks.report import Report
from tests.oracles.lattice import Reference, distance

CASES = {
    "lattice-half": (Reference("half").model, 3e-4),
    "lattice-64": (qp.HubbardModel(2, 12, qp.SquareLattice(64)), 3e-3),
    "lattice-256": (qp.HubbardModel(2, 12, qp.SquareLattice(256)), 3e-3),
    "lattice-cold": (qp.HubbardModel(2, 50, qp.SquareLattice(128, t2=-0.2), density=0.85), 1e-2),
}
MODELS = 24
_TIGHTER = 5
"""The `tol` of a run over that of its reference."""


def run(name: str, report: Report) -> None:
    """Only the first case has a table to be checked against; the calibration does the rest."""
    (model, tol), before = CASES[name], dgemm_speed()
    solution, seconds, gigabytes = cold_start.solve(model, tol=tol, threads=THREADS)
    error = Reference("half").distance(solution) if name == "lattice-half" else None
    report.table(
        "case", "window", "cycles", "time", "memory", "error", "estimate", "χ_m(π,π)", "dgemm"
    )
    report.row(
        name,
        solution.window,
        solution.iterations,
        f"{seconds:.1f} s",
        f"{gigabytes:.2f} GB",
        "" if error is None else report.checked(name, error, tol),
        report.checked(name, solution.error_estimate, tol),
        f"{solution.chi['m'](0, (model.lattice.size // 2,) * 2):.4g}",
        f"{(before + dgemm_speed()) / 2:.0f}",
    )


def measure(seed: int) -> tuple[float, float, float]:
    """The error, the estimate and `tol` of a random model; every other one is doped."""
    random = np.random.default_rng(seed)
    U = float(random.choice([1, 1, -1]) * random.uniform(1, 4))
    beta = math.exp(random.uniform(0, math.log((14 if seed % 2 else 30) / abs(U))))
    size, tol = int(random.choice([4, 6, 9, 12, 20, 40])), 10 ** random.uniform(-2.4, -1.5)
    lattice = qp.SquareLattice(size, t2=seed % 2 * random.uniform(-0.3, 0.2))
    model = qp.HubbardModel(U, beta, lattice, density=1 - seed % 2 * random.uniform(-0.1, 0.35))
    solution = qp.solve(model, tol, threads=1)
    truth = qp.solve(model, tol / _TIGHTER, window=solution.window + 4, start=solution, threads=1)
    return distance(solution, truth), solution.error_estimate, tol


def calibration(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        error, estimate, tol = np.transpose(list(pool.map(measure, range(MODELS))))
    report.table("models", "error/estimate: least", "median", "90%", "most", "error/tol: most")
    report.row(
        len(tol),
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5, 0.9, 1])),
        report.checked("calibration-lattice", max(error / tol), 1),
    )
