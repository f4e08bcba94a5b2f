"""Whole solutions of the Hubbard model, and the true error beside the estimate."""

import math
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import qttparquet as qp
from benchmarks import cold_start
from benchmarks.machine import THREADS, dgemm_speed
from benchmarks.plotting import Curve, Panel, draw
from benchmarks.report import Report
from qttparquet._solver.arguments import check_request
from tests.oracles.lattice import Reference, distance

CASES = {
    "lattice-half": (Reference("half").model, 3e-4),
    "lattice-64": (qp.HubbardModel(2, 12, qp.SquareLattice(64)), 3e-3),
    "lattice-256": (qp.HubbardModel(2, 12, qp.SquareLattice(256)), 3e-3),
    "lattice-cold": (qp.HubbardModel(2, 50, qp.SquareLattice(128, t2=-0.2), density=0.85), 1e-2),
}
ON_CONES = {
    "cones-half": CASES["lattice-half"],
    "cones-128": (qp.HubbardModel(2, 20, qp.SquareLattice(128)), 1e-2),
    "cones-cold": (qp.HubbardModel(2, 100, qp.SquareLattice(32, t2=-0.2), density=0.85), 1e-3),
    "cones-256": (qp.HubbardModel(2, 100, qp.SquareLattice(256, t2=-0.2), density=0.85), 1e-2),
    "cones-cubic": (qp.HubbardModel(2, 5, qp.CubicLattice(32)), 1e-3),
}
_COOLED = {
    "half filling": qp.HubbardModel(2, 1, qp.SquareLattice(32)),
    "doped": qp.HubbardModel(2, 1, qp.SquareLattice(32, t2=-0.2), density=0.85),
}
_COOLING = {
    ("half filling", 1e-2): ((10, 20, 30), (10, 20, 30, 100)),
    ("doped", 1e-2): ((10, 20, 30), (10, 20, 30, 100, 1000)),
    ("doped", 1e-3): ((5, 10, 15), (5, 10, 15, 100)),
}
"""The β for a core, and those for trains."""
MODELS = {"asymptotic": 24, "cross": 12, "cones": 30}
_RANGES = {"asymptotic": ((30, 14), -2.4), "cross": ((100, 50), -2.1), "cones": ((60, 30), -2.7)}
"""The largest β|U| at half filling and away from it, and log10 of the least `tol`."""
_TIGHTER = {"asymptotic": 5, "cross": 4, "cones": 5}
"""The `tol` of a run over that of its reference."""


def run(name: str, report: Report) -> None:
    """Only the first case has a table to be checked against; the calibration does the rest."""
    (model, tol), before = (CASES | ON_CONES)[name], dgemm_speed()
    engine = "cones" if name in ON_CONES else "auto"
    solution, seconds, gigabytes, _ = cold_start.solve(
        model, tol=tol, engine=engine, threads=THREADS
    )
    error = Reference("half").distance(solution) if name.endswith("half") else None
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
        f"{solution.chi['m'](0, tuple(size // 2 for size in model.lattice.shape)):.4g}",
        f"{(before + dgemm_speed()) / 2:.0f}",
    )
    if name == "cones-128":
        for options in ({}, {"count": 1, "symmetry": "d", "channel": "s"}):
            started = time.perf_counter()
            solution.pairing(**options)
            print(f"pairing with {options}: {time.perf_counter() - started:.1f} s")


def engines(report: Report) -> None:
    """Where trains overtake a core, and how their cost goes on."""
    report.table(
        "model", "tol", "β", "core", "asymptotic", "memory", "R", "cross", "memory", "auto"
    )
    panels = []
    for (name, tol), (on_core, on_trains) in _COOLING.items():
        panels.append(Panel(f"{name}, tol = {tol:g}", "β", "seconds", scales=("log", "log")))
        times: dict[str, dict[float, float]] = {"asymptotic": {}, "cross": {}}
        for beta in sorted({*on_core, *on_trains}):
            model, cells = replace(_COOLED[name], beta=beta), []
            for engine, betas in (("asymptotic", on_core), ("cross", on_trains)):
                if beta not in betas:
                    cells += [""] * 3
                    continue
                found = cold_start.solve(model, tol=tol, engine=engine, threads=THREADS)
                report.checked(f"{name} at β = {beta}", found.solution.error_estimate, tol)
                times[engine][beta] = found.seconds
                size = found.solution.R if engine == "cross" else 4 * found.solution.window
                cells += [size, f"{found.seconds:.0f} s", f"{found.gigabytes:.1f} GB"]
            report.row(name, f"{tol:g}", beta, *cells, check_request(model, tol)[0].settings.engine)
        panels[-1].curves[:] = [Curve(engine, [*x], [*x.values()]) for engine, x in times.items()]
    print()
    draw(panels, report.folder / "lattice-engines.png")


def random_model(seed: int, engine: str) -> tuple[qp.HubbardModel, float]:
    """And its `tol`. Every other one is doped."""
    random, (coldest, tightest) = np.random.default_rng(seed), _RANGES[engine]
    U = float(random.choice([1, 1, -1]) * random.uniform(1, 4))
    warmest = 4 if engine == "cross" else 1
    beta = math.exp(random.uniform(math.log(warmest), math.log(coldest[seed % 2] / abs(U))))
    size, tol = int(random.choice([4, 6, 9, 12, 20, 40])), 10 ** random.uniform(tightest, -1.5)
    t2 = seed % 2 * random.uniform(-0.3, 0.2)
    lattice: qp.Lattice = qp.SquareLattice(size, t2=t2)
    if engine == "cones" and seed % 3:
        lattice = (
            qp.TriangularLattice(size, 1, t2)
            if seed % 3 == 1
            else qp.CubicLattice(min(size, 9), 1, t2)
        )
    return qp.HubbardModel(U, beta, lattice, density=1 - seed % 2 * random.uniform(-0.1, 0.35)), tol


def measure(engine: str, seed: int) -> tuple[float, float, float]:
    """The error, the estimate and `tol`."""
    model, tol = random_model(seed, engine)
    solve = partial(qp.solve, model, engine=engine, threads=1)
    with warnings.catch_warnings(action="ignore"):  # of few sites
        solution = solve(tol)
        truth = solve(tol / _TIGHTER[engine], window=solution.window + 4, start=solution)
    return distance(solution, truth), solution.error_estimate, tol


def calibration(engine: str, report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        found = pool.map(partial(measure, engine), range(MODELS[engine]))
        error, estimate, tol = np.transpose(list(found))
    report.table("models", "error/estimate: least", "median", "90%", "most", "error/tol: most")
    report.row(
        len(tol),
        *(f"{x:.2f}" for x in np.quantile(error / estimate, [0, 0.5, 0.9, 1])),
        report.checked(f"calibration of the lattice, {engine}", max(error / tol), 1),
    )
