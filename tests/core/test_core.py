"""The bindings: arrays go in and out whole, and errors arrive as Python exceptions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qttparquet import _core

NO_SEEDS = np.zeros((1, 0), np.int64)


@given(st.integers(0, 999), st.integers(1, 6), st.booleans())
def test_a_train_has_the_values_of_its_cores(seed, rank, is_complex):
    random = np.random.default_rng(seed)
    shapes = [(1, 2, rank), (rank, 2, rank), (rank, 2, 1)]
    cores = [random.normal(size=shape[::-1]).T * (1 + 2j if is_complex else 1) for shape in shapes]
    train = _core.Train(cores)
    expected = np.einsum("aib,bjc,ckd->ijk", *cores).ravel()
    assert train.evaluate(_core.Grid(1, 3), np.arange(8)[None]) == pytest.approx(expected)
    assert all(map(np.array_equal, train.cores(), cores))


@pytest.mark.parametrize("denoise", [False, True])
def test_a_complex_function_is_compressed(denoise):
    def wave(points):
        return np.exp(0.01j * points[0]) + 2 * np.exp(-0.003j * points[0])

    sweep = _core.CrossSweep(variables=1, bits=12)
    train = sweep(_core.Operand.of_function(wave, _core.Grid(1, 12), True), NO_SEEDS, 1e-11).train
    train = sweep(_core.Operand.of_train(train), NO_SEEDS, 1e-11, denoise=denoise).train
    points = np.arange(4096)[None]
    assert max(train.bond_dims) == 2
    assert train.evaluate(_core.Grid(1, 12), points) == pytest.approx(wave(points), abs=1e-10)


@pytest.mark.parametrize(
    ("function", "error", "match"),
    [
        (lambda points: 1 / 0, ZeroDivisionError, "division"),
        (lambda points: np.where(points[0] == 5, np.nan, 1), ValueError, r"returned nan at \(5\)"),
        (lambda points: np.ones(3), ValueError, "returned 3 values"),
        (lambda points: 1j * points[0], TypeError, "complex"),
    ],
)
def test_a_faulty_function(function, error, match):
    with pytest.raises(error, match=match):
        _core.CrossSweep(1, 4)(
            _core.Operand.of_function(function, _core.Grid(1, 4), False), NO_SEEDS, 0
        )
