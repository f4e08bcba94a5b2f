"""On one box, every engine gives the same solution."""

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.distance import all_points, distance, vertex_values, window_points
from tests.oracles.naive import NaiveSolution
from tests.oracles.reference import PAPER_MODEL

ATOM = qp.HubbardAtom(U=1, beta=1)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(
    ("model", "irreducible", "naive_options"),
    [
        (ATOM, "exact", {"irreducible": ATOM.exact.Lambda}),
        (ATOM, "parquet", {}),
        (PAPER_MODEL, None, {"delta": lambda nu: -0.4j * np.arctan(10 / nu)}),
    ],
)
def test_dense_equals_the_naive_solver(model, irreducible, naive_options, boundary):
    solution = qp.solve(
        model, tol=1e-12, R=3, engine="dense", irreducible=irreducible, boundary=boundary
    )
    naive = NaiveSolution(model.U, model.beta, 3, periodic=boundary == "periodic", **naive_options)
    assert distance(solution, naive, all_points(4)) < 1e-10


@pytest.mark.parametrize("model", [ATOM, PAPER_MODEL], ids=["atom", "anderson"])
@pytest.mark.parametrize(
    ("engine", "R", "boundary"),
    [
        ("cross", 4, "periodic"),
        ("cross", 4, "open"),
        slow("cross", 5, "periodic"),
        slow("cross", 6, "periodic"),
        ("svd", 3, "periodic"),
        ("svd", 3, "open"),
        slow("svd", 4, "periodic"),
    ],
)
def test_trains_equal_dense(model, engine, R, boundary):
    trains = qp.solve(model, tol=1e-8, R=R, boundary=boundary, engine=engine)
    dense = qp.solve(model, tol=1e-11, R=R, boundary=boundary, engine="dense")
    assert distance(trains, dense) < 1e-8
    assert distance(trains, dense, all_points(2 ** (R - 1))) < 1e-7
    for r in "dm":
        assert trains.chi[r]([0, 1, -2]) == pytest.approx(dense.chi[r]([0, 1, -2]), abs=1e-7)


@pytest.mark.parametrize(("engine", "R"), [("cross", 9), ("svd", 3), ("dense", 4)])
def test_results_repeat_bit_for_bit_with_any_threads(engine, R):
    runs = [qp.solve(ATOM, tol=1e-2, R=R, engine=engine, threads=threads) for threads in (2, 1, 5)]
    points, n = window_points(R), np.arange(-4, 4)
    for run in runs[1:]:
        assert run.history == runs[0].history
        assert np.array_equal(vertex_values(run, points), vertex_values(runs[0], points))
        assert np.array_equal(run.sigma(n), runs[0].sigma(n))


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_energy_does_not_matter(unit, small_solution):
    model = qp.AndersonImpurity(unit, 10 / unit, qp.FlatBand(2 * unit, 10 * unit))
    solution = qp.solve(model, tol=1e-3, R=4, engine="cross")
    points = all_points(2)
    assert vertex_values(solution, points) / unit == pytest.approx(
        vertex_values(small_solution, points), abs=1e-3
    )
    assert solution.chi["m"](0) * unit == pytest.approx(small_solution.chi["m"](0), abs=1e-3)


def test_the_solver_takes_only_lambda_from_the_closed_forms(monkeypatch):
    """With the bare interaction put in the place of Λ, the parquet approximation comes out."""
    bare = {"d": 1.0, "m": -1.0, "s": 2.0, "t": 0.0}
    closed_forms = type(ATOM.exact)
    monkeypatch.setattr(closed_forms, "_lambda", lambda _, r, n, n2, m: np.full(n.shape, bare[r]))
    for name in ("_sigma", "_green", "_chi", "_full", "_gamma", "_phi"):
        monkeypatch.setattr(closed_forms, name, None)
    assert distance(qp.solve(ATOM, tol=1e-8, R=3, engine="cross"), NaiveSolution(1, 1, 3)) < 1e-8
