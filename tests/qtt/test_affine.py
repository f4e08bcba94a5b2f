"""Affine maps, against indexing a dense array."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from qttparquet import qtt
from tests.qtt.strategies import LAYOUTS, max_error, random_pair

BOUNDARIES = ["periodic", "open"]
TRANSVERSE = [[1, 0, 0], [1, 0, 1], [-1, 1, 0]]
PAIRING_TRANSVERSE = [[1, 0, 0], [0, -1, -1], [-1, 1, 0]]


def dense_affine(dense, A, b, boundary):
    size, A = len(dense), np.array(A, dtype=object)
    x = np.indices((size,) * A.shape[1]).astype(object)
    y = (np.tensordot(A, x, 1).T + np.array(b, dtype=object)).T
    inside = ((y >= 0) & (y < size)).all(axis=0) | (boundary == "periodic")
    return dense[tuple((y % size).astype(int))] * inside


@st.composite
def maps(draw, rows=None):
    rows, columns = rows or draw(st.integers(1, 3)), draw(st.integers(1, 3))
    return (
        draw(arrays(int, (rows, columns), elements=st.integers(-3, 3), fill=st.nothing())),
        draw(arrays(int, rows, elements=st.integers(-20, 20), fill=st.nothing())),
    )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
@given(mapping=maps(), bits=st.integers(1, 4), is_complex=st.booleans())
def test_any_map(layout, boundary, mapping, bits, is_complex):
    A, b = mapping
    t, dense = random_pair(np.random.default_rng(0), len(b), bits, layout, 2, is_complex)
    expected = dense_affine(dense, A, b, boundary)
    assert max_error(t.affine(A, b, boundary), expected) < 1e-13
    mpo = qtt.MPO.affine(A, b, bits, boundary, layout)
    assert max_error(qtt.contract(mpo, t, tol=0), expected) < 1e-12
    if bits < 4:
        assert max_error(np.tensordot(mpo.to_dense(), dense, len(b)), expected) < 1e-13


@pytest.mark.parametrize("layout", LAYOUTS)
@given(data=st.data())
def test_operators_compose(layout, data):
    inner = data.draw(maps())
    outer = data.draw(maps(rows=inner[0].shape[1]))
    a, b = (qtt.MPO.affine(*mapping, 2, layout=layout) for mapping in (outer, inner))
    both = qtt.MPO.affine(inner[0] @ outer[0], inner[0] @ outer[1] + inner[1], 2, layout=layout)
    product = qtt.contract(a, b, 1e-12)
    assert max_error(product, both.to_dense()) < 1e-11
    t, dense = random_pair(np.random.default_rng(1), len(inner[1]), 2, layout, 2)
    assert (
        max_error(qtt.contract(product, t), np.tensordot(both.to_dense(), dense, t.variables))
        < 1e-7
    )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("A", "b"),
    [
        ([[1, 1], [-1, 1]], (-32, 32)),
        ([[1, 1], [-1, 1]], (-100, 64)),
        ([[1, 0], [0, -1]], (0, 63 + 64 * 5)),
        ([[1, 0], [0, 1]], (-(2**80) - 3, 2**63)),
        ([[100, -37], [0, 0]], (-1000, 5)),
    ],
)
def test_negative_and_oversized_shifts(layout, boundary, A, b):
    t, dense = random_pair(np.random.default_rng(2), 2, 6, layout, 2)
    assert max_error(t.affine(A, b, boundary), dense_affine(dense, A, b, boundary)) < 1e-13


def test_the_table_of_the_papers_appendix():
    # (outgoing carry, y, x, incoming carry), with carries numbered from 1 and digits as two bits
    plain = {(1, "00", "00", 1), (1, "11", "10", 1), (2, "01", "01", 1), (1, "10", "11", 1)}
    carried = {(2, "01", "00", 2), (1, "10", "10", 2), (2, "00", "01", 2), (2, "11", "11", 2)}
    first = {entry for entry in plain | carried if entry[0] == 1}
    cores = qtt.MPO.affine([[1, 0], [1, -1]], [0, 0], bits=5, boundary="open").cores
    for core, expected in zip(cores, [first, *[plain | carried] * 3, plain], strict=True):
        assert set(np.unique(core)) == {0, 1}
        assert {
            (a + 1, f"{y:02b}", f"{x:02b}", b + 1) for a, x, y, b in np.argwhere(core)
        } == expected


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("bits", [4, 9, 60])
def test_the_bonds_of_the_channel_maps(boundary, layout, bits):
    half = 2 ** (bits - 1)
    for A, b, most in [
        (TRANSVERSE, (0, -half, half), 9),
        (PAIRING_TRANSVERSE, (0, 3 * half - 1, half), 15),
    ]:
        assert max(qtt.MPO.affine(A, b, bits, boundary, layout).bond_dims) <= most


def test_sixty_two_bits():
    t = qtt.interpolate(lambda x: x / 2**62, 62)
    assert t.affine([[1, -1]], [2**61], "open")([2**61, 0], [2**60, 2**62 - 1]) == pytest.approx(
        [0.75, 0]
    )
