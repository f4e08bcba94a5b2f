"""A tensor knows its axes, and finds its own way into a file or into another engine."""

import h5py
import numpy as np
import pytest

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._engines import ENGINES
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Truncation
from tests.oracles.distance import all_points

ARRAY = np.random.default_rng(0).normal(size=(6, 6, 11))
UNEQUAL = DenseTensor.of(OF_VERTEX, ARRAY)


@pytest.mark.parametrize("name", ["cross", "svd", "dense"])
@pytest.mark.parametrize("R", [3, 5])
def test_unequal_axes_are_cut_or_filled_and_then_saved(name, R, tmp_path):
    engine, points = (
        ENGINES[name](Box(R), is_complex=False, max_bond=None),
        all_points(2 ** (R - 1)),
    )
    expected = 2 * np.pad(ARRAY, 20)[tuple(points + 20 + [[3], [3], [5]])] + 1
    tensor = engine.adopt(UNEQUAL, 2, Truncation("array", 1e-12), offset=1)
    assert tensor.axes == Box(R).axes(OF_VERTEX)
    assert tensor(points) == pytest.approx(expected, abs=1e-10)
    with h5py.File(tmp_path / "tensor.h5", "w") as file:
        tensor.write(file)
        assert np.array_equal(engine.tensor_type.read(file, tensor.axes)(points), tensor(points))


def test_a_grid_is_sampled_on_unequal_axes_and_a_train_is_not():
    dense, cross = (ENGINES[x](Box(3), is_complex=False, max_bond=None) for x in ("dense", "cross"))
    sampled = dense.sample(lambda *indices: UNEQUAL(np.array(indices)), UNEQUAL.axes)
    assert np.array_equal(sampled.array, ARRAY)
    with pytest.raises(ValueError, match="one size"):
        cross.sample(np.add, UNEQUAL.axes)
