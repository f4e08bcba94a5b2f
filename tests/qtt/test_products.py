"""Matrix, elementwise and operator products by every method, against dense arrays."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qttparquet import qtt
from tests.qtt.strategies import (
    LAYOUTS,
    by_definition,
    frobenius_error,
    max_error,
    noise,
    random_cores,
    random_pair,
    trains,
    true_ranks,
)

SVD_METHODS = ["fit", "zipup", "naive"]
METHODS = [*SVD_METHODS, "cross"]
ROUND_OFF = 1e-8
"""In an error of 1e-7. The naive method knows its error, and so has no margin."""


def error(method, found, expected):
    return (max_error if method == "cross" else frobenius_error)(found, expected)


def dense_matmul(x, y):
    return np.einsum("xk...,ky...->xy...", x, y)


@pytest.mark.parametrize("method", METHODS)
@given(pairs=trains(2, fewest_variables=2), tol=st.sampled_from([1e-1, 1e-3, 1e-11]))
def test_matmul(method, pairs, tol):
    (a, x), (b, y) = pairs
    assert error(method, qtt.matmul(a, b, tol, method=method), dense_matmul(x, y)) <= tol


@pytest.mark.parametrize("method", METHODS)
@given(pairs=trains(2), tol=st.sampled_from([1e-1, 1e-3, 1e-11]))
def test_multiply(method, pairs, tol):
    (a, x), (b, y) = pairs
    assert error(method, qtt.multiply(a, b, tol, method=method), x * y) <= tol


@pytest.mark.parametrize("method", SVD_METHODS)
@given(
    seed=st.integers(0, 999),
    variables=st.integers(1, 2),
    layout=st.sampled_from(LAYOUTS),
    is_complex=st.booleans(),
)
def test_operators(method, seed, variables, layout, is_complex):
    random, bits = np.random.default_rng(seed), 4 // variables
    x, y = (noise(random, (2**bits,) * 2 * variables, kind) for kind in (is_complex, False))
    a, b = (qtt.MPO.from_dense(array, layout=layout) for array in (x, y))
    t, z = random_pair(random, variables, bits, layout, 3, seed % 2)
    assert max_error(a, x) < 1e-13
    assert (
        max_error(qtt.contract(a, t, 1e-12, method=method), np.tensordot(x, z, variables)) < 1e-11
    )
    assert (
        max_error(qtt.contract(a, b, 1e-12, method=method), np.tensordot(x, y, variables)) < 1e-11
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("tol", [1e-3, 1e-7])
def test_smooth_factors_get_low_ranks_and_an_honest_estimate(method, layout, tol):
    n = np.arange(512)
    x = 1 / (1 + (n[:, None] - n) ** 2 / 200 + 0.01j * n)
    y = np.exp(-((n[:, None] + n - 400) ** 2) / 3e4)
    a, b = (qtt.QTT.from_dense(array, 1e-9, layout=layout) for array in (x, y))
    product, exact = qtt.matmul(a, b, tol, method=method), a.to_dense() @ b.to_dense()
    found = error(method, product, exact)
    assert found <= tol
    assert (1 - ROUND_OFF) * found <= product.error_estimate <= 3 * found
    assert max(product.bond_dims) <= max(
        qtt.QTT.from_dense(exact, tol / 100, layout=layout).bond_dims
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_rank_grows_far_beyond_that_of_the_factors(method, is_complex):
    random = np.random.default_rng(4)
    a, b = (qtt.QTT(random_cores(random, 2, 9, "fused", 11, is_complex)) for _ in range(2))
    product = qtt.matmul(a, b, 1e-10, method=method)
    assert max(product.bond_dims) == 121
    assert error(method, product, a.to_dense() @ b.to_dense()) < 1e-10


def in_a_wild_gauge(cores, random):
    for i in range(len(cores) - 1):
        size = cores[i].shape[2]
        gauge = np.linalg.qr(random.normal(size=(size, size)))[0] * np.logspace(-2, 2, size)
        cores[i] = cores[i] @ gauge
        cores[i + 1] = np.tensordot(np.linalg.inv(gauge), cores[i + 1], 1)
    return cores


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(3))
def test_the_cap_is_the_true_rank(method, layout, seed):
    """The factors have high ranks and no canonical form, and their product a low rank."""
    random = np.random.default_rng(seed)
    x = np.eye(32) + 0.1 * random.normal(size=(32, 32))
    t, expected = random_pair(random, 2, 5, layout, 3, is_complex=True)
    a, b = (
        qtt.QTT(in_a_wild_gauge(qtt.QTT.from_dense(array, layout=layout).cores, random), 2, layout)
        for array in (x, np.linalg.solve(x, expected))
    )
    product = qtt.matmul(a, b, 1e-8, max(true_ranks(t, expected)), method)
    assert error(method, product, expected) < 1e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_bond", [None, 12])
def test_a_sharply_peaked_product(method, max_bond):
    """The factors overlap only in one peak, which a zip-up takes for a negligible part of each."""
    random, n = np.random.default_rng(5), np.arange(2**14)
    peak = np.exp(-(((n - 9001) / 6) ** 2))
    rough = by_definition(random_cores(random, 1, 14, "fused", 20, False), 1)
    x, y = (1e-2 * peak + rough * (n % 2 == parity) * (abs(n - 9001) > 99) for parity in (0, 1))
    a, b = qtt.QTT.from_dense(x), qtt.QTT.from_dense(y)
    if method == "zipup" and max_bond:
        with pytest.warns(qtt.ToleranceWarning):
            product = qtt.multiply(a, b, 1e-6, max_bond, method)
        assert product.error_estimate >= error(method, product, x * y)
    else:
        assert error(method, qtt.multiply(a, b, 1e-6, max_bond, method), x * y) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_a_cap_that_bars_tol_is_reported(method):
    random = np.random.default_rng(6)
    (a, x), (b, y) = (random_pair(random, 2, 8, "interleaved", 5) for _ in range(2))
    with pytest.warns(qtt.ToleranceWarning, match="max_bond = 12"):
        product = qtt.matmul(a, b, max_bond=12, method=method)
    found = error(method, product, x @ y)
    assert max(product.bond_dims) == 12
    assert (1 - ROUND_OFF) * found <= product.error_estimate <= 2 * found


@pytest.mark.parametrize("method", METHODS)
def test_a_product_that_vanishes(method):
    random, n = np.random.default_rng(7), np.arange(2**10)
    a, b = (qtt.QTT.from_dense(random.normal(size=n.size) * (n % 3 == k)) for k in (0, 1))
    assert set(qtt.multiply(a, 0 * b, method=method).bond_dims) == {1}
    with warnings.catch_warnings():  # no error is small beside round-off
        warnings.simplefilter("ignore", qtt.ToleranceWarning)
        assert abs(qtt.multiply(a, b, method=method).to_dense()).max() < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_three_times_sixty_bits(method, layout):
    def wave(x, y, z):
        return np.exp(2j * np.pi * ((x - y) / 2**60)) * (1 + z / 2**60)

    a = qtt.interpolate(wave, 60, 3, 1e-12, layout)
    x, y, z = np.random.default_rng(8).integers(2**60, size=(3, 50))
    expected = 2.0**60 * wave(x, y, z) * (1 + z / 2**60)
    assert max_error(qtt.matmul(a, a, method=method)(x, y, z), expected) < 1e-8
