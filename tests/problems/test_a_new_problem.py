"""A problem is its own classes and one entry in a table; here, free electrons on a Bethe lattice.

Its one equation, Σ = t² G with G = 1/(iν - Σ), has the semicircle for its solution.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._convergence.monitor import Monitor
from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._domain.matsubara import fermionic
from qttparquet._engines.tensor import Truncation
from qttparquet._models.model import Model
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.state import StateOf, empty_state
from qttparquet._parquet.vertices import Vertices
from qttparquet._problems import PROBLEMS
from qttparquet._problems.base import Problem
from qttparquet._results.system import System

N = np.arange(-4, 4)


@dataclass(frozen=True)
class BetheLattice(Model):
    beta: float
    t: float
    U: float = 0.0
    level: None = None
    density: None = None


class BethePropagator(Propagator):
    density, level = 1.0, 0.0

    def green(self, n):
        return 1 / (1j * fermionic(n, self.beta) - self.dynamic_sigma(n))


class Bethe(System):
    models: ClassVar = {"bethe": BetheLattice}

    def box_error(self, R):
        return 0.0

    def propagator(self, sigma):
        return BethePropagator(0, self.model.beta, sigma)

    def difference(self, other):
        return None if self.model.t == other.model.t else "t differs"

    def write(self, group):
        group.attrs["t"] = self.model.t

    @classmethod
    def read(cls, group):
        return {"t": float(group.attrs["t"])}


class BetheMonitor(Monitor):
    def read(self, state):
        return state.sigma(N[np.newaxis])

    def sizes(self, probed):
        return Sizes(1, 1, {}, {})

    def distance(self, difference, sizes):
        return float(abs(difference).max())


class BetheSolution(qp.Solution):
    pass


class BetheProblem(Problem):
    system_type, solution_type = Bethe, BetheSolution

    def __init__(self, request, irreducible, threshold, workers):
        self.system, self.monitor = request.system, BetheMonitor()
        self.engine = request.settings.start_engine(False, threshold)

    def first_state(self):
        return empty_state(self.engine)

    def distance_from(self, start):
        return abs(start.request.model.t - self.system.model.t)

    def state_from(self, start, threshold):
        sigma = start.propagator.dynamic_sigma.stored()
        return self.with_sigma(self.engine.adopt(sigma, 1, Truncation("start", 1e-12)))

    def step(self, state, thresholds):
        engine, green = self.engine, self.correlators(state)[0].stored_green
        new = engine.sample(lambda n: self.system.model.t**2 * green(n), engine.box.axes(OF_NU))
        return self.with_sigma(engine.store(new, Truncation("new", 1e-12)))

    def combine(self, terms, thresholds):
        mixed = self.engine.add([(weight, term.sigma) for weight, term in terms])
        return self.with_sigma(self.engine.store(mixed, Truncation("mixed", 1e-12)))

    def with_sigma(self, sigma):
        return StateOf(self.first_state().phi, sigma)

    def correlators(self, state):
        box, zero = self.engine.box, state.phi
        return self.system.propagator(SelfEnergy(box, False, state.sigma)), Vertices(
            box, zero, zero
        )

    def solution(self, record, state, thresholds):
        one = self.engine.constant(1, self.engine.box.axes(OF_OMEGA))
        return BetheSolution(record, {"d": one, "m": one}, 0.0, ())


@pytest.fixture(autouse=True)
def _entry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PROBLEMS.append(BetheProblem)
    yield
    PROBLEMS.remove(BetheProblem)


@pytest.mark.parametrize("engine", ["cross", "svd", "dense"])
def test_it_runs_through_the_loop_the_files_and_the_command_line(engine, capsys):
    Path("run.toml").write_text(
        f"[model]\nkind = 'bethe'\nbeta = 5\nt = 0.5\n[solver]\ntol = 1e-8\nengine = '{engine}'"
    )
    command = ["solve", "run.toml", "-o", "out.h5"]
    assert main([*command, "--set=solver.max_iterations=2"]) == 1
    assert main([*command, "--set=model.t=0.6"]) == 2
    assert "another problem: t differs" in capsys.readouterr().err
    assert main(command) == 0
    assert "cycle   1" not in capsys.readouterr().err
    solution = qp.load("out.h5")
    assert (type(solution), solution.model) == (BetheSolution, BetheLattice(5, 0.5))
    assert solution.sigma(N) == pytest.approx(
        qp.SemicircularBand(0.5, 1)(fermionic(N, 5)), abs=1e-8
    )
