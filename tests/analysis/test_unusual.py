"""Two-particle functions in the rarer layouts of other codes."""

import json
import shutil

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.analysis import writers
from tests.oracles.reference import DATA
from tests.readers.writers import assert_is, frequencies, weiss

UNUSUAL = DATA / "unusual"
CASES = json.loads((UNUSUAL / "cases.json").read_text())["vertices"]

pytestmark = pytest.mark.filterwarnings("ignore:.*the data are too few")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case(case):
    keywords = {k: UNUSUAL / x if k == "green" else x for k, x in case.get("keywords", {}).items()}
    if case["expect"] == "refuse":
        with pytest.raises(ValueError, match=case["cause"]):
            qp.read_vertex(UNUSUAL / case["file"], **keywords)
    else:
        vertex = qp.read_vertex(UNUSUAL / case["file"], **keywords)
        assert vertex.F["m"](0, 0, 0) == pytest.approx(complex(*case["F_m"]), 1e-8)


def test_a_solver_gives_the_whole_g2_and_its_vertex_is_named():
    path = UNUSUAL / "g2_ctint_solver.h5"
    assert qp.read_vertex(path).F["m"](0, 0, 0) == pytest.approx(-4.528672226 + 1.18567953j, 1e-8)
    with pytest.raises(ValueError, match="vertex"):
        qp.read_vertex(path, group="S/Fph_iw")


def assert_is_small(vertex, small):
    for r in "dm":
        assert vertex.F[r](0, -1, 1) == pytest.approx(small.vertex.F[r](0, -1, 1), 1e-7)


@pytest.mark.parametrize("decimals", [4, 12])
def test_frequencies_in_the_place_of_indices(tmp_path, small, decimals):
    n, n2, m = (x.ravel() for x in small.points)
    axes = np.array([2 * m, 2 * n + 1, 2 * n2 + 1]) * np.pi / small.beta
    values = [part for x in small.values for part in (x.real.ravel(), x.imag.ravel())]
    np.savetxt(tmp_path / "chi", np.c_[*axes, *values], [f"%.{decimals}f"] * 3 + ["%.16e"] * 4)
    vertex = qp.read_vertex(tmp_path / "chi", green=small.green, U=small.U)
    assert vertex.beta == small.beta
    assert_is_small(vertex, small)


def test_beta_from_the_file_of_g(tmp_path, sample):
    with h5py.File(shutil.copy(DATA / "g2/g4iw_sym.hdf5", tmp_path), "r+") as file:
        del file[".axes"]
    vertex = qp.read_vertex(tmp_path / "g4iw_sym.hdf5", green=DATA / "g2/1p-data.hdf5")
    assert vertex.F["m"](0, 0, 0) == pytest.approx(sample.F["m"](0, 0, 0), 1e-8)


def test_the_input_of_fddga(tmp_path, small):
    bath = qp.DiscreteBath([-0.4], [0.6])
    free = weiss(frequencies(200, small.beta, -200), bath, -0.3)
    path = writers.fddga(tmp_path / "a.h5", small.exact, small.U, small.beta, free)
    assert_is_small(qp.read_vertex(path), small)
    assert_is(qp.read_bath(path), bath, -0.3, 1e-8)
