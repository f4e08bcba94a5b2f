"""Form factors and V: what they cost, what they change, and the true error beside the estimate."""

import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.calibration import with_more_nodes
from benchmarks.machine import THREADS
from benchmarks.report import Report
from tests.oracles.cluster import ring
from tests.oracles.lattice import distance, distance_with_momenta

_SQUARE = qp.SquareLattice(16)
_HALF = qp.HubbardModel(2, 5, _SQUARE)
_DOPED = qp.HubbardModel(4, 5, qp.SquareLattice(16, t2=-0.2), density=0.85)
_FORM_FACTORS = {0: 1, 1: 5, 2: 9, 3: 13}
MODELS = 12


def shells(report: Report) -> None:
    report.table(
        "U", "shells", "form factors", "time", "memory", "Im Σ(π,0)", "largest χ_m", "d wave"
    )
    for model, tol, last in ((_HALF, 1e-3, 3), (_DOPED, 3e-3, 2)):
        for count in range(last + 1):
            solution, seconds, gigabytes, _ = cold_start.solve(
                model, tol=tol, shells=count, threads=THREADS
            )
            report.row(
                f"{model.U:g}",
                count,
                _FORM_FACTORS[count],
                f"{seconds:.1f} s",
                f"{gigabytes:.2f} GB",
                f"{solution.sigma(0, (8, 0)).imag:.4f}",
                f"{solution.chi['m'](0, tuple(np.indices((16, 16)))).max():.3f}",
                f"{solution.pairing(1, symmetry='d', channel='s')[0].eigenvalue:.4f}",
            )


def charge_order(report: Report) -> None:
    report.table("V/U", "χ_d(π,π)", "χ_m(π,π)")
    for share in (0, 0.2, 0.24, 0.25, 0.26, 0.3):
        model = qp.HubbardModel(2, 5, _SQUARE, V=2 * share)
        with warnings.catch_warnings(action="ignore"):  # of few sites
            solution = qp.solve(model, 3e-3, shells=1, threads=THREADS)
        report.row(f"{share:g}", *(f"{solution.chi[r](0, (8, 8)):.3g}" for r in "dm"))


def measure(seed: int) -> tuple[float, float, float] | None:
    """The error, the estimate and `tol`; None if there is no solution."""
    random = np.random.default_rng(seed)
    U = float(random.choice([1, 1, -1]) * random.uniform(1, 3.5))
    beta, tol = math.exp(random.uniform(0, math.log(20 / abs(U)))), 10 ** random.uniform(-2.7, -1.7)
    lattice, count = [
        (qp.SquareLattice(8, t2=seed % 2 * random.uniform(-0.3, 0)), 1),
        (ring(10), 2),
        (qp.TriangularLattice(6), 1),
    ][seed % 3]
    V = (seed % 4 > 1) * random.uniform(-0.05, 0.15) * abs(U)
    model = qp.HubbardModel(U, beta, lattice, density=1 - seed % 2 * random.uniform(0, 0.3), V=V)
    with warnings.catch_warnings(action="ignore"):
        try:
            truth = with_more_nodes(
                solution := qp.solve(model, tol, method="parquet", shells=count, threads=1)
            )
        except qp.ConvergenceError:
            return None
    error = truth and max(distance(solution, truth), distance_with_momenta(solution, truth))
    return truth and (error, solution.error_estimate, tol)


def calibration(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = [*pool.map(measure, range(MODELS))]
    error, estimate, tol = np.transpose([x for x in found if x])
    report.table("models", "solved", "error/estimate: least", "median", "most", "error/tol: most")
    report.row(
        len(found),
        len(error),
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5, 1])),
        report.checked("calibration of form factors", max(error / tol), 1),
    )
