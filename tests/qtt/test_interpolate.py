"""Cross interpolation, above all of the functions that defeat a local search."""

import numpy as np
import pytest
from hypothesis import given

from qttparquet import qtt
from tests.qtt.strategies import LAYOUTS, max_error, trains, true_ranks

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


def dense(f, bits, variables):
    return f(*np.indices((2**bits,) * variables))


def lorentzian(x, y):
    return 1 / (1 + ((x - 300) / 40) ** 2 + ((y - x) / 25) ** 2 + 0.3j * y / 1024)


@given(pair=trains())
def test_a_train_is_recovered(layout, pair):
    t = qtt.interpolate(
        lambda *x: pair.dense[x], pair.train.bits, pair.train.variables, 1e-11, layout
    )
    assert max_error(t, pair.dense) < 1e-11
    assert t.bond_dims == true_ranks(t, pair.dense)
    assert t.dtype == pair.dense.dtype


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-11])
def test_tol_holds_everywhere_and_the_estimate_is_honest(layout, tol):
    t = qtt.interpolate(lorentzian, 10, 2, tol, layout)
    error = max_error(t, dense(lorentzian, 10, 2))
    assert error <= tol
    assert error <= t.error_estimate <= 2 * error


def test_few_values_are_needed(layout):
    counts = []

    def f(x, y, z):
        counts.append(len(x))
        return np.exp(-(x + 2.0 * y) / 2**40) * np.cos(z / 2**37)

    t = qtt.interpolate(f, 40, 3, layout=layout)
    assert sum(counts) < 500_000
    points = np.random.default_rng(0).integers(2**40, size=(3, 500))
    assert max_error(t(*points), f(*points)) < 1e-8


@pytest.mark.parametrize("bits", [1, 6, 18])
def test_zero_at_the_origin(layout, bits):
    t = qtt.interpolate(lambda x: x, bits, layout=layout)
    assert max_error(t, np.arange(2**bits)) < 1e-13
    assert max(t.bond_dims, default=2) == 2


@pytest.mark.parametrize("bits", [3, 12])
def test_zero_everywhere(layout, bits):
    t = qtt.interpolate(lambda x, y, z: 0 * x, bits, 3, layout=layout)
    assert set(t.bond_dims) == {1}
    assert t.norm() == t.error_estimate == 0


@pytest.mark.parametrize(("variables", "width"), [(1, 2e-6), (2, 2e-4), (3, 1e-3)])
def test_a_gaussian_that_underflows_almost_everywhere(layout, variables, width):
    centre = np.array([0.3137, 0.7712, 0.1289])[:variables, None] * 2**24

    def f(*x):
        return np.exp(-(((np.array(x) - centre) / (width * 2**24)) ** 2).sum(axis=0))

    t = qtt.interpolate(f, 24, variables, 1e-4, layout)
    offsets = np.random.default_rng(0).normal(size=(variables, 3000)) * 1.5 * width * 2**24
    points = (centre + offsets).astype(int)
    assert abs(t(*points) - f(*points)).max() < 1e-4


@pytest.mark.parametrize("tol", [1e-8, 1e-14, 0])
def test_pivots_of_the_size_of_round_off(layout, tol):
    t = qtt.interpolate(lambda x: np.sin(10 * x / 64), 6, tol=tol, layout=layout)
    assert max_error(t, np.sin(10 * np.arange(64) / 64)) < 1e-14
    assert max(t.bond_dims) == 2


def test_noise_below_which_tol_lies_is_reported_and_not_resolved(layout):
    with pytest.warns(qtt.ToleranceWarning, match="round-off"):
        t = qtt.interpolate(lambda x, y: np.sin(1e-4 * x + 2e-4 * y), 30, 2, 1e-14, layout)
    assert max(t.bond_dims) < 10
    assert t(10**9, 10**8) == pytest.approx(np.sin(1.2e5), abs=1e-8)


def test_deltas_on_planes(layout):
    def f(x, y, z):
        return 1.0 + (x == y + 1234) + 2 * (z == 77777) - 3 * (x + y + z == 999_999)

    seeds = [(5234, 4000, 9), (3, 500_000, 77777), (300_000, 400_000, 299_999)]
    t = qtt.interpolate(f, 20, 3, layout=layout, seeds=seeds)
    u, v = (2 ** np.random.default_rng(0).uniform(0, 18.9, (2, 2000))).astype(int)
    for points in [(u + 1234, u, v), (u, v, 77777 + 0 * u), (u, v, 999_999 - u - v), (u, v, u)]:
        assert t(*points) == pytest.approx(f(*points), abs=1e-7)
    assert t.sum() - 2.0**60 == pytest.approx(
        (2**20 - 1234) * 2**20 + 2 * 2**40 - 3 * 500_000 * 1_000_001, rel=1e-6
    )


def test_two_peaks_far_apart(layout):
    peaks = [(1000, 2**24 - 3000), (2**24 - 5000, 700)]

    def f(x, y):
        return sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 50) for a, b in peaks)

    t = qtt.interpolate(f, 24, 2, layout=layout, seeds=peaks)
    x, y = np.indices((80, 80)) - 40
    for a, b in peaks:
        assert abs(t(a + x, b + y) - f(a + x, b + y)).max() < 1e-8


def test_the_estimate_sees_what_the_pivots_do_not(layout):
    """At rank 1 the train is exact on its own cross, and wrong on the diagonal."""
    with pytest.warns(qtt.ToleranceWarning, match="max_bond = 1"):
        t = qtt.interpolate(lambda x, y: 1.0 + (x == y), 30, 2, layout=layout, max_bond=1)
    assert t.error_estimate >= 0.4


@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e-250])
def test_scale_changes_nothing(layout, scale):
    def f(x, y):
        return 1 / (1 + ((x - 511.5) / 30) ** 2 + ((y - 511.5) / 30) ** 2)

    plain = qtt.interpolate(f, 10, 2, 1e-7, layout)
    scaled = qtt.interpolate(lambda x, y: scale * f(x, y), 10, 2, 1e-7, layout)
    assert scaled.bond_dims == plain.bond_dims
    assert max_error(scaled / scale, plain.to_dense()) < 1e-12
    for method in ("svd", "cross"):
        assert (
            scaled.truncate(1e-4, method=method).bond_dims
            == plain.truncate(1e-4, method=method).bond_dims
        )


def test_a_function_that_is_complex_only_somewhere(layout):
    def f(x):
        x -= 3  # writing to the argument is allowed
        return np.emath.sqrt(x)

    assert max_error(qtt.interpolate(f, 12, layout=layout), f(np.arange(4096))) < 1e-8
