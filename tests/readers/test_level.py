"""A level that is counted from half filling, against exact diagonalisation."""

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.analysis.writers import both_signs
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import BETA, BOTH, archive, assert_is, noise, put_operator, weiss

MODELS = [(2, -0.6), (2, -1), (0.3, 0.2), (6, -3), (6, -5.5), (6, 0.5), (-2, 0.8)]
each_model = pytest.mark.parametrize(("U", "level"), MODELS)


def exact(U, level):
    return Diagonalised(U, BETA, level, DOPED_BATH.energies, DOPED_BATH.hoppings)


def run(tmp_path, U, level, stated, scatter=0.0, has_green=True, **numbers):
    functions = {"G0_iw": weiss(BOTH, level=stated)}
    if has_green:
        functions["G_iw"] = both_signs(exact(U, level).green(np.arange(200)) + noise(scatter, 200))
    with h5py.File(archive(tmp_path / "a.h5", functions), "r+") as file:
        file.update(numbers)
    return tmp_path / "a.h5"


@each_model
@pytest.mark.parametrize("scatter", [0, 1e-5])
@pytest.mark.parametrize("shift", [0, 0.5])
def test_g_tells_from_where_the_level_counts(tmp_path, U, level, shift, scatter):
    path = run(tmp_path, U, level, level + shift * U, scatter, **{"params/U": U})
    assert_is(qp.read_bath(path), level=level)


@each_model
def test_without_u_a_right_level_is_kept(tmp_path, U, level):
    assert_is(qp.read_bath(run(tmp_path, U, level, level, 1e-4)), level=level)


@pytest.mark.parametrize(("U", "level"), [(2, -0.6), (2, -1), (6, -3), (-2, 0.8)])
def test_without_u_a_shifted_level_is_withheld(tmp_path, U, level):
    with pytest.warns(RuntimeWarning, match="counted from half filling, and the file lacks U"):
        assert_is(qp.read_bath(run(tmp_path, U, level, level + U / 2)))


def test_a_level_that_fits_neither_is_withheld(tmp_path):
    with pytest.warns(RuntimeWarning, match=r"G calls for -0\.6\d* at U = 2"):
        assert_is(qp.read_bath(run(tmp_path, 2, -0.6, -1.6, **{"params/U": 2})))


@each_model
@pytest.mark.parametrize("spins", [1, 2])
def test_the_density_checks_the_level(tmp_path, U, level, spins):
    numbers = {"params/U": U, "density": exact(U, level).density * spins / 2}
    assert_is(qp.read_bath(run(tmp_path, U, level, level, 0, False, **numbers)), level=level)
    if level == -U / 2 and spins == 2:
        with pytest.warns(RuntimeWarning, match="cannot give the file's density"):
            assert_is(qp.read_bath(run(tmp_path, U, level, 0, 0, False, **numbers)))


def test_quadratic_terms_far_from_the_function(tmp_path):
    path = archive(tmp_path / "a.h5", {"results/G0_iw": weiss(BOTH, level=0.4)})
    with h5py.File(path, "r+") as file:
        put_operator(file, "model/H", {(1, 2, -2, -1): 2, (1, -1): -1, (2, -2): -1})
    with pytest.warns(RuntimeWarning, match="'model/H', elsewhere in the archive"):
        assert_is(qp.read_bath(path))
