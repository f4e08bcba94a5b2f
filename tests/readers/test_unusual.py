"""Samples in the rarer layouts of other codes, and what a refusal advises."""

import json
import re
from contextlib import nullcontext

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DATA, DOPED_BATH
from tests.readers.writers import (
    BOTH,
    LEVEL,
    NU,
    TAU,
    archive,
    assert_is,
    of_time,
    put_gf,
    table,
    weiss,
)

UNUSUAL = DATA / "unusual"
CASES = json.loads((UNUSUAL / "cases.json").read_text())["baths"]
LOPSIDED = qp.DiscreteBath([0.3, 1.4], [0.6, 0.5])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case(case):
    path, keywords = UNUSUAL / case["file"], case.get("keywords", {})
    if case["expect"] == "refuse":
        with pytest.raises(ValueError, match=case["cause"]):
            qp.read_bath(path, **keywords)
        return
    with pytest.warns(RuntimeWarning, match=case["warns"]) if "warns" in case else nullcontext():
        bath = qp.read_bath(path, **keywords)
    expected = qp.DiscreteBath(**case["bath"]) if "bath" in case else DOPED_BATH
    assert_is(bath, expected, case.get("level"), case["tolerance"])


@pytest.mark.parametrize(
    "place", ["a/b/S/Jperp_iw", "solver/D0_tau/up_up", "it_1/D0t", "gw/Uloc_dlr_0"]
)
@pytest.mark.parametrize("group", [None, "results", "results/G0_iw"])
def test_a_retarded_interaction_anywhere_is_refused(tmp_path, place, group):
    with h5py.File(archive(tmp_path / "a.h5", {"results/G0_iw": weiss(BOTH)}), "r+") as file:
        put_gf(file, place, 0.1 + 0 * TAU, "MeshImTime", statistic="B")
    with pytest.raises(ValueError, match=f"'{place}' is a retarded interaction"):
        qp.read_bath(tmp_path / "a.h5", group=group)


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("tau", [TAU, (TAU[1:] + TAU[:-1]) / 2], ids=["ends", "bins"])
def test_a_lopsided_bath_is_of_time(tmp_path, tau, columns):
    path = table(tmp_path / "Delta_tau", tau, *[of_time(tau, LOPSIDED)] * columns)
    assert_is(qp.read_bath(path), LOPSIDED)


@pytest.mark.parametrize(
    ("beta", "digits", "allowed"), [(4, 17, 1e-12), (4, 6, 1e-5), (50, 6, 3e-5)]
)
def test_times_that_crowd_at_the_ends(tmp_path, beta, digits, allowed):
    half = np.r_[0, np.geomspace(1e-5, beta / 2, 53)]
    tau = np.r_[half, beta - half[-2::-1]]
    path = table(tmp_path / "Delta_tau", tau, of_time(tau, beta=beta), fmt=f"%.{digits}g")
    assert_is(qp.read_bath(path), allowed=allowed)


@pytest.mark.parametrize("mesh", ["MeshDLR", "MeshDLRImFreq"])
def test_a_weiss_field_on_poles(tmp_path, mesh):
    with h5py.File(UNUSUAL / "dlr_iw.h5") as sample, h5py.File(tmp_path / "a.h5", "w") as file:
        sample.copy("Delta_iw/up", file, "G0_dlr")
        gf = file["G0_dlr"]
        gf["mesh"].attrs["Format"] = mesh
        values = weiss((2 * gf["mesh/dlr_if/if"][()] + 1) * np.pi / 4)
        if mesh == "MeshDLR":
            values = np.linalg.solve(4 * gf["mesh/dlr_if/cf2if"][()] @ [1, 1j], values)
        gf["data"][:, 0, 0] = np.c_[values.real, values.imag]
    assert_is(qp.read_bath(tmp_path / "a.h5"), level=LEVEL, allowed=1e-7)


@pytest.mark.parametrize("count", [200, 201])
def test_the_real_axis(tmp_path, count):
    omega = np.linspace(-3, 3, count)
    values = 0.36 / (omega + 0.7 + 0.1j) + 0.25 / (omega - 0.4 + 0.1j)
    for columns in ([values], [-values.imag / np.pi], [values, values]):
        with pytest.raises(ValueError, match="real axis") as caught:
            qp.read_bath(table(tmp_path / "Delta", omega, *columns))
        assert "format=" not in str(caught.value)


def test_a_format_that_would_fail_is_not_advised(tmp_path):
    narrow = qp.FlatBand(1, 500)(NU[:20]).conj()
    with pytest.raises(ValueError, match="as those of w2dynamics do, it fails too: .*too short"):
        qp.read_bath(table(tmp_path / "delta", NU[:20], narrow))


def test_each_group_that_is_advised_can_be_read(tmp_path):
    functions = {f"U{i}/G0_iw": weiss(BOTH, level=i / 10) for i in range(12)}
    functions["U3/G0_iw"] = [weiss(BOTH), weiss(BOTH, level=1)]
    with pytest.raises(ValueError, match="1 of them cannot be read .*the spins differ") as caught:
        qp.read_bath(path := archive(tmp_path / "a.h5", functions))
    groups = re.findall(r"'(.*?)'", str(caught.value).partition("group=")[2])
    assert len(groups) == 11
    for group in groups:
        assert_is(qp.read_bath(path, group=group), level=int(group[1:-6]) / 10)


def test_a_sweep_is_no_iteration(tmp_path):
    functions = {f"ps/objects/{i}/G0_w": weiss(BOTH, level=-i) for i in range(2)}
    with h5py.File(archive(tmp_path / "a.h5", functions), "r+") as file:
        file.update({"ps/objects/0/U": 1.0, "ps/objects/1/U": 2.0})
    with pytest.raises(ValueError, match="several baths"):
        qp.read_bath(tmp_path / "a.h5")


def test_an_unnamed_function_that_is_no_bath(tmp_path):
    with pytest.raises(ValueError, match="nothing names 'X_tau' as Δ or G0, and it is no Δ"):
        qp.read_bath(archive(tmp_path / "a.h5", {"X_tau": -of_time(TAU)}))
