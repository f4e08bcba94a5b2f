"""Dual fermions: times, how cold they go, and the true error beside the estimate."""

import math
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

import qttparquet as qp
from benchmarks.calibration import with_more_nodes
from benchmarks.machine import THREADS
from benchmarks.report import Report, in_seconds
from qttparquet._results.request import DmftSettings
from tests.oracles.dual import DualReference
from tests.oracles.lattice import distance

_METHODS = "dual-ladder", "dual-parquet"
_CUPRATE = qp.HubbardModel(8, 10, qp.SquareLattice(32, t2=-0.2), density=0.85)
_COOLED = {
    (4, 1): (5, 10, 15, 20, 30),
    (8, 1): (3, 4, 5, 7),
    (8, 0.95): (10, 15, 20, 30),
    (8, 0.85): (20, 30, 40, 60),
}
"""The β that are tried in turn, by U and the density."""
_LATTICES, _IMPURITIES = 24, 24
_N = np.r_[0:8, 30, 1000]


def times(report: Report) -> None:
    report.table("case", "time", "result")
    tables = [*product(("half", "doped"), _METHODS), ("impurity", "dual-parquet")]
    with warnings.catch_warnings(action="ignore"):
        for name, method in tables:
            table, started = DualReference(name, method), time.perf_counter()
            solution = table.solved(1e-3)
            seconds, error = time.perf_counter() - started, max(table.errors(solution).values())
            report.row(f"{name}, {method}", in_seconds(seconds), report.checked(name, error, 1e-3))
        for method in _METHODS:
            started = time.perf_counter()
            solution = qp.solve(_CUPRATE, 1e-2, method=method)
            seconds = time.perf_counter() - started
            (mode,) = solution.pairing(1, symmetry="d", channel="s")
            outcome = f"{solution.bath_sites} levels, Σ(π,0) = {solution.sigma(0, (16, 0)):.3f}"
            wave = f"d wave {mode.eigenvalue:.4f} ± {mode.error:.4f}"
            report.row(f"cuprate, {method}", in_seconds(seconds), f"{outcome}, {wave}")


def _cooled(method: str, U: float, density: float) -> list[str]:
    """Each β from nothing, up to the first that fails or is far from causal."""
    lattice, last = qp.SquareLattice(16, t2=-0.2 * (density < 1)), ["none", "", ""]
    with warnings.catch_warnings(action="ignore"):
        for beta in _COOLED[U, density]:
            model, started = qp.HubbardModel(U, beta, lattice, density=density), time.process_time()
            impurity = qp.diagonalize(qp.dmft(model, 4, threads=1).model)
            try:
                solution = qp.solve(model, 3e-2, method=method, reference=impurity, threads=1)
            except qp.ConvergenceError:
                return [*last, f"no solution at {beta}"]
            if solution.causal_shift > U / 10:
                return [*last, f"Σ is {solution.causal_shift:.2g} from causal at {beta}"]
            last = [
                f"{beta}",
                f"{solution.causal_shift:.2g}",
                in_seconds(time.process_time() - started),
            ]
    return [*last, "not tried"]


def reach(report: Report) -> None:
    cases = [(method, *place) for place, method in product(_COOLED, _METHODS)]
    report.table("method", "U", "density", "last β", "causal shift", "time", "beyond")
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for case, found in zip(cases, pool.map(_cooled, *zip(*cases, strict=True)), strict=True):
            report.row(*case, *found)


def _of_a_lattice(seed: int) -> list[float] | None:
    """Error over estimate of the solution and of its d wave, against more nodes and levels."""
    random, is_doped = np.random.default_rng(seed), seed % 4 > 0
    U = random.uniform(2, 9)
    beta = math.exp(random.uniform(0, math.log(10 if is_doped else 24 / U)))
    lattice = qp.SquareLattice(
        int(random.choice([6, 10, 16])), t2=is_doped * random.uniform(-0.3, 0)
    )
    model = qp.HubbardModel(U, beta, lattice, density=1 - is_doped * random.uniform(0.1, 0.35))
    tol = 10 ** random.uniform(-2.5, -1.5)
    solve = partial(qp.solve, model, tol, method=_METHODS[seed // 4 % 2], threads=1)
    with warnings.catch_warnings(action="ignore"):
        try:
            solution = solve()
            larger = qp.diagonalize(qp.dmft(model, solution.bath_sites + 2, threads=1).model, 1e-5)
            truth = with_more_nodes(solve(reference=larger, start=solution))
        except qp.ConvergenceError:
            return None
        if truth is None:
            return None
        ours, theirs = (x.pairing(1, symmetry="d", channel="s")[0] for x in (solution, truth))
    error = distance(solution, truth, has_gamma=False)
    return [error / solution.error_estimate, abs(ours.eigenvalue - theirs.eigenvalue) / ours.error]


def _of_an_impurity(seed: int) -> list[float] | None:
    """The same for Σ and χ: against diagonalisation, or for a continuous bath three more levels."""
    random = np.random.default_rng(seed)
    U, beta, hopping = random.uniform(-3, 8), 10 ** random.uniform(0, 1.5), random.uniform(0.5, 1.5)
    levels = qp.DiscreteBath(
        3 * random.uniform(-1, 1, 6) ** 3, hopping * random.uniform(0.3, 0.7, 6)
    )
    bath = (levels, qp.WideBand(hopping), qp.FlatBand(hopping, 5))[seed % 3]
    model = qp.AndersonImpurity(U, beta, bath, -U / 2 + seed % 4 // 2 * random.uniform(-1.5, 1.5))
    tol = 10 ** random.uniform(-2.5, -1.5)
    solve = partial(qp.solve, model, method=_METHODS[seed % 2], threads=1)
    with warnings.catch_warnings(action="ignore"):
        try:
            solution = solve(tol)
            if bath is levels:
                truth = qp.diagonalize(replace(model, level=solution.level), 1e-5)
            else:
                truth = solve(tol / 10, reference=DmftSettings(min(solution.bath_sites + 3, 7)))
        except qp.ConvergenceError:
            return None
    ours, theirs = (np.array([x.chi[r](_N) for r in "dm"]) for x in (solution, truth))
    errors = (
        abs(solution.sigma(_N) - truth.sigma(_N)).max() / abs(U),
        abs(ours - theirs).max() / theirs.max(),
    )
    return [x / solution.error_estimate for x in errors]


def calibration(report: Report) -> None:
    report.table("error/estimate", "models", "solved", "median", "most")
    kinds = (
        (_of_an_impurity, _IMPURITIES, ("Σ of an impurity", "χ of an impurity")),
        (_of_a_lattice, _LATTICES, ("a lattice", "its d wave")),
    )
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for measure, count, names in kinds:
            found = np.array([x for x in pool.map(measure, range(count)) if x])
            for name, ratios in zip(names, found.T, strict=True):
                most = report.checked(name, ratios.max(), 1)
                report.row(name, count, len(found), f"{np.median(ratios):.2g}", most)
