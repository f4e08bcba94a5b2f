"""The true error on the real axis, beside the uncertainty."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

import qttparquet as qp
from benchmarks.report import Report
from qttparquet._domain.matsubara import fermionic
from tests.oracles.golden_rule import golden_rule

_MODELS, _OMEGA = 12, np.linspace(-12, 12, 4801)


def _smooth(random: np.random.Generator, beta: float) -> tuple[float, float]:
    """Im Σ at so weak a U that the golden rule holds."""
    bath = qp.SemicircularBand(random.uniform(0.6, 1), random.uniform(1.5, 3))
    model = qp.AndersonImpurity(0.02, beta, bath, random.uniform(-0.4, 0.4))
    solution = qp.solve(model, 1e-6)
    values, errors = solution.retarded_sigma(_OMEGA, with_error=True)
    return _compared(values.imag, errors, golden_rule(solution, _OMEGA)[0])


def _discrete(
    random: np.random.Generator, beta: float, as_table: bool = False
) -> tuple[float, float]:
    """A, with a broadening of 0.2."""
    bath = qp.DiscreteBath(random.uniform(-1, 1, 3), random.uniform(0.3, 0.6, 3))
    model = qp.AndersonImpurity(0.5, min(beta, 10), bath, random.uniform(-0.5, 0))
    table = qp.TabulatedBath(model.beta, bath(fermionic(np.arange(400), model.beta)).round(9))
    given = qp.AndersonImpurity(model.U, model.beta, table if as_table else bath, model.level)
    values, errors = qp.solve(given, 1e-5).spectrum(_OMEGA, broadening=0.2, with_error=True)
    return _compared(values, errors, qp.diagonalize(model).spectrum(_OMEGA, broadening=0.2))


def _of_dmft(random: np.random.Generator, beta: float) -> tuple[float, float]:
    """The local A of a doped Mott insulator, against that from far more accurate data."""
    lattice = qp.SquareLattice(32, t2=random.uniform(-0.3, 0))
    U, density = random.uniform(4, 9), random.uniform(0.7, 0.95)
    model = qp.HubbardModel(U, min(beta, 10), lattice, density=density)
    values, errors = qp.dmft(model).spectrum(_OMEGA[::8], with_error=True)
    truth, _ = qp.dmft(model, 7, tol=1e-8).spectrum(_OMEGA[::8], with_error=True)
    return _compared(values, errors, truth)


def _compared(values: np.ndarray, errors: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    misses = np.abs(values - truth)
    return misses.max() / np.abs(truth).max(), misses.sum() / errors.sum()


def calibration(report: Report) -> None:
    report.table("case", "error/peak: median", "most", "error/uncertainty: median", "most")
    cases: dict[str, Callable[[np.random.Generator, float], tuple[float, float]]] = {
        "smooth Im Σ": _smooth,
        "A of three bath levels": _discrete,
        "the same from a table": partial(_discrete, as_table=True),
        "A of DMFT": _of_dmft,
    }
    for name, measure in cases.items():
        random = np.random.default_rng(0)
        betas = np.exp(random.uniform(math.log(3), math.log(100), _MODELS))
        errors, ratios = np.transpose([measure(random, beta) for beta in betas])
        report.row(
            name,
            *(f"{x:.1%}" for x in np.quantile(errors, [0.5, 1])),
            *(f"{x:.2g}" for x in np.quantile(ratios, [0.5, 1])),
        )
