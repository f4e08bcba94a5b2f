"""DMFT and dual fermions for several orbitals at strong coupling: times, memory and true errors."""

import json
import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.orbitals.parquet import materials, peak_memory
from benchmarks.report import Report, in_seconds
from qttparquet._problems.lattice.monitor import CHI_PER_TOL
from qttparquet._results.request import DmftSettings
from tests.oracles.orbitals import Table, hermitian, honeycomb, zone
from tests.oracles.reference import DATA

Stages = Iterator[tuple[str, str]]
"""The name and the result of each, as it ends."""
_MODELS = 12


def _small() -> Stages:
    for method in ("dual-ladder", "dual-parquet"):
        table = Table("dual_orbitals", method)
        found = qp.solve(
            table.model, 2e-3, method=method, reference=qp.diagonalize(table.reference)
        )
        yield f"two orbitals, {method}", f"error {max(table.distance(found), 0):.0e}"
        model, error = honeycomb()
        yield (
            f"honeycomb, {method}",
            f"Σ(k) off by {error(qp.solve(model, 1e-2, method=method)):.1%}",
        )


def _vanadate() -> Stages:
    table, lattice = (
        json.loads((DATA / "material_srvo3.json").read_text()),
        materials()["srvo3_hr.dat"],
    )
    model = qp.HubbardModel(qp.Kanamori(3.5, 0.6), 20, qp.read_lattice(lattice, 10), density=1)
    impurity, theirs = qp.dmft(model), np.array(table["values"]["sigma"])[:, 0, 1]
    off = impurity.sigma(np.arange(3))[:, 0, 0].imag / theirs - 1
    noise = np.array(table["errors"]["sigma"])[:, 0] / -theirs
    yield (
        "SrVO3, dmft",
        f"Im Σ off by {abs(off).max():.1%}, noise {noise.min():.1%} to {noise.max():.1%}",
    )
    dual = qp.solve(model, 5e-2, method="dual-ladder", reference=impurity)
    sigma = dual.sigma(0, zone(model.lattice))[:, 0, 0]
    yield (
        "SrVO3, dual ladder",
        f"Re Σ(k, iν₀) varies by {np.ptp(sigma.real):.3f} eV; estimate {dual.error_estimate:.0e}",
    )


def _ruthenate() -> Stages:
    path = materials()["sro_hr.dat"]
    model = qp.HubbardModel(qp.Kanamori(2.3, 0.4), 25, qp.read_lattice(path, 12), density=4)
    impurity = qp.dmft(model)
    yield "Sr2RuO4, dmft", f"misfit {impurity.misfit:.0%}, estimate {impurity.error_estimate:.0e}"
    large = replace(model, lattice=qp.read_lattice(path, 24))
    solution, x = qp.solve(large, 3e-2, method="dmft", reference=impurity), np.arange(13)
    chi = solution.susceptibility("m", q=(0 * x, 0 * x, x)) / 2
    peak = f"peak {chi.max():.1f} at {chi.argmax() / 12:.2f}"
    yield (
        "Sr2RuO4, χ(q) on 24³",
        f"Γ {chi[0]:.2f}, X {chi[-1]:.2f}, {peak}; estimate {solution.error_estimate:.0e}",
    )


def _timed(case: Callable[[], Stages]) -> list[tuple[str, ...]]:
    rows, started = [], time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for name, result in case():
            rows.append((name, in_seconds(time.perf_counter() - started), peak_memory(), result))
            started = time.perf_counter()
    return [*rows]


def times(report: Report) -> None:
    report.table("case", "time", "memory", "result")
    of_files = {"srvo3_hr.dat": _vanadate, "sro_hr.dat": _ruthenate}
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for rows in pool.map(_timed, [_small, *(of_files[x] for x in materials())]):
            for row in rows:
                report.row(*row)


def _over_estimate(seed: int) -> list[list[float]]:
    """For one and two levels of each of two orbitals: the errors of Σ and χ(q) against three."""
    random = np.random.default_rng(seed)
    U, beta = random.uniform(2, 6), random.uniform(6, 20)  # a warmer bath takes many minutes
    half = {
        R: -np.diag(random.uniform(0.3, 1, 2)) * x
        for R, x in {(1, 0): 1, (0, 1): 1, (1, 1): 0.3}.items()
    }
    model = qp.HubbardModel(
        qp.Kanamori(U, U * random.uniform(0, 0.2)),
        beta,
        qp.Lattice(hermitian(half), 6),
        [0, random.uniform(0, 0.6)],
        density=random.uniform(0.8, 1.8),
    )
    n, q = np.arange(6), zone(model.lattice)
    solve = partial(qp.solve, model, 2e-2, method="dmft", threads=1)
    with warnings.catch_warnings(action="ignore"):
        try:
            *small, truth = (solve(reference=DmftSettings(x)) for x in (1, 2, 3))
        except qp.ConvergenceError:
            return []
    local = abs(truth.chi["m"](0)).max()

    def bounded(solution: qp.Solution) -> np.ndarray:
        """In DMFT, `tol` refers to χ(q) up to the local χ, and to 1/χ(q) beyond."""
        chi = solution.chi["m"](0, q).reshape(-1, 4, 4)
        return np.linalg.solve(np.eye(4) + 1j * chi / local, chi)

    chi = bounded(truth)
    return [
        [
            abs(x.sigma(n) - truth.sigma(n)).max() / U / x.error_estimate,
            abs(bounded(x) - chi).max() / abs(chi).max() / CHI_PER_TOL / x.error_estimate,
        ]
        for x in small
    ]


def calibration(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = [x for x in pool.map(_over_estimate, range(_MODELS)) if x]
    report.table("levels for each orbital", "solved", "error/estimate of Σ", "of χ(q)")
    for i, worst in enumerate(np.max(found, axis=0), 1):
        report.row(
            i, f"{len(found)} of {_MODELS}", *(report.checked(f"{i} levels", x, 1) for x in worst)
        )
