"""DMFT as the solution of a lattice, and the error that a bath leaves in any method."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._exact.dmft.one_orbital import Loop
from tests.oracles.lattice import band, distance, zone

MODEL = qp.HubbardModel(5, 3, qp.SquareLattice(8, t2=-0.2), density=0.8)
N = np.arange(5)


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, method="dmft")


@pytest.fixture(scope="module")
def impurity(solution):
    return qp.dmft(MODEL, solution.bath_sites)


def green(impurity, n):
    z = 1j * (2 * n + 1) * np.pi / MODEL.beta - impurity.level - impurity.sigma(n)
    return 1 / (z - band(MODEL.lattice)[..., None])


def test_it_is_the_impurity_on_the_lattice(solution, impurity):
    assert (solution.approximation, solution.error_estimate < 1e-3) == ("DMFT", True)
    assert solution.green(N, zone(solution)) == pytest.approx(green(impurity, N), abs=1e-5)
    for name in ("level", "density", "double_occupancy"):
        assert getattr(solution, name) == pytest.approx(getattr(impurity, name), abs=1e-5)
    for r, m in [("d", 0), ("m", 0), ("m", 1)]:
        expected = qp.lattice_susceptibility(impurity, MODEL.lattice, r, m)
        assert solution.chi[r](m, zone(solution))[..., 0] == pytest.approx(expected, abs=1e-4)
    terms = band(MODEL.lattice)[..., None] * green(impurity, np.arange(20_000)).real
    kinetic = 4 / MODEL.beta * terms.mean(axis=(0, 1)).sum()
    assert solution.energy == pytest.approx(kinetic + 5 * impurity.double_occupancy, abs=2e-4)


def test_its_vertex_solves_the_bethe_salpeter_equation(solution, impurity):
    n = np.arange(-40, 40)
    G, f = green(impurity, n), impurity.F["m"](n[:, None], n, 0)
    bubble = (G * np.roll(G, (4, 4), (0, 1))).mean(axis=(0, 1)) - impurity.green(n) ** 2
    expected = np.linalg.solve(np.eye(len(n)) - f * bubble / MODEL.beta, f)[38:43, 38:43]
    found = solution.F["m"](n[38:43, None], n[38:43], 0, (4, 4))
    assert found == pytest.approx(expected, abs=1e-3 * abs(expected).max())


def test_the_compressibility_is_the_slope_of_the_density(solution, impurity):
    more, fewer = (
        qp.dmft(replace(MODEL, density=None, level=impurity.level + x), 5, start=impurity).density
        for x in (-0.01, 0.01)
    )
    assert solution.compressibility == pytest.approx((more - fewer) / 0.02, 1e-3)


def test_its_spectrum_is_that_of_the_lattice(solution, impurity):
    omega = np.linspace(-12, 14, 131)
    (ours, error), (theirs, _) = (x.spectrum(omega, with_error=True) for x in (solution, impurity))
    assert np.trapezoid(ours, omega) == pytest.approx(1, 1e-2)
    assert ours[60] == pytest.approx(theirs[60], abs=2 * error[60])
    assert ours[60] > 0.1


def test_attraction_pairs_where_charge_orders():
    """At half filling a rotation of the pseudospin turns one into the other."""
    found = qp.solve(qp.HubbardModel(-2, 2, qp.SquareLattice(8)), method="dmft")
    assert found.eigenvalues("s", q=(0, 0))[0] == pytest.approx(found.eigenvalues("d")[0], 1e-3)
    assert found.pairing(1)[0].symmetry == "s"


@pytest.mark.filterwarnings("ignore:the eigenvalue")
def test_below_the_neel_temperature_it_says_so():
    with pytest.warns(RuntimeWarning, match="beyond an instability"):
        found = qp.solve(qp.HubbardModel(6, 4, qp.SquareLattice(8)), 1e-2, method="dmft")
    assert found.chi["m"](0, (4, 4)) < 0 < found.double_occupancy
    assert found.pairing(1, symmetry="d", channel="s")[0].error == np.inf


def test_the_command_line_and_a_sweep(solution, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(
        "model = {U = 5, beta = 3, density = 0.8}\nlattice = {size = 8, t2 = -0.2}\n"
        "solver = {method = 'dmft'}"
    )
    assert main(["sweep", "run.toml", "--over=model.U=5", "-j1", "-q"]) == 0
    (row,) = csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines())
    assert float(row["compressibility"]) == solution.compressibility
    assert int(row["bath_sites"]) == solution.bath_sites
    assert 0 < float(row["eigenvalue_singlet_error"]) < 1e-3
    path = f"run-sweep/{row['file']}"
    assert distance(qp.load(path), solution) == 0
    assert qp.load(path).error_estimate == solution.error_estimate
    assert main(["info", path]) == main(["plot", path]) == 0
    assert f"DMFT, with {solution.bath_sites} bath levels" in capsys.readouterr().out


@pytest.mark.parametrize(("method", "U"), [("ladder", 5), ("parquet", 3)])
@pytest.mark.filterwarnings("ignore:with bath_sites", "ignore:Σ of this method")
def test_a_named_bath_has_its_true_error(method, U):
    model = replace(MODEL, U=U)
    small, large = (
        qp.solve(model, 2e-3, method=method, reference=qp.dmft(model, x)) for x in (2, 4)
    )
    assert (small.bath_sites, small.converged) == (2, True)
    assert "exceeds tol" in small.warnings[-1]
    assert 0.05 < distance(small, large, has_gamma=False) / small.error_estimate < 1
    rough, fine = (x.pairing(1, symmetry="d", channel="s")[0] for x in (small, large))
    assert abs(rough.eigenvalue - fine.eigenvalue) < rough.error > 3 * fine.error


@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_the_bath_follows_from_tol():
    rough, fine = (qp.solve(MODEL, tol, method="ladder") for tol in (5e-2, 1e-3))
    assert rough.bath_sites < fine.bath_sites
    assert distance(rough, fine, has_gamma=False) < rough.error_estimate < 5e-2
    assert fine.error_estimate < 1e-3


@pytest.mark.filterwarnings("ignore:the reference is not", "ignore:with bath_sites")
def test_a_loose_cycle_is_part_of_the_error(solution, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(
        "model = {U = 5, beta = 3, density = 0.8}\nlattice = {size = 8, t2 = -0.2}\n"
        "solver = {method = 'dmft'}\ndmft = {bath_sites = 4, tol = 0.3, start = 'insulator'}"
    )
    assert main(["solve", "run.toml", "-o", "a.h5", "-q"]) == 0
    loose = qp.load("a.h5")
    assert distance(loose, solution, has_gamma=False) < loose.error_estimate


@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_a_tol_beyond_the_largest_bath_is_an_error_with_the_best_result(monkeypatch):
    monkeypatch.setattr(Loop, "sizes", Loop.sizes._replace(most=3))
    with pytest.raises(qp.ConvergenceError, match="a bath of 3 levels") as caught:
        qp.solve(MODEL, 1e-4, method="ladder")
    best = caught.value.solution
    assert (best.converged, best.bath_sites, best.tol) == (False, 3, 1e-4)
    assert 1e-4 < best.error_estimate < 0.1
    assert 0 < best.pairing(1, symmetry="d", channel="s")[0].eigenvalue < 1
