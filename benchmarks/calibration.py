"""The true error beside `tol` and the estimate, over random models."""

import itertools
import math
import multiprocessing
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.report import Report
from qttparquet._domain.maps import ArgumentMap
from qttparquet._parquet.channels import CHANNELS, crossed_values
from qttparquet._problems.impurity.system import Impurity
from qttparquet._support.types import Points, Values
from tests.oracles.distance import all_points, distance, window_points

MODELS = 160
POINTS = 100_000
TIGHTER = 20
"""The `tol` of a run over that of its reference."""
_LARGEST_DENSE_R = 5


class Case(NamedTuple):
    model: qp.HubbardAtom | qp.AndersonImpurity
    tol: float
    R: int | None
    is_doped: bool


class Outcome(NamedTuple):
    error: float
    estimate: float
    """Without the box error if `R` is fixed, as the reference then has the same box."""


def random_case(seed: int) -> Case:
    """Two in three are doped, and every other one has a fixed box."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    is_doped, is_fixed = seed % 3 > 0, seed % 2 > 0
    beta, V, D = between(1, 30), between(0.3, 1), between(0.5, 5)
    energies = random.uniform(-1, 1, 2).round(2) if is_doped else np.array([-D, D]) / 4
    baths = (
        None,
        qp.FlatBand(V, D),
        qp.SemicircularBand(V, D),
        qp.WideBand(V / 2),
        qp.DiscreteBath(energies.tolist(), [V / 2, V / 2]),
        None,
    )
    bath = baths[random.integers(len(baths))]
    nu = (2 * np.arange(10_000) + 1) * np.pi / beta
    inverse_green = nu - (bath or qp.WideBand(0))(nu).imag
    bubble = 2 / beta * float(np.sum(inverse_green**-2.0))
    # U times the bubble is 0.25 for the atom at βU = 1, and 1 at the Stoner instability.
    U = float(f"{random.choice([1, 1, 1, -1]) * random.uniform(0.08, 0.55) / bubble:.3g}")
    density = round(1 + float(random.choice([-1, 1]) * random.uniform(0.05, 0.5)), 2)
    orbital = qp.HubbardAtom if bath is None else partial(qp.AndersonImpurity, bath=bath)
    if is_doped and random.random() < 0.5:
        model = orbital(U, beta, density=density)
    else:
        shift = (1 - density) / (2 * bubble) if is_doped else 0
        model = orbital(U, beta, level=round(shift - U / 2, 4) if is_doped else None)
    tol = between(2e-3, 5e-2) if is_doped else between(5e-4, 5e-2)
    return Case(model, tol, int(random.integers(4, 13)) if is_fixed else None, is_doped)


@cache
def points(R: int) -> Points:
    """The whole window if it is small, and else enough points of all scales."""
    half = 2 ** (R - 3)
    if (2 * half) ** 3 <= 3 * POINTS:
        return all_points(half)
    drawn = (window_points(R, int(POINTS * 1.2**i)) for i in itertools.count(1))
    return next(found for found in drawn if found.shape[1] >= POINTS)


def values(solution: qp.Solution, R: int) -> Values:
    """Γ and Φ of each channel. Each mapped Φ is evaluated once, which halves the work."""

    @cache
    def phi(r: str, arguments: ArgumentMap) -> Values:
        return solution.Phi[r](*arguments(*points(R)))

    return np.array(
        [
            [solution.Lambda[r](*points(R)) + crossed_values(r, phi) for r in CHANNELS],
            [solution.Phi[r](*points(R)) for r in CHANNELS],
        ]
    )


def reference(case: Case, folder: Path) -> qp.Solution:
    """Kept in the folder, since it costs ten times as much as the run that it checks."""
    path = folder / f"reference-{zlib.crc32(repr(case).encode()):08x}.h5"
    if not path.exists():
        is_small = case.R is not None and case.R <= _LARGEST_DENSE_R
        engine, tol = ("dense", 1e-8) if is_small else ("cross", case.tol / TIGHTER)
        qp.solve(case.model, tol, R=case.R, engine=engine, threads=1).save(path)
    return qp.load(path)


def true_error(solution: qp.Solution, truth: qp.Solution, expected: Values) -> float:
    """`expected` are the `values` of the truth."""

    def largest(gamma_and_phi: Values) -> float:
        return max(abs(gamma_and_phi).max(), abs(gamma_and_phi.sum(axis=0)).max())

    n = np.unique(points(solution.R)[0])
    return max(
        largest(values(solution, solution.R) - expected) / largest(expected),
        abs(solution.sigma(n) - truth.sigma(n)).max() / abs(solution.model.U),
    )


def measure(folder: Path, case: Case) -> Outcome:
    solution, truth = qp.solve(case.model, case.tol, R=case.R, threads=1), reference(case, folder)
    return Outcome(
        true_error(solution, truth, values(truth, solution.R)),
        solution.error_estimate - (Impurity(case.model).box_error(case.R) if case.R else 0),
    )


def run(report: Report) -> None:
    cases = [random_case(seed) for seed in range(MODELS)]
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        outcomes = list(pool.map(partial(measure, report.folder), cases))
    rows = (
        f"{seed},{x.tol},{y.error},{y.estimate}\n"
        for seed, (x, y) in enumerate(zip(cases, outcomes, strict=True))
    )
    (report.folder / "calibration.csv").write_text("seed,tol,error,estimate\n" + "".join(rows))
    report.table(
        "filling",
        "R",
        "models",
        "error/estimate: least",
        "median",
        "90%",
        "most",
        "error/tol: most",
    )
    for is_doped, is_fixed in itertools.product((False, True), repeat=2):
        names = "doped" if is_doped else "half", "fixed" if is_fixed else "free"
        error, estimate, tol = np.transpose(
            [
                (*outcome, case.tol)
                for case, outcome in zip(cases, outcomes, strict=True)
                if (case.is_doped, case.R is not None) == (is_doped, is_fixed)
            ]
        )
        quantiles = np.quantile(error / estimate, [0, 0.5, 0.9, 1])
        worst = report.checked(f"calibration, {', '.join(names)}", max(error / tol), 1)
        report.row(*names, len(tol), *(f"{x:.2f}" for x in quantiles), worst)


ASYMPTOTIC_MODELS = 60
_STRONGER = 1.8
"""Than the models of the trains, which takes U up to the inverse bubble."""
_TRUE_CORE = 1.8
"""The reference has so much larger a core, and errs a sixth as much in the smaller window."""
_WIDEST_CHECKED = 32
"""Beyond this window, the reference would not fit in memory."""


def measure_asymptotic(seed: int) -> tuple[float, float, float, int] | None:
    """The error at every point of the window, the estimate, `tol` and the window."""
    case = random_case(seed)
    has_exact_vertex = isinstance(case.model, qp.HubbardAtom) and not case.is_doped
    model = case.model if has_exact_vertex else replace(case.model, U=_STRONGER * case.model.U)
    tol, options = case.tol / 10, {"engine": "asymptotic", "threads": 1}
    with warnings.catch_warnings(action="ignore"):  # some have several solutions
        solution = qp.solve(model, tol, **options)
        if solution.window > _WIDEST_CHECKED:
            return None
        window = math.ceil(_TRUE_CORE * solution.window)
        truth = qp.solve(model, tol / 2, window=window, start=solution, **options)
    error = distance(solution, truth, all_points(solution.window))
    return error, solution.error_estimate, tol, solution.window


def run_asymptotic(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        outcomes = list(pool.map(measure_asymptotic, range(ASYMPTOTIC_MODELS)))
    error, estimate, tol, window = np.transpose([x for x in outcomes if x is not None])
    report.table(
        "models", "windows", "error/estimate: least", "median", "90%", "most", "error/tol: most"
    )
    report.row(
        len(tol),
        f"{min(window):.0f} to {max(window):.0f}",
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5, 0.9, 1])),
        report.checked("calibration-asymptotic", max(error / tol), 1),
    )
