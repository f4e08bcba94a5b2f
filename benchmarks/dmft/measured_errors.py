"""The true errors of `read_vertex` beside its estimates, over random impurities, boxes and noise.

The half-filled atom has closed forms. For the others, Σ is that of exact diagonalisation, and the
rest comes from exact data on a box several times as large as any that is judged.
"""

import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qttparquet as qp
from benchmarks.machine import THREADS
from benchmarks.report import Report
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.two_particle import box, errors_of_measured, of_closed_forms

MODELS, DRAWS = 40, 10
NAMES = ("Gamma", "chi", "Lambda", "Sigma")
_LARGE_HALF, _LARGE_M = 36, 40
_TABLE = np.arange(400)


class Exact:
    """One model, with G2 on the large box."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.U = float(random.choice([1, 1, 1, -1]))
        self.beta = round(math.exp(random.uniform(math.log(1), math.log(16))), 2)
        points = box(_LARGE_HALF, _LARGE_M)
        if seed % 3 == 0:
            atom = qp.HubbardAtom(self.U, self.beta)
            self.values, self.green = of_closed_forms(atom, *points), atom.exact.green(_TABLE)
            self.truth, self.sigma = atom.exact, atom.exact.sigma
            return
        level, energy, hopping = random.uniform([-0.4, -0.5, 0.1], [0.4, 0.5, 0.7])
        model = Diagonalised(self.U, self.beta, level - self.U / 2, [energy], [hopping])
        upper = model.two_particle(*(x[..., _LARGE_M:] for x in points))
        self.values = np.concatenate([upper[:, ::-1, ::-1, :0:-1].conj(), upper], axis=-1)
        self.green, self.sigma = model.green(_TABLE), model.sigma
        self.truth = qp.read_vertex(self.values, green=self.green, U=self.U, beta=self.beta)

    def measured(self, seed: int) -> tuple[str, qp.MeasuredVertex]:
        """Two in three have noise, half of those in G too, and one in five has an outlier."""
        random = np.random.default_rng([seed, round(100 * self.beta)])
        half, largest_m = int(random.integers(6, 17)), int(random.choice([0, 1, 2, 2, 3, 5, 8, 12]))
        side = slice(_LARGE_HALF - half, _LARGE_HALF + half)
        values = self.values[:, side, side, _LARGE_M - largest_m : _LARGE_M + largest_m + 1].copy()

        def noise(shape: tuple[int, ...]) -> np.ndarray:
            return random.normal(size=(*shape, 2)) @ np.array([1, 1j])

        size = (seed % 3 > 0) * 10 ** random.uniform(-8, -4)
        values += size * np.abs(values).max() * noise(values.shape)
        green = self.green + (seed % 3 == 2) * size * abs(self.green[0]) * noise(_TABLE.shape)
        if has_outlier := seed % 5 == 4:
            n, n2 = half + random.integers(-3, 3, 2)
            values[random.integers(2), n, n2, largest_m] += 1e-3 * np.abs(values).max()
        words = f"β = {self.beta}, {2 * half} × {2 * largest_m + 1}, noise {size:.0e}"
        vertex = qp.read_vertex(values, green=green, U=self.U, beta=self.beta)
        return words + ", an outlier" * has_outlier, vertex

    def judged(self, seed: int) -> tuple[str, list[float], list[float]]:
        """The errors and the estimates; NaN for what is withheld."""
        try:
            words, vertex = self.measured(seed)
        except ValueError as error:
            return str(error), [math.nan] * len(NAMES), [math.nan] * len(NAMES)
        errors = errors_of_measured(vertex, self.truth, self.sigma)
        return words, *([x.get(name, math.nan) for name in NAMES] for x in (errors, vertex.errors))


def measure(seed: int) -> list[tuple[str, list[float], list[float]]]:
    with warnings.catch_warnings(action="ignore"):
        exact = Exact(seed)
        return [exact.judged(draw) for draw in range(seed, seed + DRAWS)]


def run(report: Report) -> None:
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        outcomes = [x for found in pool.map(measure, range(MODELS)) for x in found]
    errors, estimates = (np.array([x[i] for x in outcomes]) for i in (1, 2))
    report.table("error / estimate", "cases", "median", "90%", "most")
    for name, ratios in zip(NAMES, (errors / estimates).T, strict=True):
        known = ratios[np.isfinite(ratios)]
        report.row(name, len(known), *(f"{x:.2g}" for x in np.quantile(known, [0.5, 0.9, 1])))
        report.checked(f"calibration of measured vertices, {name}", known.max(), 1)
