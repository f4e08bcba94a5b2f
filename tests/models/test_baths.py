"""Baths in closed form, as functions and as tables."""

import cmath

import numpy as np
import pytest
from scipy.integrate import quad

import qttparquet as qp
from tests.oracles.distance import distance, scales
from tests.oracles.reference import DOPED_BATH


def frequencies(n, beta):
    return (2 * np.asarray(n) + 1) * np.pi / beta


@pytest.mark.parametrize("nu", [0.3, -4.0])
@pytest.mark.parametrize(
    ("bath", "states"),
    [
        (qp.FlatBand(2, 3), lambda e: 1 / 6),
        (qp.SemicircularBand(2, 3), lambda e: 2 * np.sqrt(9 - e * e) / (9 * np.pi)),
    ],
)
def test_a_band_is_the_integral_over_its_states(bath, states, nu):
    expected = quad(lambda e: 4 * states(e) / (1j * nu - e), -3, 3, complex_func=True)[0]
    assert bath(nu) == pytest.approx(expected, abs=1e-8)


def test_the_wide_band_is_the_limit_of_the_flat_one():
    nu = np.array([-2, 0.1])
    assert qp.WideBand(0.7)(nu) == pytest.approx(qp.FlatBand(np.sqrt(1.4e9 / np.pi), 1e9)(nu))


@pytest.mark.parametrize("beta", [4, 1e6])
@pytest.mark.parametrize(
    ("function", "bath"),
    [
        (lambda nu: 0.36 / (1j * nu + 0.7) + 0.25 / (1j * nu - 0.4), DOPED_BATH),
        (lambda nu: -0.5j, qp.WideBand(0.5)),
        # One number at a time, for positive ν alone, and with cancellation at large ν.
        (lambda nu: 2 * (1j * nu - cmath.sqrt(-(nu**2) - 1)), qp.SemicircularBand(1, 1)),
    ],
)
def test_a_function_is_as_good_as_its_closed_form(function, bath, beta):
    found, expected = (
        qp.solve(qp.AndersonImpurity(0, beta, x, 0.1), R=40, engine="cross")
        for x in (function, bath)
    )
    n = scales(2**39, 200)
    assert found.green(n) == pytest.approx(expected.green(n), rel=1e-11, abs=0)


def test_a_function_that_changes_later_does_not_change_the_model():
    width = [1.0]
    model = qp.AndersonImpurity(1, 2, lambda nu: -1j * width[0])
    width[0] = 5.0
    fixed = qp.AndersonImpurity(1, 2, qp.WideBand(1))
    assert distance(*(qp.solve(x, R=3, engine="dense") for x in (model, fixed))) < 1e-12


@pytest.mark.parametrize(
    ("bath", "count", "noise", "allowed"),
    [
        (DOPED_BATH, 200, 0, 1e-11),
        (DOPED_BATH, 16, 0, 1e-6),
        (DOPED_BATH, 500, 1e-5, 1e-2),
        (qp.FlatBand(2, 10), 60, 0, 1e-4),
        (lambda nu: DOPED_BATH(nu) + 0.3, 100, 0, 1e-7),
    ],
)
def test_a_table_is_continued_by_its_tail(bath, count, noise, allowed):
    errors = noise * np.random.default_rng(0).normal(size=(count, 2)) @ [1, 1j]
    table = qp.TabulatedBath(4, bath(frequencies(range(count), 4)) + errors)
    nu = frequencies(scales(2**30, 200), 4)
    nu = nu[abs(nu) > frequencies(count, 4)]
    assert table(nu) == pytest.approx(bath(nu), rel=3 * allowed, abs=0)


def test_a_table_that_ends_inside_the_band_is_refused():
    with pytest.raises(ValueError, match="too short for a tail"):
        qp.TabulatedBath(1000, qp.FlatBand(2, 10)(frequencies(range(1000), 1000)))


def test_a_table_has_its_own_frequencies_alone():
    table = qp.TabulatedBath(4, DOPED_BATH(frequencies(range(50), 4)))
    with pytest.raises(ValueError, match="no Matsubara frequency"):
        table(1.0)
    with pytest.raises(ValueError, match="another β: 4, but the model has beta = 4.001"):
        qp.AndersonImpurity(1, 4.001, table)
