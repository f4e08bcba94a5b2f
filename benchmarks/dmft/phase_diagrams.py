"""Critical temperatures, thermodynamics and the current, beside what is known of them."""

import multiprocessing
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import scipy

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.report import Report, in_seconds
from tests.oracles.cluster import ExactRing, ring

_OF_CLUSTERS = "-0.760(5)"
"""The energy at U = 8, T = 0.5 and a density of 0.8, by the dynamical cluster approximation. It is
from the archive of LeBlanc et al., Phys. Rev. X 5, 041041 (CC BY 4.0)."""
_MODELS = 8


def _cases() -> Iterator[tuple[str, str]]:
    model = qp.HubbardModel(8, 1.5, qp.CubicLattice(8))
    yield (
        "Néel temperature",
        str(tc := qp.critical_temperature(model, "m", method="dmft", tol=1e-2)),
    )
    T = tc.T * np.array([0.99, 1.01])
    each = (replace(model, beta=1 / x, lattice=qp.CubicLattice(24)) for x in T)
    inverse = [1 / qp.solve(x, 3e-4, method="dmft").chi["m"](0, (12,) * 3) for x in each]
    yield "its 1/χ on 24³ sites", f"vanishes at {np.interp(0, inverse, T):.4f}"

    T, k = np.geomspace(0.1, 10, 15), np.pi * np.arange(16) / 8
    x = 2 * np.add.outer(np.cos(k), np.cos(k)).reshape(-1, 1) / T
    f, found = (
        scipy.special.expit(x),
        qp.thermodynamics(qp.HubbardModel(0, 1, qp.SquareLattice(16)), T),
    )
    exact = 4 * scipy.special.entr(f).mean(axis=0), 2 * (x**2 * f * (1 - f)).mean(axis=0)
    yield "free electrons", _distances(found, *exact)
    f, found = (
        scipy.special.expit(-2 / T),
        qp.thermodynamics(qp.HubbardAtom(4, 1), T, method="dmft"),
    )
    entropy = np.log(2) + scipy.special.entr(f) + scipy.special.entr(1 - f)
    yield "atom", _distances(found, entropy, (2 / T) ** 2 * f * (1 - f))

    model = qp.HubbardModel(8, 1, qp.SquareLattice(12), density=0.8)
    for method in ("dmft", "ladder", "dual-ladder"):
        found = qp.thermodynamics(model, 0.5, 3e-3, method=method)
        numbers = (
            f"{name} {getattr(found, name):.3f} ± {x:.3f}" for name, x in found.errors.items()
        )
        yield f"U = 8 by {method}; clusters have the energy {_OF_CLUSTERS}", ", ".join(numbers)

    model, m = qp.HubbardModel(1, 2, ring(4), level=0.1), range(4)
    exact = [2 * ExactRing(model).susceptibility("d", {(1,): 1, (-1,): -1}, x, 0).real for x in m]
    off = qp.solve(model, 1e-3, shells="all").current_response(m) / exact - 1
    yield "current on a ring, m = 0 to 3", ", ".join(f"{x:.2%}" for x in off)

    line = qp.mott_transition(qp.HubbardModel(2.5, 1, qp.BetheLattice()), [0.01, 0.015, 0.02, 0.03])
    yield (
        "Mott transition",
        ", ".join(f"{x:.3f} ± {y:.3f}" for x, y in zip(line.U, line.error, strict=True)),
    )


def _distances(found: qp.Thermodynamics, entropy: np.ndarray, heat: np.ndarray) -> str:
    S, C = abs(found.entropy - entropy).max(), abs(found.specific_heat - heat).max()
    return f"S off by {S:.0e}, C by {C:.0e}"


def run(report: Report) -> None:
    report.table("case", "time", "result")
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for name, result in _cases():
            report.row(name, in_seconds(time.perf_counter() - started), result)
            started = time.perf_counter()


def _over_error(seed: int) -> tuple[str, float, float, float]:
    """A search that must extrapolate from 1.5 Tc, against one that encloses Tc."""
    random = np.random.default_rng(seed)
    order, sign = [("m", 1), ("singlet", -1)][seed % 2]
    lattice = qp.SquareLattice(8, t2=random.uniform(-0.2, 0))
    density = random.uniform(0.95, 1) if sign > 0 else random.uniform(0.4, 0.8)
    model = qp.HubbardModel(sign * random.uniform(4, 8), 1, lattice, density=density)
    with warnings.catch_warnings(action="ignore"):
        truth = qp.critical_temperature(model, order, method="dmft", tol=1e-2, threads=1)
        rough = qp.critical_temperature(
            model, order, method="dmft", coldest=1.5 * truth.T or 1, threads=1
        )
    return order, truth.T, rough.error / (truth.T or 1), abs(rough.T - truth.T) / rough.error


def calibration(report: Report) -> None:
    report.table("order", "Tc", "error of the extrapolation", "true error over that")
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        for order, T, error, ratio in pool.map(_over_error, range(_MODELS)):
            report.row(order, f"{T:.4f}", f"{error:.0%}", report.checked(order, ratio, 1))
