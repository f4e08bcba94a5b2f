"""Where the equations have several solutions, one rule picks one, and the user is told."""

import re
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._solver.branches.choice import Choice, choose
from tests.marks import slow
from tests.oracles.doped_models import doped_model, errors_of_the_solutions, paths_of

MODEL = qp.AndersonImpurity(1.5, 5, qp.SemicircularBand(V=0.6, D=1.5), level=0)
# Σ(0) from an independent solver. Exact diagonalisation gives 0.3268 - 0.1256i.
BETTER, WORSE = 0.3052 - 0.1139j, 0.3602 - 0.1775j


def solve(model, tol=3e-3, **options):
    with pytest.warns(
        RuntimeWarning, match="not unique, and the parquet approximation is doubtful"
    ):
        return qp.solve(model, tol, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"tol": 1e-3},
        {"tol": 3e-2, "mixing": "linear"},
        slow({"engine": "dense", "R": 6, "mixing": 0.2}),
        slow({"engine": "cross", "tol": 1e-2}),
    ],
    ids=str,
)
def test_every_engine_and_mixing_finds_the_better_solution(options, tmp_path):
    solution = solve(MODEL, **options)
    assert solution.sigma(0) == pytest.approx(BETTER, abs=5e-3)
    solution.save(tmp_path / "out.h5")
    assert "not unique" in qp.load(tmp_path / "out.h5").warnings[0]


def test_more_electrons_are_like_fewer():
    solution = solve(replace(MODEL, level=-1.5))
    assert solution.sigma(0) == pytest.approx(1.5 - np.conj(BETTER), abs=2e-3)


@pytest.mark.slow
def test_a_start_reaches_the_other_solution():
    before = solve(replace(MODEL, U=1.2))
    assert solve(MODEL, start=before).sigma(0) == pytest.approx(WORSE, abs=2e-3)


@pytest.mark.slow
def test_before_the_two_meet_there_is_a_warning_and_far_before_it_none():
    assert solve(replace(MODEL, U=1)).sigma(0) == pytest.approx(0.2776 - 0.0860j, abs=1e-3)
    assert qp.solve(replace(MODEL, U=0.8), 1e-2, engine="auto").warnings == ()


def test_weak_coupling_is_not_searched(monkeypatch):
    monkeypatch.setattr("qttparquet._solver.driver.choose", pytest.fail)
    solution = qp.solve(replace(MODEL, U=0.6), 1e-3, engine="auto")
    assert solution.sigma(0) == pytest.approx(0.2066 - 0.0354j, abs=6e-4)


def test_a_run_that_cannot_fit_is_refused_before_the_search(monkeypatch):
    monkeypatch.setattr("qttparquet._solver.driver.choose", pytest.fail)
    with pytest.raises(MemoryError, match="GB of memory"):
        qp.solve(MODEL, engine="dense", R=14)


@pytest.mark.parametrize("level", [-0.3, -0.075])
def test_a_path_in_U_may_touch_half_filling_or_stay_there(level):
    model = qp.HubbardAtom(U=0.6, beta=1, level=level)  # the path begins at U = 0.15
    share, run = paths_of(model).from_weak_coupling()
    assert share == 1
    assert run.record().propagator.sigma(np.arange(2)) == pytest.approx(
        qp.solve(model, irreducible="parquet").sigma([0, 1]), abs=2e-4
    )


@pytest.mark.slow
def test_the_search_goes_on_at_low_temperature(monkeypatch):
    choices = []

    def recorded(paths):
        choices.append(choose(paths))
        return choices[-1]

    monkeypatch.setattr("qttparquet._solver.driver.choose", recorded)
    solution = qp.solve(replace(MODEL, beta=150, U=1.2), 1e-2)
    assert [type(choice) for choice in choices] == [Choice]
    assert solution.sigma(0).imag < 0


@pytest.mark.slow
def test_the_rule_against_exact_diagonalisation():
    found = [errors_of_the_solutions(doped_model(seed)) for seed in range(1000, 1030)]
    ratios = np.array([errors[0] / min(errors) for errors in found if len(errors) > 1])
    assert len(ratios) >= 20
    assert np.mean(ratios == 1) >= 0.8
    assert ratios.max() < 2


@pytest.mark.slow
def test_a_dead_end_names_its_U_and_hands_over_that_solution():
    bath = qp.DiscreteBath([-0.9, -0.1, 0.5], [0.3, 0.15, 0.3])
    with pytest.raises(qp.ConvergenceError, match="only up to U = ") as caught:
        qp.solve(qp.AndersonImpurity(3, 20, bath, density=0.9), 1e-2, engine="auto")
    solution = caught.value.solution
    assert float(re.search(r"U = ([\d.]+)", str(caught.value))[1]) == solution.model.U < 3
    assert solution.history[-1].residual < 1e-3
    assert solution.sigma(0).imag < 0


@pytest.mark.slow
@pytest.mark.parametrize("U", [7, 12])
def test_a_dead_end_at_half_filling(U):
    with pytest.raises(qp.ConvergenceError, match="only up to U = ") as caught:
        qp.solve(qp.AndersonImpurity(U, 10, qp.FlatBand(2, 10)), 3e-2, engine="auto")
    assert 5 < caught.value.solution.model.U < U


def test_the_mirror_plane_of_a_vertex_makes_no_second_solution():
    """With its imaginary part left free there, this model had a mode at 0.9, and a warning."""
    model = qp.AndersonImpurity(-2.2, 1.01, qp.FlatBand(0.857, 0.874), 1.7227)
    solution = qp.solve(model, 1e-3)
    assert not solution.warnings
    plane = [solution.Phi[r](n, -1 - n - m, m) for r in "dm" for n, m in ((0, 0), (3, 2), (-9, 4))]
    assert abs(np.imag(plane)).max() < 1e-12


@pytest.mark.slow
def test_a_doped_bath_of_dmft():
    """The levels and hoppings are those of a test of VertexPostprocessing.jl."""
    energies = [0.06158986, 1.02398313, -0.30987099, -0.99978703]
    hoppings = [0.16895076, 0.13679773, 0.27747682, 0.12245491]
    model = qp.AndersonImpurity(3, 20, qp.DiscreteBath(energies, hoppings), -0.402)
    with pytest.warns(RuntimeWarning):
        coarse, fine = (qp.solve(model, tol, method="parquet") for tol in (1e-2, 1e-3))
    assert coarse.sigma(0) == pytest.approx(fine.sigma(0), abs=1e-2 * model.U)
    assert fine.error_estimate < 1e-3
