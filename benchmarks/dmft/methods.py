"""Every method beside numerically exact results for the square lattice."""

import json
import multiprocessing
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.report import Report
from tests.oracles.lattice import DATA
from tests.oracles.monte_carlo import MonteCarlo

_METHODS = {
    "parquet": ("parquet", False),
    "DMFT": ("dmft", True),
    "ladder DΓA": ("ladder", True),
    "parquet DΓA": (None, True),
    "dual ladder": ("dual-ladder", True),
    "dual parquet": ("dual-parquet", True),
}
"""The `method` of each, and whether it has a reference."""
_PATIENCE = 40
"""Seconds of one core. Newton's method may creep for hours where there is no solution."""


def _stop_at(deadline: float, _: qp.Cycle) -> None:
    if time.process_time() > deadline:
        raise TimeoutError


def _solutions(model: qp.HubbardModel) -> list[qp.LatticeSolution | None]:
    found = []
    with warnings.catch_warnings(action="ignore"):
        impurity = qp.dmft(model, 4, threads=1)
        for method, has_reference in _METHODS.values():
            in_time = partial(_stop_at, time.process_time() + _PATIENCE)
            options = {"method": method, "reference": impurity if has_reference else None}
            try:
                found.append(qp.solve(model, 1e-2, progress=in_time, threads=1, **options))
            except (qp.ConvergenceError, TimeoutError, ValueError):
                found.append(None)
    return found


def _cells(exact: float, values: Iterable[float | None], style: str) -> list[str]:
    """The nearest is bold."""
    values = [*values]
    texts = ["none" if x is None else f"{x:{style}}" for x in values]
    best = texts[np.argmin([np.inf if x is None else abs(x - exact) for x in values])]
    return [f"{exact:{style}}", *(f"**{x}**" if x == best else x for x in texts)]


def _against_monte_carlo(name: str) -> list[list[str]]:
    exact = MonteCarlo(name)
    model, found = exact.model, _solutions(exact.model)
    quantities = {
        "error of Σ(k)": (0, exact.error_of_sigma, ".0%"),
        "χ_m(π,π)": (exact.chi_at_corner, lambda x: x.chi["m"](0, (4, 4)), ".2f"),
        "⟨n↑ n↓⟩": (exact.values["double_occupancy"], lambda x: x.double_occupancy, ".4f"),
    }
    place = f"{model.U:g}", f"{model.beta:g}", f"{exact.values['density']:.2f}"
    return [
        [*place, title, *_cells(truth, (x and of(x) for x in found), style)]
        for title, (truth, of, style) in quantities.items()
    ]


def _against_clusters(row: dict[str, float]) -> list[list[str]]:
    model = qp.HubbardModel(row["U"], row["beta"], qp.SquareLattice(16), density=row["density"])
    values = (x and x.double_occupancy for x in _solutions(model))
    place = f"{model.U:g}", f"{model.beta:g}", f"{model.density:.2f}"
    return [[*place, "⟨n↑ n↓⟩ of clusters", *_cells(row["value"], values, ".4f")]]


def run(report: Report) -> None:
    published = json.loads((DATA / "lattice_published.json").read_text())
    rows = published["leblanc_2015_dca"]["double_occupancy"]
    report.table("U", "β", "density", "quantity", "exact", *_METHODS)
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        first = pool.map(_against_monte_carlo, ("slater", "pseudogap", "mott", "doped"))
        second = pool.map(_against_clusters, (x for x in rows if x["density"] in (1, 0.8)))
        for tables in (first, second):
            for row in (row for table in tables for row in table):
                report.row(*row)
