"""Large baths: their times, and the true error beside its estimate."""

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
from benchmarks.cold_start import peak_bytes
from benchmarks.machine import THREADS
from benchmarks.report import Report, in_seconds
from tests.oracles.lattice import distance, zone

_NICKELATE = qp.HubbardModel(8, 100, qp.SquareLattice(64, t2=-0.25, t3=0.12), density=0.85)
_MODELS, _IMPURITIES = 32, 40
_MANY_SITES = 7
"""From here on, the bath that stands for the truth has one more level and not two."""
_N = np.arange(-16, 16)
_FREQUENCIES = np.unique(np.geomspace(1, 1000, 60).astype(int)) - 1


def _vertex(model: qp.AndersonImpurity) -> np.ndarray:
    return qp.diagonalize(model).F["m"](*np.ix_(_N, _N, _N))


def _eight_levels(report: Report) -> None:
    cold = replace(_NICKELATE, U=7, beta=60)
    for sites in (4, 6, 8, 9):
        impurity = qp.dmft(cold, sites)
        started = time.perf_counter()
        _vertex(impurity.model)
        outcome = f"misfit {impurity.misfit:.1e}"
        report.row(
            f"F at U = 7, β = 60, {sites} levels",
            in_seconds(time.perf_counter() - started),
            outcome,
        )
    four = qp.dmft(cold, 4).model
    energies = np.add.outer(four.bath.energies, [-1e-4, 1e-4]).ravel()
    split = qp.DiscreteBath(energies, np.repeat(four.bath.hoppings, 2) / math.sqrt(2))
    expected, started = _vertex(four), time.perf_counter()
    error = abs(_vertex(replace(four, bath=split)) - expected).max() / abs(expected).max()
    seconds = in_seconds(time.perf_counter() - started)
    report.row(
        "four levels, each split in two", seconds, report.checked("split levels", error, 1e-3)
    )


def _to_the_d_wave(model: qp.HubbardModel, tol: float, sites: int | None) -> tuple[str, str]:
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        reference = qp.dmft(model, sites) if sites else None
        solution = qp.solve(model, tol, method="ladder", reference=reference)
        solved = time.perf_counter()
        (mode,) = solution.pairing(1, symmetry="d", channel="s")
    pairing = time.perf_counter() - solved
    return in_seconds(solved + pairing - started), (
        f"{solution.bath_sites} levels, misfit {solution.misfit:.2%}, d wave "
        f"{mode.eigenvalue:.4f} ± {mode.error:.4f} in {in_seconds(pairing)}, "
        f"{peak_bytes() / 1e9:.1f} GB"
    )


