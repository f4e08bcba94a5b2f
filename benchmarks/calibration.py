"""The true error beside `tol` and the estimate, over random models."""

import csv
import math
import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.report import Report
from qttparquet._convergence.nodes import NODES_PER_STEP
from qttparquet._models.irreducible import Irreducible
from qttparquet._results.solution import record_of
from qttparquet._solver.iteration import Iteration
from qttparquet._support.workers import start_workers
from tests.oracles.distance import distance, scales, window_points

CONE_MODELS, TRAIN_MODELS = 500, 24
_FAR_R = 33
"""Cones are checked at indices up to 1e9."""
_MORE_NODES, _TIGHTER = 3, 10
"""Of a reference on cones: an odd number, so that it has other nodes; and `tol` over its own."""

Orbital = qp.HubbardAtom | qp.AndersonImpurity


class Outcome(NamedTuple):
    """The errors are over `tol`."""

    seed: int
    tol: float
    size: int
    """The nodes of cones, or the largest rank."""
    cycles: int
    seconds: float
    estimate: float
    error: float
    of_chi: float
    """Over the largest χ."""
    of_Z: float
    """Over Z."""


def random_case(seed: int, coldest: float, tightest: float) -> tuple[Orbital, float]:
    """A model and its `tol`. Two in three are doped."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    is_doped = seed % 3 > 0
    beta, V, D = between(1, coldest), between(0.3, 1), between(0.5, 5)
    energies = random.uniform(-1, 1, 2).round(2) if is_doped else np.array([-D, D]) / 4
    baths = (
        None,
        qp.FlatBand(V, D),
        qp.SemicircularBand(V, D),
        qp.WideBand(V / 2),
        qp.DiscreteBath(energies.tolist(), [V / 2, V / 2]),
    )
    bath = baths[random.integers(len(baths))]
    nu = (2 * np.arange(100_000) + 1) * np.pi / beta
    bubble = 2 / beta * float(np.sum((nu - (bath or qp.WideBand(0))(nu).imag) ** -2.0))
    # U times the bubble is 0.25 for the atom at βU = 1, 1 at Stoner's instability, and 1.9 for the
    # Kondo model of the references. The atom's Γ diverges at 0.9.
    coupling = between(0.1, 0.8 if bath is None else 1.6)
    U = float(f"{random.choice([1, 1, 1, -1]) * coupling / bubble:.3g}")
    density = round(1 + float(random.choice([-1, 1]) * random.uniform(0.02, 0.5)), 2)
    orbital = qp.HubbardAtom if bath is None else partial(qp.AndersonImpurity, bath=bath)
    if is_doped and random.random() < 0.5:
        model = orbital(U, beta, density=density)
    else:
        shift = (1 - density) / (2 * bubble)
        model = orbital(U, beta, level=float(f"{shift - U / 2:.4g}") if is_doped else None)
    return model, between(tightest, 1e-2)


def with_more_nodes(solution: qp.Solution, more: int = NODES_PER_STEP) -> qp.Solution | None:
    """Drives the loop by hand, since `solve` would climb through all coarser cones again.

    Only a whole step refines the ladders of a lattice too.
    """
    start, irreducible = record_of(solution), Irreducible("parquet")
    request, settings = start.request, start.request.settings
    settings = replace(settings, tol=settings.tol / _TIGHTER, nodes=settings.nodes + more)
    with start_workers(1) as workers:
        run = Iteration(replace(request, settings=settings), irreducible, workers, start)
        return run.solution() if run.finish() else None


def measure(engine: str, seed: int) -> Outcome | str:
    """Or why there is no solution. A half-filled atom is checked against its closed forms."""
    model, tol = random_case(seed, *((1000, 1e-6) if engine == "cones" else (30, 1e-3)))
    with warnings.catch_warnings(action="ignore"):  # some have several solutions
        started = time.process_time()
        try:
            solution = qp.solve(model, tol, method="parquet", engine=engine, threads=1)
        except qp.ConvergenceError as error:
            return f"seed {seed}, {model!r}, tol = {tol:g}: {error}"
        seconds = time.process_time() - started
        if isinstance(model, qp.HubbardAtom) and model.level is None and model.density is None:
            truth = model.exact
        elif engine == "cones":
            truth = with_more_nodes(solution, _MORE_NODES)
        else:
            truth = qp.solve(model, tol / _TIGHTER, method="parquet", threads=1)
    if truth is None:
        return f"seed {seed}, {model!r}, tol = {tol:g}: its reference does not converge"
    R = _FAR_R if engine == "cones" else solution.R
    m = scales(2 ** (R - 3), 40)
    chi, true_chi = (np.array([x.chi[r](m) for r in "dm"]) for x in (solution, truth))
    mass, true_mass = (1 - x.sigma(0).imag * model.beta / np.pi for x in (solution, truth))
    errors = (
        solution.error_estimate,
        distance(solution, truth, window_points(R, 5000)),
        abs(chi - true_chi).max() / true_chi.max(),
        abs(true_mass / mass - 1),
    )
    size = max(solution.history[-1].ranks.values())
    return Outcome(seed, tol, size, solution.iterations, seconds, *(x / tol for x in errors))


def run(engine: str, report: Report) -> None:
    seeds = range(CONE_MODELS if engine == "cones" else TRAIN_MODELS)
    outcomes = _written(report, engine, partial(measure, engine), seeds)
    columns = Outcome(*np.transpose(outcomes))
    report.table(f"{engine}, {len(outcomes)} of {len(seeds)} models", "median", "90%", "most")
    rows = {
        "error / `tol`": (columns.error, 1),
        "error / estimate": (columns.error / columns.estimate, 1),
        "relative error of χ / `tol`": (columns.of_chi, math.inf),
        "relative error of Z / `tol`": (columns.of_Z, math.inf),
        "nodes or rank": (columns.size, math.inf),
        "cycles": (columns.cycles, math.inf),
        "seconds on one core": (columns.seconds, math.inf),
    }
    for name, (values, allowed) in rows.items():
        report.row(name, *(f"{x:.2g}" for x in np.quantile(values, [0.5, 0.9, 1])))
        report.checked(f"calibration of {engine}, {name}", values.max(), allowed)


def _written(
    report: Report, engine: str, measure: Callable[[int], Outcome | str], seeds: Iterable[int]
) -> list[Outcome]:
    """Each goes to a table as it comes, since all take an hour."""
    outcomes = []
    with (
        ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool,
        (report.folder / f"calibration-{engine}.csv").open("w", buffering=1) as file,
    ):
        table = csv.writer(file)
        table.writerow(Outcome._fields)
        for future in as_completed([pool.submit(measure, seed) for seed in seeds]):
            if isinstance(outcome := future.result(), str):
                print(outcome, flush=True)
            else:
                table.writerow(outcome)
                outcomes.append(outcome)
    return outcomes
