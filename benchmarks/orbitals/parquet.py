"""The parquet approximation for several orbitals: times, and the true error beside the estimate."""

import math
import multiprocessing
import os
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import qttparquet as qp
from benchmarks.calibration import with_more_nodes
from benchmarks.machine import THREADS
from benchmarks.report import Report, in_seconds
from tests.oracles.distance import vertex_values, window_points
from tests.oracles.orbitals import Table, hermitian, zone

_TABLES = {"kanamori": 2e-4, "mixed": 2e-4, "xz_yz": 2e-4, "honeycomb": 2e-4, "three": 1e-3}
_ELECTRONS = {"srvo3_hr.dat": 1, "sro_hr.dat": 4}
_MODELS = 40


def materials() -> dict[str, Path]:
    """The files of SrVO3 and Sr2RuO4, wherever they lie below the folder WANNIER_FILES."""
    folder = os.environ.get("WANNIER_FILES")
    return {x: path for x in _ELECTRONS if folder for path in Path(folder).rglob(x)}


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"


def times(report: Report) -> None:
    report.table("case", "tol", "time", "result")
    with warnings.catch_warnings(action="ignore"):
        for name, tol in _TABLES.items():
            table, started = Table(name), time.perf_counter()
            solution = qp.solve(table.model, tol)
            seconds, error = time.perf_counter() - started, max(table.distance(solution), 0)
            report.row(name, tol, in_seconds(seconds), report.checked(name, error, tol))
        for name, path in materials().items():
            started, lattice = time.perf_counter(), qp.read_lattice(path, 12)
            model = qp.HubbardModel(qp.Kanamori(0.7, 0.12), 20, lattice, density=_ELECTRONS[name])
            solution = qp.solve(model, 1e-2)
            solved, (first,), (mode,) = (
                time.perf_counter(),
                solution.instabilities(1),
                solution.pairing(1),
            )
            outcome = f"spin {first.eigenvalue:.3f} at {first.q}, {mode.name} {mode.eigenvalue:.4f}"
            outcome += f" in {in_seconds(time.perf_counter() - solved)} more; {peak_memory()}"
            report.row(name, 1e-2, in_seconds(solved - started), outcome)


def random_model(seed: int) -> qp.AndersonImpurity | qp.HubbardModel:
    """Impurities and lattices take turns. Three orbitals keep two mirrors, and two keep nothing."""
    random, count = np.random.default_rng(seed), 2 + seed // 2 % 2
    mixes = 1 if count == 2 else np.eye(3)
    U, beta = random.uniform(0.4, 2.4) / math.sqrt(count - 1), 10 ** random.uniform(0, 0.9)
    u = qp.Kanamori(U, U * random.uniform(0, 0.25))
    u = U * random.uniform(-1, 1.5, count) if seed // 4 % 3 == 2 else u
    level = mixes * random.normal(size=(count, count)) / 4
    filling = {"level": level + level.T, "density": count * random.uniform(0.5, 1.3)}
    if seed % 2:
        half = {R: mixes * random.normal(size=(count, count)) / 4 for R in [(1, 0), (0, 1), (1, 1)]}
        half |= {R: half[R] - 0.7 * np.eye(count) for R in [(1, 0), (0, 1)]}
        return qp.HubbardModel(u, beta, qp.Lattice(hermitian(half), 4 + seed % 3), **filling)
    V = np.hstack(
        [mixes * random.normal(size=(count, count)) / 4 + 0.6 * np.eye(count) for _ in "ab"]
    )
    return qp.AndersonImpurity(
        u, beta, qp.DiscreteBath(random.normal(size=2 * count), V), **filling
    )


def _over_estimate(seed: int) -> list[float] | None:
    """The errors of the vertices, Σ, χ and the leading gap, against two more nodes on each axis."""
    model, tol = random_model(seed), 10 ** np.random.default_rng(-seed % 97).uniform(-2.7, -1.5)
    with warnings.catch_warnings(action="ignore"):
        try:
            solution = qp.solve(model, tol, method="parquet", threads=1)
        except qp.ConvergenceError:
            return None
        if (truth := with_more_nodes(solution)) is None:
            return None
        is_lattice, points = isinstance(model, qp.HubbardModel), window_points(20, 300)[:, ::4]
        n, k = (
            np.r_[0:6, 30, 1000],
            [tuple(np.expand_dims(zone(model.lattice), -1))] if is_lattice else [],
        )
        ours, theirs = (
            (
                vertex_values(x, points),
                x.sigma(n, *k),
                np.array([y(n[:3], *k) for y in x.chi.values()]),
            )
            for x in (solution, truth)
        )
        largest = np.abs(getattr(model.U, "U", model.U)).max()
        units = abs(theirs[0]).max(), largest, abs(theirs[2]).max()
        ratios = [
            abs(x - y).max() / unit / solution.error_estimate
            for x, y, unit in zip(ours, theirs, units, strict=True)
        ]
        if not is_lattice:
            return [*ratios, math.nan]
        (mode,), (true_mode,) = (x.pairing(1, channel="s") for x in (solution, truth))
    return [*ratios, abs(mode.eigenvalue - true_mode.eigenvalue) / mode.error]


def calibration(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = [*pool.map(_over_estimate, range(_MODELS))]
    report.table("models", "solved", "error/estimate of the vertices", "of Σ", "of χ", "of the gap")
    for i, name in enumerate(("2, impurity", "2, lattice", "3, impurity", "3, lattice")):
        ratios = np.array([x for x in found[i::4] if x])
        cells = ("" if np.isnan(x) else report.checked(name, x, 1) for x in ratios.max(axis=0))
        report.row(name, f"{len(ratios)} of {_MODELS // 4}", *cells)
