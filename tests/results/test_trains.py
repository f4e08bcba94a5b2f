"""`train` gives the vertex of any solution as a quantics tensor train."""

import pytest

import qttparquet as qp
from tests.oracles.distance import window_points
from tests.oracles.reference import DOPED_MODEL

ATOM = qp.HubbardAtom(U=1, beta=1)


def error_of(train, vertex):
    """Over the whole box."""
    points = window_points(train.bits + 2)
    expected = vertex(*points)
    return abs(train(*(points + 2 ** (train.bits - 1))) - expected).max() / abs(expected).max()


@pytest.mark.parametrize(("name", "r"), [("F", "m"), ("Gamma", "d"), ("Phi", "s"), ("Lambda", "t")])
def test_those_of_cones_against_closed_forms(name, r):
    train = qp.solve(ATOM, 1e-6 if r == "t" else 1e-5).train(name, r, R=20, tol=1e-3)
    assert isinstance(train, qp.qtt.QTT)
    assert (train.bits, train.variables) == (20, 3)
    assert error_of(train, getattr(ATOM.exact, name)[r]) <= 1e-3


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (DOPED_MODEL, {}),
        (DOPED_MODEL, {"R": 4, "engine": "cross"}),
        (ATOM, {"engine": "dense"}),
        (qp.HubbardModel(1, 1, qp.SquareLattice(4)), {}),
    ],
    ids=["cones", "trains", "grids", "lattice"],
)
def test_by_default_it_has_the_box_and_the_tol_of_the_solution(model, options):
    solution = qp.solve(model, 1e-2, **options)
    train = solution.train("F", "d")
    assert train.bits == solution.R
    assert max(error_of(train, solution.F["d"]), train.error_estimate) <= 1e-2


@pytest.mark.parametrize(
    ("arguments", "match"),
    [
        (("Sigma", "d"), "vertex"),
        (("F", "x"), "channel"),
        (("F", "d", 5), "R must be an integer from 3 to 4"),
        (("F", "d", 4, 0), "tol"),
    ],
)
def test_bad_arguments(small_solution, arguments, match):
    with pytest.raises(ValueError, match=match):
        small_solution.train(*arguments)
