"""The output of w2dynamics, JSON files, and the baths of EDIpack."""

import json
import shutil

import h5py
import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import DOPED_BATH
from tests.readers.writers import LEVEL, NU, ORDINARY, assert_is

LAST = "dmft-002/ineq-001"


@pytest.fixture
def run(tmp_path):
    """The file is read while it is still open here."""
    with h5py.File(shutil.copy(ORDINARY / "w2dynamics.hdf5", tmp_path), "r+") as file:
        yield file


def read(run, **hints):
    run.flush()
    return qp.read_bath(run.filename, **hints)


def test_each_quantity_of_w2dynamics_gives_the_bath(run):
    for lost in ("finish", f"{LAST}/muimp", f"{LAST}/fiw", f"{LAST}/g0iw"):
        del run[lost]
        assert_is(bath := read(run), level=LEVEL)
        assert bath.U == 1
    del run[f"{LAST}/siw"]
    with pytest.raises(ValueError, match="Green's function"):
        read(run)


def test_the_iterations_of_w2dynamics(run):
    assert_is(read(run, group="dmft-001"), lambda nu: 1.2 * DOPED_BATH(nu), LEVEL)
    assert_is(read(run, format="w2dynamics", group=f"{LAST}/giw"), level=LEVEL)
    run.move("dmft-002", "lost")
    with pytest.raises(ValueError, match="dmft-last leads nowhere"):
        read(run)
    run.move("lost", "dmft-002")
    del run["dmft-last"]
    run.create_group("dmft-003")
    assert_is(read(run), level=LEVEL)
    with pytest.raises(ValueError, match="'dmft-001', 'dmft-002'$"):
        read(run, group="dmft-003")


def test_several_impurities_of_w2dynamics(run):
    run.copy(LAST, "dmft-002/ineq-002")
    assert_is(read(run), level=LEVEL)
    run["dmft-002/ineq-002/muimp/value"][...] = 0.4
    with pytest.raises(ValueError, match="group=: 'dmft-last/ineq-001', 'dmft-last/ineq-002'"):
        read(run)
    with pytest.warns(RuntimeWarning, match="G calls for"):
        assert_is(read(run, group="dmft-last/ineq-002"))
    del run["dmft-002/ineq-002/giw"]
    assert_is(read(run, group="dmft-last/ineq-002"), level=-0.4)


def test_the_first_format_of_w2dynamics(run):
    for name in ("fiw", "muimp"):
        run[f"dmft-002/{name}/value"] = run[f"{LAST}/{name}/value"][()][np.newaxis]
    del run[LAST]
    assert_is(read(run), level=LEVEL)
    for name in ("fiw", "muimp"):
        values = run.pop(f"dmft-002/{name}/value")[()]
        run[f"dmft-002/{name}/value"] = np.concatenate([values, 2 * values])
    with pytest.raises(ValueError, match="'dmft-last, impurity 1', 'dmft-last, impurity 2'"):
        read(run)
    assert_is(read(run, group="dmft-last, impurity 1"), level=LEVEL)


@pytest.mark.parametrize(
    ("name", "change", "match"),
    [
        ("fiw", lambda x: x * [[1], [1.1]], "the spins differ"),
        ("muimp", lambda x: x * [1, 2], "the spins differ"),
        ("g0iw-full", lambda _: np.ones((1, 2, 1, 2, 200)), "mix the spins"),
    ],
)
def test_other_physics_in_w2dynamics(run, name, change, match):
    old = run.pop(f"{LAST}/{name}/value", None)
    run[f"{LAST}/{name}/value"] = change(old and old[()])
    with pytest.raises(ValueError, match=match):
        read(run)


def test_the_interaction_of_w2dynamics(run):
    run[".config"].attrs["atoms.1.hamiltonian"] = "ReadUmatrix"
    assert read(run).U is None
    run[".config"].attrs["general.uw"] = 1
    with pytest.raises(ValueError, match="retarded"):
        read(run)


def entry(factor=1, **more):
    values = factor * DOPED_BATH(NU)
    return {"real": values.real.tolist(), "imag": values.imag.tolist(), **more}


def saved(path, document):
    path.write_text(json.dumps(document))
    return path


PARAMETERS = json.loads((ORDINARY / "comctqmc/params.json").read_text())


def test_comctqmc_and_its_parameters(tmp_path):
    path = saved(tmp_path / "hyb.json", {"A": entry()})
    with pytest.raises(ValueError, match="does not tell β; give it with beta="):
        qp.read_bath(path)
    assert_is(qp.read_bath(path, beta=4))
    local = PARAMETERS["hloc"] | {"one body": [[0.3, 0], [0, 0.3]]}
    for source in (saved(tmp_path / "params.json", PARAMETERS | {"hloc": local}), path):
        assert_is(bath := qp.read_bath(source), level=0.2)
        assert bath.U == 2
    assert_is(qp.read_bath(saved(tmp_path / "hyb_2.json", {"A": entry(beta=4)})))


