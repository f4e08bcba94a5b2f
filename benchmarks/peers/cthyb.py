"""DMFT beside TRIQS/cthyb, both on all cores. TRIQS_PREFIX names the environment of that."""

import time

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.peers.environment import result_of
from benchmarks.report import Report, in_seconds
from tests.oracles.lattice import band

_MODELS = [qp.HubbardModel(8, beta, qp.SquareLattice(32, t2=-0.25), -2) for beta in (5, 20)]
_SETTLING, _AVERAGED = [20_000] * 8, [200_000] * 4
"""The samples in each cycle."""


def _monte_carlo(model: qp.HubbardModel) -> np.ndarray:
    """Σ at the lowest frequencies, for each cycle that is averaged."""
    numbers = {"U": model.U, "beta": model.beta, "level": model.level}
    arrays = {"energies": band(model.lattice).ravel().tolist(), "samples": _SETTLING + _AVERAGED}
    rows = result_of("cthyb_dmft.py", numbers | arrays, THREADS)
    return np.array(rows).view(complex)[-len(_AVERAGED) :]


def run(report: Report) -> None:
    report.table("β", "code", "time", "Σ(iν₀)", "its own error", "from a bath of 8 levels")
    for model in _MODELS:
        started = time.perf_counter()
        cycles = _monte_carlo(model)
        theirs, started = time.perf_counter() - started, time.perf_counter()
        impurity = qp.dmft(model)
        ours, n = time.perf_counter() - started, np.arange(cycles.shape[1])
        truth = qp.dmft(model, 8, start=impurity).sigma(n)
        noise = cycles.std(axis=0, ddof=1).max() / np.sqrt(len(cycles)) / model.U
        for name, seconds, sigma, error in (
            ("TRIQS/cthyb", theirs, cycles.mean(axis=0), noise),
            (
                f"dmft, {impurity.bath_sites} levels",
                ours,
                impurity.sigma(n),
                impurity.error_estimate,
            ),
        ):
            distance = abs(sigma - truth).max() / model.U
            cells = f"{sigma[0]:.4f}", f"{error:.1e} U", f"{distance:.1e} U"
            report.row(f"{model.beta:g}", name, in_seconds(seconds), *cells)
