"""Functions of imaginary time."""

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import LEVEL, TAU, assert_is, noise, of_time, put_gf, table

DELTA = of_time(TAU)
WIDE = qp.DiscreteBath([-9, -0.5, 0.02, 1, 6], [1, 0.3, 0.1, 0.4, 0.8])


@pytest.mark.parametrize(
    ("bath", "beta", "count", "allowed"),
    [
        (DOPED_BATH, 4, 41, 1e-11),
        (DOPED_BATH, 1000, 10_001, 1e-11),
        (WIDE, 10, 1000, 1e-11),
        (WIDE, 100, 2001, 1e-6),
        (WIDE, 100, 1001, 1e-4),
        (qp.DiscreteBath([3], [0.5]), 50, 1001, 1e-9),
    ],
)
def test_the_transform_with_its_tail(tmp_path, bath, beta, count, allowed):
    tau = np.linspace(0, beta, count)
    found = qp.read_bath(table(tmp_path / "delta", tau, of_time(tau, bath, beta)))
    assert found.beta == beta
    assert_is(found, bath, allowed=allowed)
    nu = (2 * 10**8 + 1) * np.pi / beta
    assert found(nu) == pytest.approx(bath(nu), rel=100 * allowed, abs=0)


@pytest.mark.parametrize(
    "columns",
    [
        (TAU, DELTA, DELTA),
        (TAU, DELTA + 0j),
        (TAU, DELTA + 0j, DELTA + 0j),
        (TAU, DELTA, 1e-4 + 0 * TAU),
        (np.arange(401), TAU, DELTA),
        (TAU[::-1], DELTA[::-1]),
        (np.tile(TAU, 2), np.tile(DELTA, 2)),
        (np.repeat([1, 2], 401), np.tile(np.arange(1, 402), 2), np.tile(TAU, 2), np.tile(DELTA, 2)),
    ],
)
def test_layouts(tmp_path, columns):
    assert_is(qp.read_bath(table(tmp_path / "delta", *columns)))


def test_a_header_names_the_column_of_the_times(tmp_path):
    path = table(tmp_path / "delta.csv", DELTA, DELTA, TAU, header="up,down,tau", delimiter=",")
    assert_is(qp.read_bath(path))


def test_a_matrix_after_the_index_of_the_time(tmp_path):
    index, first, second = np.indices((401, 2, 2)).reshape(3, -1)
    path = table(
        tmp_path / "delta.txt", index, first, second, DELTA[index] * (first == second) + 0j
    )
    assert_is(qp.read_bath(path, beta=4))


def test_the_matrix_of_w2dynamics(tmp_path):
    first, second, tau = np.repeat([0, 0, 1, 1], 401), np.repeat([0, 1, 0, 1], 401), np.tile(TAU, 4)
    path = table(tmp_path / "ftau.dat", first, second, tau, -of_time(4 - tau) * (first == second))
    assert_is(qp.read_bath(path, "w2dynamics"))


@pytest.mark.parametrize(
    "tau",
    [
        (np.arange(400) + 0.5) / 100,
        2 - 2 * np.cos(np.linspace(0, np.pi, 101)),
        np.linspace(0, 4, 300).round(5),
    ],
)
def test_other_meshes(tmp_path, tau):
    exact = np.linspace(0, 4, 300) if len(tau) == 300 else tau
    assert_is(qp.read_bath(table(tmp_path / "delta_tau", tau, of_time(exact))))


def test_a_mesh_that_stops_short_of_beta(tmp_path):
    path = table(tmp_path / "delta", TAU[:-1], DELTA[:-1])
    with pytest.raises(ValueError, match="one step short of β"):
        qp.read_bath(path)
    assert_is(qp.read_bath(path, beta=4))


@pytest.mark.parametrize(("kind", "tau"), [(0, TAU[1:] - 0.005), (1, TAU), (2, TAU[:-1])])
def test_the_meshes_of_triqs_1(tmp_path, kind, tau):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        put_gf(file, "Delta", of_time(tau), "MeshImTime", kind=kind)
    assert_is(qp.read_bath(tmp_path / "a.h5"))


@pytest.mark.parametrize("size", [1e-6, 1e-4, 3e-3])
def test_noisy_spins(tmp_path, size):
    up, down = DELTA + noise(size, (2, 401)).real
    assert_is(qp.read_bath(table(tmp_path / "delta", TAU, up, down)), allowed=size)


def test_a_weiss_field(tmp_path):
    energies, states = np.linalg.eigh([[LEVEL, 0.6, 0.5], [0.6, -0.7, 0], [0.5, 0, 0.4]])
    values = of_time(TAU, qp.DiscreteBath(energies, states[0]))
    assert_is(qp.read_bath(table(tmp_path / "G0_tau.dat", TAU, values)), level=LEVEL, allowed=1e-7)
    for sign in (1, -1):
        with pytest.raises(ValueError, match="Green's function"):
            qp.read_bath(table(tmp_path / "Gtau.dat", TAU, sign * values))


def test_a_symmetric_bath_has_no_direction(tmp_path):
    bath = qp.DiscreteBath([-1, 1], [0.5, 0.5])
    found = qp.read_bath(table(tmp_path / "delta", TAU, -of_time(TAU, bath)))
    assert_is(found, bath)
    assert not found.values.real.any()


def test_too_coarse_a_mesh_gets_a_warning(tmp_path):
    tau = np.linspace(0, 100, 301)
    with pytest.warns(RuntimeWarning, match="301 times are too few"):
        qp.read_bath(table(tmp_path / "delta", tau, of_time(tau, WIDE, 100)))


@pytest.mark.parametrize(
    ("columns", "format", "match"),
    [
        ((TAU, DELTA, DELTA[::-1]), None, "the spins differ"),
        ((TAU, *[DELTA] * 4), None, "several orbitals"),
        ((TAU, DELTA + 0.22), None, "acausal"),
        ((np.delete(TAU, 70), np.delete(DELTA, 70)), None, "line 71: there is a gap"),
        ((TAU, DELTA), "w2dynamics", "this one does not"),
        ((TAU, DELTA), "edipack", "cannot be right"),
        ((TAU[::40], DELTA[::40]), None, "needs 16 times"),
    ],
)
def test_faults(tmp_path, columns, format, match):
    with pytest.raises(ValueError, match=match):
        qp.read_bath(table(tmp_path / "delta", *columns), format)
