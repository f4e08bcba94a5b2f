"""The samples of other codes' files, each with what it must give."""

import json
import re
from contextlib import nullcontext, suppress

import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._readers.formats import FORMATS, NAMES
from qttparquet._readers.source import Source
from qttparquet._support.hdf5 import is_hdf5, open_hdf5
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import LEVEL, NU, ORDINARY, assert_is

CASES = json.loads((ORDINARY / "cases.json").read_text())
SAMPLES = [ORDINARY / case["file"] for case in CASES]
SAMPLES += sorted(path for path in ORDINARY.parent.iterdir() if path.is_file())
NEED_A_HINT = {"alps_delta_index.dat": {"beta": 4}, "w2dynamics_deltatau": {"format": "w2dynamics"}}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case(case):
    path, keywords = ORDINARY / case["file"], case.get("keywords", {})
    if case["expect"] == "refuse" or case["file"] in NEED_A_HINT:
        with pytest.raises(ValueError, match=case["cause"]):
            qp.read_bath(path, **keywords)
    if case["expect"] != "refuse":
        bath = qp.read_bath(path, **keywords, **NEED_A_HINT.get(case["file"], {}))
        assert bath(NU[:50]) == pytest.approx(DOPED_BATH(NU[:50]), abs=case["tolerance"])
        assert bath.beta == (None if path.suffix == ".restart" else 4)
        if "level" in case:
            assert bath.mu == -case["level"]


def recognisers(path):
    with open_hdf5(path) if is_hdf5(path) else nullcontext() as archive:
        return [entry.title for entry in FORMATS if entry.recognises(Source(path, archive))]


def test_each_sample_is_recognised_by_one_entry_alone():
    found = {path.name: recognisers(path) for path in SAMPLES}
    assert {name: titles for name, titles in found.items() if len(titles) != 1} == {}
    assert {titles[0] for titles in found.values()} == {
        x.title for x in FORMATS if x.names != ("fddga",)
    }


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_no_format_gives_another_bath(path):
    for format in NAMES:
        with suppress(ValueError):
            bath = qp.read_bath(path, format)
            assert bath(NU[:50]) == pytest.approx(DOPED_BATH(NU[:50]), abs=6e-3)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_the_format_that_an_error_advises_reads_the_file(path):
    try:
        qp.read_bath(path)
    except ValueError as error:
        advice = re.findall(r"format=.(\w+)", str(error))
    else:
        return
    assert advice == ["w2dynamics"] * (
        path.name.endswith(("deltaiw", "deltatau")) and "mixed" not in path.name
    )
    for format in advice:
        assert_is(qp.read_bath(path, format))


@pytest.mark.parametrize(
    ("name", "hints", "said"),
    [
        (
            "triqs_solver.h5",
            [],
            "TRIQS archive; Weiss field G0(iw) in group cthyb/G0_iw; "
            "beta = 4, level = -0.1, no U; 128 frequencies",
        ),
        (
            "w2dynamics.hdf5",
            [],
            "w2dynamics output; hybridisation Delta(iw) in group dmft-last/ineq-001/fiw; "
            "beta = 4, level = -0.1, U = 1; 100 frequencies",
        ),
        (
            "edipack_hybrid.restart",
            ["--beta=4"],
            "EDIpack bath; discrete bath; beta = 4, no level, no U; 2 levels",
        ),
    ],
)
def test_info_says_what_would_be_taken(capsys, name, hints, said):
    assert main(["info", str(ORDINARY / name), *hints]) == 0
    assert capsys.readouterr().out == f"{ORDINARY / name}: {said}\n"


def test_info_names_what_it_refuses(capsys):
    assert main(["info", str(ORDINARY / "gm_wim")]) == 2
    assert "Green's function" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["delta_tau.dat", "Hyb1.json", "triqs_1x.h5", "../hubb.andpar"])
def test_a_given_beta_must_be_that_of_the_file(name):
    assert qp.read_bath(ORDINARY / name, beta=4).beta == 4
    with pytest.raises(ValueError, match="has β = 4, but beta = 5"):
        qp.read_bath(ORDINARY / name, beta=5)


def test_the_level_of_a_table_is_checked_against_the_model():
    bath = qp.read_bath(ORDINARY / "triqs_solver.h5")
    assert qp.AndersonImpurity(1, 4, bath, level=LEVEL).level == LEVEL
    with pytest.warns(RuntimeWarning, match="level = -0.1, but the model has level = -0.5"):
        qp.AndersonImpurity(1, 4, bath, -0.5)


def test_a_model_that_names_no_filling_takes_that_of_its_file():
    bath = qp.read_bath(ORDINARY / "triqs_solver.h5")
    assert qp.AndersonImpurity(1, 4, bath).level == LEVEL
    assert qp.AndersonImpurity(1, 4, bath, density=0.9).level is None
    bath = qp.read_bath(ORDINARY / "w2dynamics.hdf5")
    with pytest.warns(RuntimeWarning, match="gives another filling"):
        qp.AndersonImpurity(bath.U + 1, 4, bath)
