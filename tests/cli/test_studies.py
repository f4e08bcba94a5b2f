"""The commands tc, thermodynamics and mott."""

import csv

import numpy as np
import pytest

from qttparquet._cli import main


def rows_of(path):
    return [*csv.DictReader(path.read_text().splitlines())]


def test_a_dome_with_a_point_that_fails(tmp_path, capsys):
    run = tmp_path / "run.toml"
    run.write_text("model = { U = 2, beta = 2 }\nlattice = { size = 8 }\n[sweep]\nmodel.U = [2, 9]")
    command = ["tc", str(run), "m", "-o", str(tmp_path), "-j", "1"]
    assert main(command) == 1
    weak, strong = rows_of(tmp_path / "tc.csv")
    assert (weak["model.U"], weak["Tc"], strong["Tc"]) == ("2", "0", "")
    assert "only at T = 0" in weak["message"]
    assert "beyond its range" in strong["warnings"]
    assert (tmp_path / "tc.png").stat().st_size
    assert main(command) == 2
    assert "--force" in capsys.readouterr().err


def test_the_thermodynamics_of_an_atom(tmp_path):
    run = tmp_path / "run.toml"
    run.write_text('model = { U = 4, beta = 1 }\nsolver = { method = "dmft" }')
    assert main(["thermodynamics", str(run), "-T", "0.1:10:3:log", "-o", str(tmp_path)]) == 0
    cold, warm, _ = rows_of(tmp_path / "thermodynamics.csv")
    assert float(cold["entropy"]) == pytest.approx(np.log(2), abs=1e-4)
    assert float(warm["specific_heat"]) == pytest.approx(1 / np.cosh(1) ** 2, abs=1e-3)
    assert main(["thermodynamics", str(run), "-T", "1,warm", "-o", str(tmp_path), "-f"]) == 2
    assert main(["mott", str(run), "-T", "1", "-o", str(tmp_path)]) == 2