def times(report: Report) -> None:
    report.table("case", "time", "result")
    with warnings.catch_warnings(action="ignore"):  # of too few levels
        _eight_levels(report)
    for tol, sites in ((1e-2, 7), (1e-2, None)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found = pool.submit(_to_the_d_wave, _NICKELATE, tol, sites).result()
        report.row(f"ladder at β = 100, tol = {tol:g}, bath_sites = {sites}", *found)


def _distance_in_dmft(solution: qp.LatticeSolution, truth: qp.LatticeSolution) -> float:
    """Its χ counts by 1/χ, where that is larger than the local one."""
    points, k = np.ix_(*[np.r_[-40, -7, -2:3, 9, 100]] * 3), zone(solution)
    ours, theirs = (np.array([x.F[r](*points) for r in "dmst"]) for x in (solution, truth))
    errors = [abs(ours - theirs).max() / abs(theirs).max(), _distance_of_sigma(solution, truth)]
    for r in "dm":
        first, second = (1 / (1 / x.chi[r](0, k) + 1j / x.chi[r](0)) for x in (solution, truth))
        errors.append(abs(first - second).max() / truth.chi[r](0) / 3)
    return max(errors)


def _distance_of_sigma(
    first: qp.Solution | qp.Diagonalized, second: qp.Solution | qp.Diagonalized
) -> float:
    return abs(first.sigma(_FREQUENCIES) - second.sigma(_FREQUENCIES)).max() / abs(first.model.U)


def _of_a_lattice(seed: int) -> tuple[float, float, float] | None:
    """Error over estimate: of the impurity's Σ, of the lattice, and of its pairing eigenvalues."""
    random = np.random.default_rng(seed)
    U, beta = random.uniform(2, 10), 100 ** (1 - 0.85 * seed / (_MODELS - 1))
    is_doped, method = seed % 4 > 0, "dmft" if seed % 3 == 2 else "ladder"
    lattice = qp.SquareLattice(int(random.choice([16, 24])), t2=is_doped * random.uniform(-0.3, 0))
    model = qp.HubbardModel(U, beta, lattice, density=1 - is_doped * random.uniform(0.08, 0.35))
    tol = 10 ** random.uniform(-3, -2) * math.sqrt(beta)
    named = int(random.integers(3, 7)) if seed % 2 else None
    solve = partial(qp.solve, model, method=method, threads=1)
    with warnings.catch_warnings(action="ignore"):
        try:
            solution = solve(tol, reference=named and qp.dmft(model, named, threads=1))
            if solution.bath_sites > _MANY_SITES + 1:
                print(f"{model}: no larger bath than its {solution.bath_sites} levels is at hand")
                return None
            impurity = qp.dmft(model, solution.bath_sites, threads=1)
            more = 1 + (solution.bath_sites < _MANY_SITES)
            larger = qp.dmft(model, solution.bath_sites + more, start=impurity, threads=1)
            truth = solve(tol / 2, reference=larger)
        except qp.ConvergenceError as error:
            print(f"{model}: {error}", flush=True)
            return None
        modes = [
            [x.pairing(1, symmetry=name, channel=r)[0] for x in (solution, truth)]
            for name, r in (("d", "s"), ("p", "t"))
        ]
    measure = _distance_in_dmft if method == "dmft" else partial(distance, has_gamma=False)
    ratios = (
        _distance_of_sigma(impurity, larger) / impurity.error_estimate,
        measure(solution, truth) / solution.error_estimate,
        max(abs(ours.eigenvalue - theirs.eigenvalue) / ours.error for ours, theirs in modes),
    )
    print(
        f"{method} at U = {U:.1f}, β = {beta:.1f}, density {model.density:.2f}, tol = {tol:.0e}: "
        f"{solution.bath_sites} levels, estimate {solution.error_estimate:.1e}, ratios",
        *(f"{x:.2f}" for x in ratios),
        flush=True,
    )
    return ratios


def _of_an_impurity(seed: int) -> tuple[float, float, float]:
    """Error over estimate of Σ, χ and F, against a far finer truncation."""
    random = np.random.default_rng(seed)
    U, beta, sites = random.uniform(-4, 10), 10 ** random.uniform(1, 2), int(random.integers(4, 7))
    energies = 4 * random.uniform(-1, 1, sites) ** 3
    if seed % 4 == 0:  # two states are then nearly degenerate
        energies[0] = energies[1] + 10 ** random.uniform(-5, -2)
    bath = qp.DiscreteBath(energies, random.uniform(0.1, 0.9, sites))
    model = qp.AndersonImpurity(U, beta, bath, -U * random.uniform(0.2, 0.6))
    rough, fine = (qp.diagonalize(model, x) for x in (10 ** random.uniform(-6, -2), 1e-9))
    points = np.ix_(*[np.r_[-30, -3:3, 8]] * 3)
    chi, F = (
        [np.array([f(x, r) for r in "dm"]) for x in (rough, fine)]
        for f in (lambda x, r: x.chi[r](_FREQUENCIES), lambda x, r: x.F[r](*points))
    )
    errors = (abs(ours - theirs).max() / abs(theirs).max() for ours, theirs in (chi, F))
    return tuple(x / rough.error_estimate for x in (_distance_of_sigma(rough, fine), *errors))


def _calibration(
    measure: Callable[[int], tuple[float, ...] | None], count: int, names: list[str], report: Report
) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = np.array([x for x in pool.map(measure, range(count)) if x])
    report.table(f"error/estimate, in {len(found)} of {count} models", "median", "most")
    for name, ratios in zip(names, found.T, strict=True):
        report.row(name, f"{np.median(ratios):.2f}", report.checked(name, ratios.max(), 1))


calibration = partial(_calibration, _of_a_lattice, _MODELS, ["Σ of dmft", "lattice", "pairing"])
truncation = partial(_calibration, _of_an_impurity, _IMPURITIES, ["Σ", "χ", "F"])
