"""A small core speeds up a run on trains, and leaves its solution as it is."""

from dataclasses import replace

import pytest

import qttparquet as qp
from qttparquet._solver.coarse import CoarseCorrection
from tests.marks import slow
from tests.oracles.distance import all_points, distance
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL

STRONG = qp.AndersonImpurity(U=2, beta=3, bath=qp.SemicircularBand(0.5, 1))


@pytest.mark.parametrize("model", [slow(STRONG), DOPED_MODEL], ids=["half", "doped"])
def test_it_saves_cycles_and_ends_at_the_same_solution(model, monkeypatch):
    corrected = qp.solve(model, 1e-2)
    monkeypatch.setattr(CoarseCorrection, "if_it_helps", lambda *_: None)
    plain = qp.solve(model, 1e-2)
    assert corrected.iterations < plain.iterations
    truth = qp.solve(model, 1e-3, engine="asymptotic", window=8)
    assert distance(corrected, truth, all_points(8)) < corrected.error_estimate < 1e-2


@pytest.mark.parametrize(("U", "tol"), [(3.1, 2e-3), slow(3.3, 3e-3), slow(3.2, 5e-4)])
def test_no_error_grows_in_the_tails_near_a_vertex_divergence(U, tol):
    """At the lowest ν and beyond the core's ν', where the ladder's stiffest mode acts."""
    atom = qp.HubbardAtom(U, beta=1)
    solution = qp.solve(atom, tol)
    assert distance(solution, atom.exact) < solution.error_estimate <= tol


def test_a_run_goes_on_alone_if_the_core_has_no_solution(monkeypatch):
    monkeypatch.setattr("qttparquet._solver.coarse._MOST_CYCLES", 1)
    model = qp.HubbardAtom(U=1, beta=1)
    assert distance(qp.solve(model, 1e-2), model.exact) < 1e-2


def test_a_start_from_a_core_keeps_the_tails_of_its_vertices():
    """K1 does not fall off with ν, also beyond the core's long axis."""
    model = replace(PAPER_MODEL, beta=2)
    start = qp.solve(model, 1e-3, engine="asymptotic")
    assert qp.solve(model, 1e-2, R=14, start=start).history[0].residual < 2e-2


def test_a_large_fixed_box_is_solved_with_the_symmetries():
    model = qp.HubbardAtom(U=1, beta=1)
    solution = qp.solve(model, 1e-2, R=14)
    assert abs(solution.Phi["d"](0, 0, -(2**13))) < 1e-11  # this ω has no mirror image
    assert distance(solution, model.exact) < 1e-2
