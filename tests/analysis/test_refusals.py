"""Input that is wrong gets an error that names the cause."""

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.analysis import writers
from tests.oracles.diagonalisation import Diagonalised


def read(small, values=None, **options):
    known = {"green": small.green, "U": small.U, "beta": small.beta}
    return qp.read_vertex(small.values if values is None else values, **known | options)


@pytest.mark.parametrize(("power", "words"), [(1, "β"), (-1, "1/β"), (-2, "1/β²")])
def test_a_wrong_factor(small, power, words):
    with pytest.raises(ValueError, match=f"G2 is {words} times"):
        read(small, small.values * small.beta**power)
    n, n2, m = small.points
    green = small.exact.green(np.arange(-8, 8))
    chi = small.values - small.beta * (m == 0) * green[n + 8] * green[n2 + 8]
    with pytest.raises(ValueError, match=f"χ times {words};"):
        read(small, chi * small.beta**power)


@pytest.mark.parametrize(("beta", "level"), [(2.5, -0.6), (3.1, -0.3)])
def test_a_green_function_of_another_model_or_beta(small, beta, level, tmp_path):
    n = np.arange(100)
    green = Diagonalised(small.U, beta, level, [-0.4], [0.6]).green(n)
    np.savetxt(tmp_path / "gm_wim", np.c_[(2 * n + 1) * np.pi / beta, green.real, green.imag])
    path = writers.table(tmp_path / "vert_chi", small.points, small.values)
    with pytest.raises(ValueError, match="another β or model"):
        qp.read_vertex(path, green=tmp_path / "gm_wim", U=small.U)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"U": None}, "give it with U="),
        ({"green": None}, "give it with green="),
        ({"beta": None}, "give it with beta="),
        ({"green": np.full(50, 1j)}, "must fall as 1/iν"),
        ({"format": "trics"}, "did you mean 'triqs'"),
    ],
)
def test_what_is_missing(small, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(small, **options)


def test_numbers_that_contradict_the_file():
    path = "tests/data/g2/w2dyn_g4iw.hdf5"
    with pytest.raises(ValueError, match="U differs"):
        qp.read_vertex(path, U=3)
    with pytest.raises(ValueError, match="beta differs"):
        qp.read_vertex(path, beta=5)
    with pytest.raises(ValueError, match="looks like 'w2dynamics'"):
        qp.read_vertex(path, "triqs")
    with pytest.raises(ValueError, match="no g4iw"):
        qp.read_vertex("tests/data/g2/1p-data.hdf5")


def test_a_wrong_U_is_warned_of(small):
    with pytest.warns(RuntimeWarning) as caught:
        read(small, U=2)
    assert any("and not to U = 2" in str(x.message) for x in caught)


def test_values_without_any_symmetry(small):
    with pytest.raises(ValueError, match="no reading"):
        read(small, np.random.default_rng(0).normal(size=small.values.shape))


def test_gaps_and_missing_components(small):
    with pytest.raises(ValueError, match="only ↑↓ was computed"):
        read(small, (0 * small.values[0], small.values[1]))
    values = small.values.copy()
    values[0, 3, 3, 6] = np.nan
    with pytest.raises(ValueError, match="not finite at the bosonic index 3"):
        read(small, values)


def test_a_magnetic_field(small, tmp_path):
    up_up, up_down = small.values
    blocks = {"up_up": 1.02 * up_up, "dn_dn": 0.98 * up_up, "up_dn": up_down}
    with pytest.raises(ValueError, match="in G2, .*magnetic field"):
        qp.read_vertex(writers.triqs(tmp_path / "a.h5", blocks, small.green, small.beta), U=1.5)
    down = 1 / (1 / small.green + 0.1)
    with pytest.raises(ValueError, match="magnetic field"):
        qp.read_vertex(
            writers.triqs(tmp_path / "b.h5", blocks, small.green, 2.5, green_down=down), U=1.5
        )


def test_a_matrix_that_does_not_tell_its_spins(small, tmp_path):
    matrix = small.values[0][..., None, None, None, None] * np.ones((4,) * 4)
    archive = writers.triqs(tmp_path / "a.h5", matrix, small.green, small.beta)
    with pytest.raises(ValueError, match="several orbitals"):
        qp.read_vertex(archive, U=1.5)


def test_several_functions_need_a_group(small, tmp_path):
    blocks = dict(zip(("up_up", "up_dn"), small.values, strict=True))
    for name in ("it1/G2_iw_ph", "it2/G2_iw_ph", "it2/G2_iw_ph_ABBA", "it2/G2_iw_pp"):
        path = writers.triqs(tmp_path / "a.h5", blocks, small.green, small.beta, name)
    with pytest.raises(ValueError, match="group=.*it2/G2_iw_ph"):
        qp.read_vertex(path, U=1.5)
    assert "it2/G2_iw_ph;" in qp.read_vertex(path, U=1.5, group="it2").description


def test_a_file_past_the_limit_is_refused_unread(small, tmp_path):
    path = writers.worm(tmp_path / "w.h5", {}, small.green, small.beta, small.U)
    with h5py.File(path, "a") as file:
        for index in ("00001", "00004"):
            name = f"worm-001/ineq-001/g4iw-worm/{index}/value"
            file.create_dataset(name, (3000, 3000, 1001), complex, chunks=(100, 100, 1))
    with pytest.raises(ValueError, match="beyond the limit"):
        qp.read_vertex(path)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0 0 0 1 2 3", "line 6: expected the 7"),
        ("0 0 0 1 NaN 3 4", "line 6: 'NaN'"),
        ("0 0.5 0 1 2 3 4", "line 6: .*integers"),
        ("0 0 0 1 2 3 4", "listed with two values"),
    ],
)
def test_a_broken_table(small, tmp_path, row, cause):
    path = writers.table(tmp_path / "vert_chi", small.points, small.values)
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:5], row, *lines[5:]]))
    with pytest.raises(ValueError, match=cause):
        read(small, path)


def test_a_missing_file_of_g_is_not_blamed_on_the_other():
    with pytest.raises(FileNotFoundError, match="nowhere"):
        qp.read_vertex("examples/g2_triqs.h5", green="nowhere", U=2)
