"""DMFT and both forms of DΓA: times, and the true error beside the estimate."""

import json
import math
import multiprocessing
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import qttparquet as qp
from benchmarks.calibration import with_more_nodes
from benchmarks.machine import THREADS
from benchmarks.report import Report
from tests.oracles.lattice import DATA, Reference, distance
from tests.oracles.two_particle import measured

_PUBLISHED = json.loads((DATA / "lattice_published.json").read_text())
_PSEUDOGAP = qp.HubbardModel(5.6, 5, qp.SquareLattice(32, t2=-0.3), density=0.96)
_CUPRATE = qp.HubbardModel(8, 15, qp.SquareLattice(64, t2=-0.2), density=0.85)
MODELS = {"ladder": 30, "parquet": 20, "measured": 24}
_STRONGEST = {"ladder": (10, 12), "parquet": (5, 4), "measured": (4, 4)}
"""The largest U and β."""


def _vertex(sites: int) -> str:
    bath = qp.DiscreteBath(np.linspace(-2, 3, sites), [0.9] * sites)
    n = np.arange(-16, 16)
    qp.diagonalize(qp.AndersonImpurity(5.6, 5, bath, -2)).F["m"](*np.ix_(n, n, n))
    return ""


def _dmft(point: dict[str, float]) -> str:
    lattice = qp.SquareLattice(64, t2=point["t2"])
    found = qp.dmft(qp.HubbardModel(point["U"], point["beta"], lattice, point["level"]))
    sigma = abs(found.sigma(np.arange(3)) - np.array(point["sigma"]) @ [1, 1j]).max() / point["U"]
    chi = max(abs(found.chi[r](0) / point[f"chi_{r}"] - 1) for r in "dm")
    return f"Σ off by {sigma:.0e} U, χ by {chi:.2%}"


def _tabulated(name: str) -> str:
    table = Reference(name)
    return f"off by {table.distance(table.solved(1e-3)):.0e}"


def _ladder(model: qp.HubbardModel, tol: float) -> str:
    solution, size = qp.solve(model, tol, method="ladder"), model.lattice.shape[0]
    antinode, node = (solution.sigma(0, k).imag for k in ((size // 2, 0), (size // 4, size // 4)))
    started = time.perf_counter()
    (mode,) = solution.pairing(1, symmetry="d", channel="s")
    return (
        f"{solution.bath_sites} levels, Im Σ {antinode:.3f} at X and {node:.3f} at M/2, d wave "
        f"{mode.eigenvalue:.4f} ± {mode.error:.4f} in {time.perf_counter() - started:.1f} s"
    )


def _parquet(model: qp.HubbardModel) -> str:
    solution = qp.solve(model, 1e-2, method="parquet", reference=qp.dmft(model))
    return f"χ_m(π,π) = {solution.chi['m'](0, (16, 16)):.1f}"


def times(report: Report) -> None:
    cases: dict[str, Callable[[], str]] = {
        **{f"F on 32³ points, {x} bath sites": partial(_vertex, x) for x in (4, 5)},
        **{f"DMFT at U = {x['U']:g}": partial(_dmft, x) for x in _PUBLISHED["dmft"]["points"]},
        **{x: partial(_tabulated, x) for x in ("ladder_half", "dga_half", "dga_doped")},
        "ladder, U = 5.6": partial(_ladder, _PSEUDOGAP, 1e-3),
        "ladder, U = 8": partial(_ladder, _CUPRATE, 3e-3),
        **{f"parquet, U = {U}": partial(_parquet, replace(_PSEUDOGAP, U=U)) for U in (4.8, 5.5)},
    }
    report.table("case", "time", "result")
    for name, case in cases.items():
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # of few sites
            outcome = case()
        report.row(name, f"{time.perf_counter() - started:.1f} s", outcome)


def measure(kind: str, seed: int) -> tuple[float, float, float] | None:
    """The error, the estimate and `tol`; None if there is no solution."""
    random, (strongest, coldest) = np.random.default_rng(seed), _STRONGEST[kind]
    U, beta = random.uniform(1, strongest), math.exp(random.uniform(0, math.log(coldest)))
    lattice = qp.SquareLattice(
        int(random.choice([6, 12, 24])), t2=seed % 2 * random.uniform(-0.3, 0)
    )
    model = qp.HubbardModel(U, beta, lattice, density=1 - seed % 2 * random.uniform(0.02, 0.35))
    tol, is_ladder = (
        10 ** random.uniform(-3, -1.7),
        kind == "ladder" or (kind == "measured" and seed % 4 < 2),
    )

    def solved(impurity: qp.Diagonalized | qp.MeasuredVertex, tol: float) -> qp.Solution:
        if is_ladder:
            return qp.ladder_dga(model, impurity, tol, threads=1)
        return qp.solve(model, tol, method="parquet", reference=impurity, threads=1)

    with warnings.catch_warnings(action="ignore"):
        impurity = qp.diagonalize(qp.dmft(model, 3, threads=1).model)  # with no error of its bath
        try:
            if kind == "measured":
                half, noise = int(random.choice([8, 12, 16])), 10 ** random.uniform(-8, -4)
                solution = solved(measured(impurity, half, noise, seed), tol)
                truth = solved(impurity, 1e-3)
            else:
                truth = with_more_nodes(solution := solved(impurity, tol))
        except (qp.ConvergenceError, ValueError):
            return None
    return truth and (distance(solution, truth, has_gamma=False), solution.error_estimate, tol)


def calibration(kind: str, report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = [*pool.map(partial(measure, kind), range(MODELS[kind]))]
    error, estimate, _ = np.transpose([x for x in found if x])
    report.table("models", "solved", "error/estimate: least", "median", "most")
    report.row(
        len(found),
        len(error),
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5])),
        report.checked(f"calibration of DΓA, {kind}", max(error / estimate), 1),
    )
