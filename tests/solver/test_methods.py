"""Methods by name, what is refused without one, and runs that find their own impurity."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._cli.job import request_of
from qttparquet._cli.runfile import RunFile
from qttparquet._solver.arguments import check_request

STRONG = qp.HubbardModel(8, 2, qp.SquareLattice(4))
RUN = """
model = {U = 4, beta = 2, density = 0.9}
lattice = {size = 4}
dmft = {bath_sites = 2, tol = 0.3}
solver = {method = "ladder", tol = 0.03}
"""
pytestmark = pytest.mark.filterwarnings("ignore:with bath_sites", "ignore:the reference is not")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (STRONG, {}, "beyond its range.*method='ladder'"),
        (replace(STRONG, U=-8), {}, "beyond its range.*dmft"),
        (STRONG, {"reference": qp.diagonalize(qp.HubbardAtom(8, 2))}, "parquet DΓA.*'ladder'"),
        (qp.HubbardAtom(4, 1), {}, "first vertex divergence.*diagonalize"),
        (STRONG, {"method": "leiter"}, "allowed: 'parquet', 'dmft', 'ladder'"),
        (qp.HubbardAtom(1, 1), {"method": "ladder"}, "only a lattice"),
        (STRONG, {"method": "ladder", "irreducible": "exact"}, "not both"),
    ],
)
def test_what_is_refused_at_once(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        qp.solve(model, **options)


def test_a_named_method_runs_beyond_its_range():
    with pytest.warns(RuntimeWarning, match="parquet approximation is beyond its range"):
        assert qp.solve(replace(STRONG, U=6, beta=1.5), 0.1, method="parquet").converged


def test_dmft_without_a_method_is_refused(capsys):
    Path("run.toml").write_text(RUN.replace('method = "ladder", ', ""))
    assert main(["solve", "run.toml"]) == 2
    assert "solver.method = 'ladder'" in capsys.readouterr().err


@pytest.mark.parametrize(("method", "tol"), [("ladder", 1e-3), ("parquet", 1e-4)])
def test_python_and_toml_have_the_same_defaults(method, tol):
    Path("run.toml").write_text(
        f"model = {{U = 8, beta = 2}}\nlattice.size = 4\nsolver.method = '{method}'"
    )
    from_toml = request_of(RunFile.read(Path("run.toml")).build())
    from_python = check_request(STRONG, method=method)[0]
    assert from_toml.settings == from_python.settings
    assert (from_toml.settings.tol, from_toml.dmft) == (tol, from_python.dmft)


@pytest.mark.filterwarnings("ignore:the solution is not unique")
def test_an_unphysical_solution_is_an_error_that_carries_it(monkeypatch):
    bath = qp.DiscreteBath([-1, -0.3, 0.07, 1], [0.13, 0.28, 0.17, 0.14])
    model = qp.AndersonImpurity(2.8, 18, bath, -0.42)
    with pytest.raises(qp.ConvergenceError, match="unphysical: the double occupancy") as caught:
        qp.solve(model, 1e-2, checkpoint="a.h5")
    assert caught.value.solution.double_occupancy == pytest.approx(-0.013, abs=2e-3)
    monkeypatch.delattr("qttparquet._solver.driver.choose")  # the checkpoint has its outcome
    with pytest.warns(RuntimeWarning, match="unphysical"):
        assert qp.solve(model, 1e-2, method="parquet", checkpoint="a.h5").converged


@pytest.mark.parametrize("beta", [4, 10])
def test_parquet_dga_without_hopping_is_its_reference(beta):
    model, atom = qp.HubbardModel(8, beta, qp.SquareLattice(2, t=0)), qp.HubbardAtom(8, beta)
    solution, n = qp.solve(model, 1e-3, reference=qp.diagonalize(atom)), np.arange(4)
    assert solution.sigma(n, (1, 0)) == pytest.approx(atom.exact.sigma(n), abs=1e-5)
    assert solution.chi["m"](n, (1, 1)) == pytest.approx(atom.exact.chi["m"](n), abs=1e-3)
    assert solution.F["m"](n, 0, 0, (1, 1)) == pytest.approx(atom.exact.F["m"](n, 0, 0), 1e-3)


@pytest.mark.slow
def test_a_rough_solution_that_cannot_reach_tol_says_so_early():
    model, cycles = qp.AndersonImpurity(1.53, 8, qp.FlatBand(0.478, 1.44), density=0.72), []
    with (
        pytest.warns(RuntimeWarning, match="not unique"),
        pytest.raises(qp.ConvergenceError, match="more gain too little.*rough") as caught,
    ):
        qp.solve(model, 1.3e-4, progress=cycles.append)
    assert caught.value.solution.engine == "cones"
    assert cycles[-1].ranks["d"] <= 28


def test_a_sweep_keeps_no_point_of_another_dmft():
    def sigma():
        (row,) = csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines())
        return float(row["Im_Sigma_0"])

    command, tight = ["sweep", "run.toml", "--over=model.U=4", "-q"], "--set=dmft.tol=1e-8"
    assert main(command) == 0
    stale = sigma()
    assert main([*command, tight]) == 1
    assert sigma() == stale
    assert main([*command, tight, "--force"]) == main([*command, tight]) == 0
    assert abs(sigma() / stale - 1) > 1e-3


def test_force_removes_the_checkpoint_of_another_dmft(capsys):
    command, tight = ["solve", "run.toml", "-qo", "a.h5"], "--set=dmft.tol=1e-8"
    assert main([*command, "--set=solver.max_iterations=1"]) == 1
    assert main([*command, tight]) == 2
    assert "dmft.tol is another there" in capsys.readouterr().err
    assert main([*command, tight, "--force"]) == 0
