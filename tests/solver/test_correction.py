"""Trains start from cones and are held to them; alone, they reach the same solution."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.probes import cube
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Truncation
from qttparquet._parquet.state import StateOf
from qttparquet._problems.impurity.problem import ImpurityProblem
from tests.marks import slow
from tests.oracles.distance import distance, window_points
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL, slope_of_sigma

ATOM = qp.HubbardAtom(U=1, beta=1)
STRONG = qp.AndersonImpurity(U=2, beta=3, bath=qp.SemicircularBand(0.5, 1))


@pytest.mark.parametrize(
    ("model", "alone"),
    [(DOPED_MODEL, "cross-alone"), slow(STRONG, "cross-alone"), slow(ATOM, "svd")],
)
def test_with_cones_and_alone_trains_reach_one_solution(model, alone, monkeypatch):
    truth, guided = qp.solve(model, 1e-4), qp.solve(model, 1e-2, engine="cross")
    monkeypatch.setattr("qttparquet._solver.start.Correction", pytest.fail)
    monkeypatch.setattr("qttparquet._solver.driver.on_cones", pytest.fail)
    plain = qp.solve(model, 1e-2, engine=alone)
    assert guided.iterations <= 2 < plain.iterations
    for solution in (guided, plain):
        assert distance(solution, truth) <= solution.error_estimate <= 1e-2


def test_a_feature_that_a_cycle_gets_wrong_is_taken_back(monkeypatch):
    step, points = ImpurityProblem.step, cube(2)

    def spoilt(problem, state, thresholds):
        draft, engine, symmetries = (
            step(problem, state, thresholds),
            problem.engine,
            problem.symmetries,
        )
        if engine.exact:
            return draft
        bump = DenseTensor.of([x.variable for x in draft.phi["d"].axes], np.full((2, 2, 2), 0.05))
        bump = symmetries.part(engine.adopt(bump, 1, Truncation("bump", 1e-12)))
        wrong = symmetries.view(engine.exact_sum(symmetries.part(draft.phi["d"]), bump))
        return StateOf(symmetries.with_twins({"d": wrong, "m": draft.phi["m"]}), draft.sigma)

    monkeypatch.setattr(ImpurityProblem, "step", spoilt)
    with pytest.raises(qp.ConvergenceError) as caught:
        qp.solve(ATOM, 3e-3, engine="cross", max_iterations=1)
    solution = caught.value.solution
    assert solution.history[-1].residual > 3e-3  # the equations on trains must agree too
    assert distance(solution, ATOM.exact, points) < solution.tol  # it was ten times that


@pytest.mark.parametrize(
    ("U", "tol"), [(3.1, 2e-3), slow(3.3, 3e-3), slow(3.2, 5e-4), slow(3.565, 1e-3)]
)
def test_no_error_grows_in_the_tails_near_a_vertex_divergence(U, tol):
    """At the lowest ν and a large ν', where the ladder's stiffest mode acts."""
    atom = qp.HubbardAtom(U, beta=1)
    solution = qp.solve(atom, tol, engine="cross")
    assert distance(solution, atom.exact) < solution.error_estimate <= tol


def test_a_start_from_cones_keeps_the_tails_of_its_vertices():
    """K1 does not fall off with ν."""
    model = replace(PAPER_MODEL, beta=2)
    start = qp.solve(model, 1e-3)
    assert qp.solve(model, 1e-2, engine="cross-alone", start=start).history[0].residual < 2e-2


def test_a_large_fixed_box_is_solved_with_the_symmetries():
    solution = qp.solve(ATOM, 1e-2, R=14, engine="cross-alone")
    assert abs(solution.Phi["d"](0, 0, -(2**13))) < 1e-11  # this ω has no mirror image
    assert distance(solution, ATOM.exact) < 1e-2


@pytest.mark.parametrize("engine", ["cones", "cross"])
def test_a_run_that_was_stopped_at_its_end_is_soon_done(engine, tmp_path):
    path, whole = tmp_path / "state.h5", qp.solve(DOPED_MODEL, 3e-3, engine=engine)

    def stop(cycle):
        if cycle.iteration == max(1, whole.iterations - 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qp.solve(DOPED_MODEL, 3e-3, engine=engine, checkpoint=path, progress=stop)
    resumed = qp.solve(DOPED_MODEL, 3e-3, engine=engine, checkpoint=path)
    assert resumed.iterations <= whole.iterations + (engine == "cones")  # the mixer starts anew
    assert distance(resumed, whole, window_points(10)) <= 3e-3


@pytest.mark.parametrize("engine", ["cones", slow("cross")])
def test_the_slope_of_sigma_in_a_cold_metal(engine):
    """The series leaves out 1e-4 of it."""
    tol = 1e-4 if engine == "cross" else 1e-3
    solution = qp.solve(qp.AndersonImpurity(0.2 * np.pi, 3000, qp.WideBand(1)), tol, engine=engine)
    assert -solution.sigma(0).imag * 3000 / np.pi == pytest.approx(slope_of_sigma(0.2), rel=1e-3)
