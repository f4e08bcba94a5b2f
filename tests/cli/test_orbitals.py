"""Several orbitals in a TOML file, and in each command."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._cli.runfile import RunFile

LATTICE = """
model = { U = 1.5, J = 0.2, beta = 1, density = 1.8 }
solver = { tol = 5e-2 }
[lattice]
size = 4
hoppings = [
  [1, 0, [[-1, 0], [0, -0.3]]], [-1, 0, [[-1, 0], [0, -0.3]]],
  [0, 1, [[-0.3, 0], [0, -1]]], [0, -1, [[-0.3, 0], [0, -1]]],
]
"""
IMPURITY = """
model = { U = [1, 0.5], beta = 1, level = [[-0.5, 0], [0, 0.1]], double_counting = 0.1 }
solver = { tol = 5e-2 }
[[bath]]
kind = "flat"
V = 1
D = 2
[[bath]]
kind = "discrete"
energies = [0.3]
hoppings = [0.5]
"""


@pytest.fixture(scope="module", params=[LATTICE, IMPURITY], ids=["lattice", "impurity"])
def result(request, tmp_path_factory):
    run = tmp_path_factory.mktemp("orbitals") / "run.toml"
    run.write_text(request.param)
    assert main(["solve", str(run), "-o", str(run.with_suffix(".h5"))]) == 0
    return run.with_suffix(".h5")


def run(*arguments):
    return main([*map(str, arguments)])


def table(*arguments, folder):
    assert run("export", *arguments, "-o", folder / "table.csv", "--force") == 0
    rows = [*csv.DictReader((folder / "table.csv").read_text("utf-8-sig").splitlines())]
    return {name: np.array([float(x[name]) for x in rows]) for name in rows[0]}


@pytest.mark.parametrize(
    ("text", "model"),
    [
        (
            "model = {U = 2, beta = 1}\nlattice = {kind = 'kagome', size = 3, t2 = 0.1}",
            qp.HubbardModel(2, 1, qp.KagomeLattice(3, t2=0.1)),
        ),
        (
            "model = {U = {U = 2, J = 0.1, Up = 1, orbitals = [[0, 1]]}, beta = 1}",
            qp.HubbardAtom(qp.Kanamori(2, 0.1, 1, [[0, 1]]), 1),
        ),
        (
            "model = {U = [[[[2]]]], beta = 1}\n"
            "bath = {kind = 'discrete', energies = [0, 1], hoppings = [[1, 2]]}",
            qp.AndersonImpurity([[[[2]]]], 1, qp.DiscreteBath([0, 1], [[1, 2]])),
        ),
    ],
)
def test_the_forms_of_a_model(text, model, tmp_path):
    (tmp_path / "run.toml").write_text(text)
    assert RunFile.read(tmp_path / "run.toml").build().model == model


def test_info(result, capsys):
    assert run("info", result) == 0
    out, solution = capsys.readouterr().out, qp.load(result)
    row = next(x.split() for x in out.splitlines() if x.startswith("1 "))
    assert any(float(x) == pytest.approx(solution.occupation[1, 1], abs=5e-3) for x in row)
    assert "leading instabilities" in out


def test_tables_and_arrays(result, tmp_path):
    solution, columns = qp.load(result), table(result, "-n", 3, folder=tmp_path)
    assert columns["Im_Sigma_1_1"] == pytest.approx(solution.sigma([0, 1, 2])[:, 1, 1].imag)
    assert columns["chi_m_0_1"] == pytest.approx(solution.chi["m"]([0, 1, 2])[:, 0, 0, 1, 1].real)
    columns = table(result, "--spectrum", 4, "-n", 10, folder=tmp_path)
    assert columns["A_1"] == pytest.approx(solution.spectrum(columns["omega"])[:, 1], abs=1e-6)
    assert run("export", result, "--vertex", "F", "-n", 2, "-o", tmp_path / "F.npz") == 0
    assert np.load(tmp_path / "F.npz")["F_t"][2, 1, 3] == pytest.approx(solution.F["t"](0, -1, 1))
    assert run("export", result, "--triqs", "-n", 2, "-o", tmp_path / "triqs.h5") == 0
    with h5py.File(tmp_path / "triqs.h5") as file:
        assert file["G_iw/data"][2] @ [1, 1j] == pytest.approx(solution.green(0))
    if isinstance(solution, qp.OrbitalLatticeSolution):
        columns = table(result, "--momentum", 1, 0, "-n", 1, folder=tmp_path)
        assert columns["Im_G_0_0"] == pytest.approx(solution.green(0, (1, 0))[0, 0].imag)
        columns = table(result, "--path", "-n", 1, folder=tmp_path)
        assert columns["Im_G_0_0"][1] == pytest.approx(solution.green(0, (1, 0))[0, 0].imag)


def test_every_figure(result, tmp_path):
    names = ["sigma", "chi", "vertex", "convergence", "spectrum"]
    if isinstance(qp.load(result), qp.OrbitalLatticeSolution):
        names += ["orders", "bands", "fermi-surface", "gap", "conductivity", "structure-factors"]
    for only in [[], *(["--only", x] for x in names)]:
        assert run("plot", result, *only, "-o", tmp_path / "figure.svg", "--force") == 0
        assert "<svg" in (tmp_path / "figure.svg").read_text()


def test_a_sweep_of_hunds_coupling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(LATTICE)
    assert run("sweep", "run.toml", "--over", "model.J=0,0.3", "--chain", "-o", "all", "-j", 1) == 0
    none, some = csv.DictReader(Path("all/summary.csv").read_text("utf-8-sig").splitlines())
    assert float(none["occupation_1"]) == pytest.approx(0.45)
    assert float(some["eigenvalue_m"]) > float(none["eigenvalue_m"])
    assert some["singlet_symmetry"]
    assert run("plot", "all", "-o", "sweep.png") == 0