@pytest.mark.parametrize(
    ("matrix", "more", "match"),
    [
        (np.where(np.eye(6), "A", "").tolist(), {}, "several orbitals"),
        ([["A", "B"], ["B", "A"]], {}, "mix the spins"),
        ([["A", ""], ["", "B"]], {}, "the spins differ"),
        ([["C", ""], ["", "C"]], {}, "the entry 'C', which it lacks"),
        ([["A", ""], ["", "A"]], {"hloc": {"one body": [[1, 0], [0, 2]]}}, "the spins differ"),
        ([["A", ""], ["", "A"]], {"dyn": "dyn.json"}, "retarded"),
    ],
)
def test_other_physics_in_comctqmc(tmp_path, matrix, more, match):
    section = {"hybridisation": {"functions": "hyb.json", "matrix": matrix}}
    saved(tmp_path / "params.json", PARAMETERS | section | more)
    with pytest.raises(ValueError, match=match):
        qp.read_bath(saved(tmp_path / "hyb.json", {"A": entry(), "B": entry(0.1)}))


@pytest.mark.parametrize(
    ("name", "document", "match"),
    [
        ("Hyb1", {x: entry(beta=4) for x in ("00", "01", "11")}, "cluster"),
        ("Hyb1", {x: entry(beta=4) for x in ("00", "pphi")}, "superconducting"),
        ("Self1", {"00": entry(beta=4)}, "self-energy"),
        ("Green1", {"00": entry(1 / 0.61, beta=4)}, "Green's function"),
        ("Hyb1", {"00": entry(beta=4, real=[1])}, "shape"),
        ("Hyb1", {"00": entry(beta=4, real=["x"])}, "finite numbers"),
        ("Hyb1", {"00": entry(beta=-4)}, "positive"),
        ("Hyb1", {"00": 1}, "no entry"),
    ],
)
def test_faults_in_json(tmp_path, name, document, match):
    with pytest.raises(ValueError, match=match):
        qp.read_bath(saved(tmp_path / f"{name}.json", document))


ONE, TWO = "( 1.00, 0.00)", "( 1.00, 0.00)  ( 0.00, 0.00)\n( 0.00, 0.00)  ( 1.00, 0.00)"


@pytest.mark.parametrize(
    "text",
    [
        "#Ek_s1 Vk_l1_s1 #Ek_s2 Vk_l1_s2\n-.7 .6 -.7 .6\n.4 .5 .4 -.5",
        "#Ek_l1_s1 Dk_l1_s1 Vk_l1_s1\n-.7 0 .6\n.4 0 .5",
        "#Ek_l1_s1 Vak_l1_s1 Vbk_l1_s1 #Ek_l1_s2 Vak_l1_s2 Vbk_l1_s2\n"
        "-.7 .6 0 -.7 .6 0\n.4 .5 0 .4 .5 0",
        f"#V_i Lambda_i1 Lambda_i2\n2\n.6 -.5 .2\n.5 .5 .1\n\n{ONE}\n\n(-1.00, 0.00)",
        f"# V_i1 V_i2 Lambda_i1\n1\n.6 .6 -.7\n.5 .5 .4\n\n{TWO}",
    ],
)
def test_the_baths_of_edipack(tmp_path, text):
    (tmp_path / "hamiltonian.used").write_text(text)
    assert_is(qp.read_bath(tmp_path / "hamiltonian.used", beta=4))


def test_levels_without_a_header_must_be_named(tmp_path):
    (tmp_path / "levels").write_text("-.7 .6\n.4 .5")
    with pytest.raises(ValueError, match='format="edipack"'):
        qp.read_bath(tmp_path / "levels")
    assert_is(qp.read_bath(tmp_path / "levels", "edipack", beta=4))


@pytest.mark.parametrize(
    ("text", "match"),
    [
        ("#Ek_l1_s1 Vak_l1_s1 Vbk_l1_s1\n-.7 .6 .1", "mix the spins"),
        ("#Ek_s1 Dk_s1 Vk_l1_s1\n-.7 .1 .6", "superconducting"),
        (
            f"#V_i Lambda_i1\n1\n.6 -.7\n\n{TWO.replace('0.00,', '1.00,')}",
            "replica.*several orbitals",
        ),
        (f"# V_i1 V_i2 Lambda_i1\n1\n.6 .5 -.7\n\n{TWO}", "the spins differ"),
        ("#V_i Lambda_i1\n1\n.6 -.7", "replica bath needs its 1 square matrices"),
    ],
)
def test_other_physics_in_edipack(tmp_path, text, match):
    (tmp_path / "hamiltonian.used").write_text(text)
    with pytest.raises(ValueError, match=match):
        qp.read_bath(tmp_path / "hamiltonian.used")
