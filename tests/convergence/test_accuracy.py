"""On a box, `tol` is kept, and `error_estimate` is honest."""

import math

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.distance import distance, scales, vertex_values, window_points
from tests.oracles.reference import PAPER_MODEL, PUBLISHED_SIGMA, Reference


def assert_honest(solution, error):
    assert error <= solution.error_estimate <= 10 * error


@pytest.mark.parametrize(
    ("U", "beta", "tol"),
    [
        (1, 1, 1e-3),
        (0.002, 40, 1e-5),
        slow(-30, 0.05, 3e-3),
        (2 * math.log(3), 1, 1e-2),
        slow(1, 1, 1e-5),
        slow(1, 1, 1e-6),
        slow(0.5, 4, 1e-4),
        slow(-2, 1, 1e-4),
        slow(2 * math.log(3), 1, 1e-4),
        slow(3, 1, 1e-3),
    ],
)
def test_atom_is_within_tol(U, beta, tol):
    atom = qp.HubbardAtom(U, beta)
    solution = qp.solve(atom, tol=tol, engine="cross")
    error = distance(solution, atom.exact)
    assert solution.converged
    assert error <= tol
    assert solution.error_estimate <= tol
    assert_honest(solution, error)
    m = scales(2 ** (solution.R - 3), 8)
    for r in "dm":
        assert solution.chi[r](m) == pytest.approx(atom.exact.chi[r](m), abs=tol * beta)


@pytest.mark.slow
@pytest.mark.parametrize(("tol", "options"), [(1e-2, {}), (1e-3, {"R": 9, "max_bond": 100})])
def test_the_svd_engine_is_within_tol(tol, options):
    atom = qp.HubbardAtom(U=1, beta=1)
    solution = qp.solve(atom, tol=tol, engine="svd", **options)
    error = distance(solution, atom.exact)
    assert error <= tol
    assert_honest(solution, error)
    points = window_points(solution.R)
    exact = atom.exact.Gamma["d"](*points)
    assert abs(solution.Gamma["d"](*points) - exact).max() < tol * abs(exact).max()


@pytest.mark.parametrize("engine", ["cross", "svd", "dense"])
def test_without_interaction_the_result_is_exact(engine):
    atom = qp.HubbardAtom(U=0, beta=7)
    solution = qp.solve(atom, tol=1e-6, engine=engine)
    assert distance(solution, atom.exact) == solution.error_estimate == 0
    assert solution.chi["m"]([0, 1, -5]) == pytest.approx([7 / 4, 0, 0], abs=1e-8)


@pytest.mark.parametrize("R", [30, slow(40)])
def test_a_huge_box_does_no_harm(R):
    atom = qp.HubbardAtom(U=1, beta=1)
    solution = qp.solve(atom, tol=1e-2, R=R, engine="cross")
    error = distance(solution, atom.exact)
    assert error <= 1e-2
    assert_honest(solution, error)


@pytest.mark.parametrize(("U", "R"), [(0.1, 3), (1, 4), (1, 6), (-2.5, 4), (3, 4)])
def test_the_estimate_includes_the_error_of_a_fixed_box(U, R):
    atom = qp.HubbardAtom(U, beta=1)
    solution = qp.solve(atom, tol=1e-6, R=R, engine="dense")
    assert_honest(solution, distance(solution, atom.exact))


def test_the_dense_engine_chooses_its_box():
    atom = qp.HubbardAtom(U=1, beta=1)
    solution = qp.solve(atom, tol=3e-3, engine="dense")
    error = distance(solution, atom.exact)
    assert error <= 3e-3
    assert_honest(solution, error)


def assert_matches_the_paper_model(solution, tol):
    reference = Reference("siam_paper")
    assert reference.distance(solution) <= tol
    assert solution.sigma(np.arange(8)).imag == pytest.approx(PUBLISHED_SIGMA, abs=tol)
    assert solution.density == 1
    for r in "dm":
        assert reference.excess(f"chi_{r}", solution.chi[r](np.arange(4))) <= tol


def assert_crossing_symmetric(solution, tol):
    """Exchanging two legs of F changes its sign and mixes its spin components."""
    points = window_points(solution.R - 2)  # so that the exchanged points are in the window too
    n, n2, m = points
    F = solution.F
    d, magnetic = (F[r](n, n + m, n2 - n) for r in "dm")
    s, t = (F[r](n, n2, -n - n2 - m - 1) for r in "st")
    violations = [
        F["d"](*points) + (d + 3 * magnetic) / 2,
        F["m"](*points) + (d - magnetic) / 2,
        F["d"](*points) - (s + 3 * t) / 2,
        F["m"](*points) - (t - s) / 2,
        F["s"](*points) - F["s"](n, -n2 - m - 1, m),
        F["t"](*points) + F["t"](n, -n2 - m - 1, m),
    ]
    assert abs(np.array(violations)).max() <= tol * abs(vertex_values(solution, points)).max()


@pytest.mark.parametrize("engine", ["cones", "cross"])
def test_anderson_model(engine):
    paper_solution = qp.solve(PAPER_MODEL, tol=1e-3, engine=engine)
    assert_matches_the_paper_model(paper_solution, 1e-3)
    assert_crossing_symmetric(paper_solution, 1e-3)
    n = scales(2 ** (paper_solution.R - 1))
    assert np.array_equal(paper_solution.sigma(-1 - n), paper_solution.sigma(n).conj())


@pytest.mark.slow
def test_anderson_model_tightly():
    paper_solution = qp.solve(PAPER_MODEL, tol=1e-3, engine="cross")
    solution = qp.solve(PAPER_MODEL, tol=1e-4, engine="cross")
    assert_matches_the_paper_model(solution, 1e-4)
    assert_crossing_symmetric(solution, 1e-4)
    error = distance(paper_solution, solution)
    assert error <= 1e-3
    assert_honest(paper_solution, error)


@pytest.mark.parametrize(
    ("U", "beta", "tol"), [(-1, 3, 3e-2), slow(3, 10, 3e-2), slow(1, 1000, 1e-2)]
)
@pytest.mark.parametrize("engine", ["cross", "cross-alone"])
def test_anderson_model_against_cones(U, beta, tol, engine):
    model = qp.AndersonImpurity(U, beta, qp.FlatBand(V=2, D=10))
    solution = qp.solve(model, tol=tol, engine=engine)
    error = distance(solution, qp.solve(model, tol=tol / 30))
    assert error <= tol
    assert_honest(solution, error)


@pytest.mark.parametrize(
    ("model", "tol"),
    [
        (qp.HubbardAtom(U=0.5915, beta=4.46, density=1.3), 2.17e-4),
        (qp.HubbardAtom(U=0.5109, beta=4.94, density=0.54), 9.06e-4),
    ],
)
def test_a_slow_mode_that_the_residuals_hide(model, tol):
    solution, settled = (qp.solve(model, x, R=4, engine="dense") for x in (tol, 1e-9))
    assert distance(solution, settled) <= tol


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tol", "R"),
    [
        (qp.AndersonImpurity(-2.2, 1.01, qp.FlatBand(0.857, 0.874), 1.7227), 3.76e-2, None),
        (qp.AndersonImpurity(0.412, 4.52, qp.FlatBand(0.595, 4.05)), 6.1e-3, 7),
        (qp.HubbardAtom(U=0.7, beta=2, level=0.2), 3e-3, 10),
    ],
)
def test_a_slow_mode_beneath_the_noise_of_trains(model, tol, R):
    solution = qp.solve(model, tol, R=R, engine="cross-alone")
    assert distance(solution, qp.solve(model, tol / 10, R=solution.R, engine="cross-alone")) <= tol
