"""Exact operations and truncation, against dense arrays."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qttparquet import qtt
from tests.qtt.strategies import (
    LAYOUTS,
    frobenius_error,
    max_error,
    noise,
    random_cores,
    random_pair,
    trains,
    true_ranks,
)

METHODS = ["svd", "cross"]


@given(trains())
def test_values(pair):
    t, dense = pair
    assert max_error(t, dense) < 1e-13
    assert max_error(t(*np.indices(dense.shape, sparse=True)), dense) < 1e-13
    assert t(*[1] * t.variables) == pytest.approx(dense[(1,) * t.variables])
    assert t(*[[]] * t.variables).shape == (0,)
    assert t.dtype == dense.dtype
    assert max_error(pickle.loads(pickle.dumps(t)), dense) < 1e-13


@given(trains(), st.sampled_from(LAYOUTS))
def test_from_dense_finds_the_true_ranks(pair, layout):
    t = qtt.QTT.from_dense(pair.dense, layout=layout)
    assert max_error(t, pair.dense) < 1e-12
    assert t.bond_dims == true_ranks(t, pair.dense)


@given(trains(), st.sampled_from(LAYOUTS))
def test_layouts(pair, layout):
    t = pair.train.to_layout(layout)
    assert t.layout == layout
    assert max_error(t, pair.dense) < 1e-13


@given(trains(2))
def test_arithmetic(pairs):
    (a, x), (b, y) = pairs
    assert max_error(a + b, x + y) < 1e-13
    assert max_error(a - b, x - y) < 1e-13
    assert max_error(a * b, x * y) < 1e-13
    assert max_error(np.float64(2) * a / 4 + 1, x / 2 + 1) < 1e-13
    assert max_error(3 - (1 + 2j) * -a, 3 + (1 + 2j) * x) < 1e-13
    assert max_error(sum([a, b, a]), 2 * x + y) < 1e-13


@given(trains(), st.data())
def test_sums_and_norm(pair, data):
    t, dense = pair
    axes = tuple(data.draw(st.sets(st.integers(-t.variables, -1))))
    slack = 1e-13 * abs(dense).sum()
    partial = t.sum(axes)
    assert (partial if len(axes) == t.variables else partial.to_dense()) == pytest.approx(
        dense.sum(axes), abs=slack
    )
    assert t.sum() == pytest.approx(dense.sum(), abs=slack)
    assert t.norm() == pytest.approx(np.linalg.norm(dense), rel=1e-13)


@given(trains(), st.data())
def test_canonical_forms(pair, data):
    centre = data.draw(st.integers(0, len(pair.train.bond_dims)))
    t = pair.train.canonical(centre)
    assert max_error(t, pair.dense) < 1e-13
    for site, core in enumerate(t.cores):
        if site != centre:
            gram = np.einsum("asb,asc->bc" if site < centre else "bsa,csa->bc", core.conj(), core)
            assert gram == pytest.approx(np.eye(len(gram)), abs=1e-13)


@given(trains(3), st.sampled_from([1e-1, 1e-3, 1e-6]), st.sampled_from(METHODS))
def test_truncation_meets_tol_and_reports_its_error(pairs, tol, method):
    (a, x), (b, y), (c, z) = pairs
    t = (a + 1e-2 * b + 1e-5 * c).truncate(tol, method=method)
    error = (frobenius_error if method == "svd" else max_error)(t, x + 1e-2 * y + 1e-5 * z)
    assert error <= tol
    assert t.error_estimate == pytest.approx(error, rel=1e-3, abs=1e-13)


@pytest.mark.parametrize("is_complex", [False, True])
def test_one_cut_is_the_best_that_there_is(is_complex):
    matrix = noise(np.random.default_rng(1), (8, 8), is_complex)
    t = qtt.QTT([matrix[None], np.eye(8)[..., None]]).truncate(tol=0, max_bond=3)
    values = np.linalg.svd(matrix, compute_uv=False)
    assert t.error_estimate == pytest.approx(np.linalg.norm(values[3:]) / np.linalg.norm(values))


@pytest.mark.parametrize("method", METHODS)
def test_a_cap_that_bars_tol_is_reported(method):
    t, dense = random_pair(np.random.default_rng(2), 2, 5, "fused", 6)
    with pytest.warns(qtt.ToleranceWarning, match="max_bond = 3"):
        cut = t.truncate(1e-6, max_bond=3, method=method)
    assert max(cut.bond_dims) == 3
    error = (frobenius_error if method == "svd" else max_error)(cut, dense)
    assert cut.error_estimate == pytest.approx(error)


@given(trains(2), st.sampled_from(METHODS))
def test_zero_and_parallel_terms_add_no_rank(pairs, method):
    (a, x), (b, _) = pairs
    for t, factor in [
        (a + 0 * b, 1),
        (0 * b + a, 1),
        (a + 2 * a - 0.5j * a, 3 - 0.5j),
        (b + a - b, 1),
    ]:
        cut = t.truncate(1e-10, method=method)
        assert cut.bond_dims == true_ranks(a, x)
        assert max_error(cut, factor * x) < 1e-10


@given(trains(), st.sampled_from(METHODS))
def test_nothing_truncates_to_rank_one(pair, method):
    for t in (pair.train - pair.train, 0 * pair.train):
        cut = t.truncate(method=method)
        assert set(cut.bond_dims) <= {1}
        assert abs(cut.to_dense()).max() <= 1e-14 * abs(pair.dense).max()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("bits", [4, 60])
def test_the_norm_of_a_small_difference(layout, is_complex, bits):
    a = qtt.QTT(random_cores(np.random.default_rng(3), 3, bits, layout, 6, is_complex), 3, layout)
    assert (a - a * (1 + 1e-10)).norm() == pytest.approx(1e-10 * a.norm(), rel=1e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("value", [1.0, 1e-200, 1e200])
def test_nothing_overflows_at_three_times_sixty_bits(layout, value):
    t = qtt.interpolate(lambda x, y, z: np.full(x.shape, value), 60, 3, layout=layout)
    assert t.norm() == pytest.approx(value * 2.0**90, rel=1e-12, abs=0)
    assert t.sum() == pytest.approx(value * 2.0**180, rel=1e-12, abs=0)
    for method in METHODS:
        cut = (t + t).truncate(method=method)
        assert set(cut.bond_dims) == {1}
        assert cut(2**60 - 1, 0, 2**59) == pytest.approx(2 * value, rel=1e-12, abs=0)
    with pytest.raises(ValueError, match="limit"):
        t.to_dense()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_point_survives_on_a_huge_background(layout):
    point = (123456789, 2**49 + 5, 987654321987)
    spike = qtt.interpolate(
        lambda *x: (point == np.array(x).T).all(axis=1), 50, 3, layout=layout, seeds=[point]
    )
    other = "interleaved" if layout == "fused" else "fused"
    t = ((spike + 1) * (1 + spike)).to_layout(other).truncate(1e-8, method="cross")
    assert max(t.bond_dims) == 2
    assert t(*np.array([point, np.add(point, 1)]).T) == pytest.approx([4, 1])


def test_a_product_of_high_ranks_stays_small():
    x = np.arange(2**20)
    a = qtt.interpolate(lambda x: np.cos(x * x * 1e-9), 20, tol=1e-11)
    bloated = sum([a] * 4)
    assert max(bloated.bond_dims) > 64
    square = bloated * bloated
    assert max(square.bond_dims) < 100
    assert max_error(square, 16 * np.cos(x * x * 1e-9) ** 2) < 1e-10
