"""DMFT on a density of states."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._exact.dmft.one_orbital import Loop
from tests.marks import slow

BETHE = qp.BetheLattice()
MODEL = qp.HubbardModel(2, 10, BETHE, density=0.9)
OMEGA = np.linspace(-6, 6, 601)
TABLE = [(-1, 0), (-0.25, 1.5), (0.5, 0.5), (2, 0)]
RUN = "model = {U = 2, beta = 10}\nlattice = {kind = 'bethe', D = 1}\nsolver = {method = 'dmft'}\n"


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, method="dmft")


def test_the_condition_of_the_bethe_lattice(solution):
    n, impurity = np.arange(30), qp.dmft(MODEL)
    delta = impurity.model.bath((2 * n + 1) * np.pi / MODEL.beta)
    assert delta == pytest.approx(impurity.green(n) / 4, abs=2 * impurity.misfit * abs(delta).max())
    assert solution.sigma(n) == pytest.approx(impurity.sigma(n), abs=1e-5)
    assert solution.error_estimate < 1e-3
    green = solution.green(np.arange(10**5))
    assert solution.kinetic_energy == pytest.approx((green**2).real.sum() / MODEL.beta, abs=1e-4)


def test_free_electrons_in_a_lopsided_band():
    energies, values = np.transpose(TABLE)
    free = qp.solve(qp.HubbardModel(0, 5, qp.DensityOfStates(energies, values), 0.1), method="dmft")

    def integral(function):
        weighted = quad(
            lambda x: np.interp(x, energies, values) * function(x), -1, 2, points=energies
        )
        return 2 * weighted[0] / np.trapezoid(values, energies)

    def f(x):
        return expit(-5 * (x + 0.1))

    assert free.density == pytest.approx(integral(f), abs=1e-3)
    assert free.energy == pytest.approx(integral(lambda x: x * f(x)), abs=1e-3)
    assert free.compressibility == pytest.approx(integral(lambda x: 5 * f(x) * (1 - f(x))), 1e-3)
    assert free.spectrum(0.6) == pytest.approx(0.5 / np.trapezoid(values, energies))
    with pytest.raises(ValueError, match="velocities"):
        free.bubble_conductivity(0)
    with pytest.raises(ValueError, match="symmetric band"):
        free.static_chi("m", "staggered")


def test_a_table_of_the_semicircle(solution, tmp_path):
    x = -np.cos(np.linspace(0, np.pi, 401))
    table = qp.DensityOfStates(3 + x, 7 * np.sqrt(1 - x**2), np.sqrt((1 - x**2) / 3))
    found = qp.solve(replace(MODEL, lattice=table), method="dmft")
    assert found.sigma(range(9)) == pytest.approx(solution.sigma(range(9)), abs=1e-4)
    assert found.level + 3 == pytest.approx(solution.level, abs=1e-4)
    ours, theirs = (y.bubble_conductivity(1, with_error=True)[0] for y in (found, solution))
    assert ours == pytest.approx(theirs, 2e-2)
    found.save(tmp_path / "a.h5")
    assert qp.load(tmp_path / "a.h5").model == found.model


def test_the_compressibility_is_the_slope_of_the_density(solution):
    more, fewer = (
        qp.dmft(replace(MODEL, density=None, level=solution.level + x), 5, start=solution).density
        for x in (-0.005, 0.005)
    )
    assert solution.compressibility == pytest.approx((more - fewer) / 0.01, 2e-3)


def test_the_spectrum_of_a_metal_is_that_of_the_lattice():
    model = qp.HubbardModel(1.5, 40, BETHE)
    metal = qp.solve(model, method="dmft")
    for result in (metal, qp.dmft(model)):
        value, error = result.spectrum(0, with_error=True)
        assert value == pytest.approx(2 / np.pi, 0.03)  # Luttinger's theorem
        assert 0 < error < 0.05
    assert np.trapezoid(metal.spectrum(OMEGA, with_error=True)[0], OMEGA) == pytest.approx(1, 1e-2)
    weight = np.trapezoid(metal.bubble_conductivity(OMEGA, with_error=True)[0], OMEGA)
    assert weight == pytest.approx(-np.pi * metal.kinetic_energy, 1e-2)


def test_files_pictures_and_exports(solution, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN)
    assert main(["solve", "run.toml", "--set=model.density=0.9", "-o", "a.h5", "-q"]) == 0
    assert "DMFT, with" in capsys.readouterr().out
    for other in (qp.load("a.h5"), pickle.loads(pickle.dumps(solution))):
        for name in ("model", "energy", "compressibility", "error_estimate", "history", "level"):
            assert getattr(other, name) == getattr(solution, name)
    assert main(["info", "a.h5"]) == main(["plot", "a.h5"]) == main(["export", "a.h5"]) == 0
    assert main(["export", "a.h5", "--spectrum=3"]) == 0
    assert main(["export", "a.h5", "--triqs", "-o", "b.h5"]) == 0
    assert main(["export", "a.h5", "--path"]) == 2


def test_a_sweep_follows_the_metal_and_the_insulator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN + "dmft = {bath_sites = 4}")
    axes = ["--over=dmft.start=metal,insulator", "--over=model.U=2.2,2.5,3"]
    command = ["sweep", "run.toml", "--set=model.beta=100", *axes, "--chain", "-j1", "-q"]
    assert main(command) == main(command) == main(["plot", "run-sweep"]) == 0
    rows = csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines())
    metal, insulator = np.reshape([float(x["double_occupancy"]) for x in rows], (2, 3))
    assert metal[::2] == pytest.approx(insulator[::2], abs=1e-5)
    assert metal[1] > 0.035 > 0.025 > insulator[1]


def test_a_start_keeps_its_phase():
    model = qp.HubbardModel(2.5, 100, BETHE)
    insulator = qp.solve(replace(model, U=3), 0.1, method="dmft")
    assert qp.solve(model, 0.3, method="dmft", start=insulator).double_occupancy < 0.025
    with pytest.warns(RuntimeWarning, match="with bath_sites = 4"):
        named = qp.solve(model, method="dmft", reference=qp.dmft(model, 4, start=insulator))
    assert (named.bath_sites, named.double_occupancy < 0.025) == (4, True)


@pytest.mark.parametrize("most", [3, slow(10)])
def test_a_tol_beyond_reach_is_an_error_with_the_best_result(most, monkeypatch):
    monkeypatch.setattr(Loop, "sizes", Loop.sizes._replace(most=most))
    with pytest.raises(qp.ConvergenceError, match="none that can be diagonalised") as caught:
        qp.solve(replace(MODEL, beta=100), 1e-8, method="dmft")
    best = caught.value.solution
    assert (best.converged, best.bath_sites) == (False, min(most, 8))
    assert 1e-8 < best.error_estimate < 0.5


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{x} {y}\n" for x, y in TABLE),
        "Band 1\r\nE;DOS\r\n"
        + "".join(f"{x:.2f};{y:.2f}\r\n".replace(".", ",") for x, y in TABLE[::-1]),
        "# E up down\n" + "".join(f"{x} {y} {-y}\n" for x, y in TABLE),
        "# E dos integral\n-1 0 0\n-0.25 1.5 0.56\n0.5 0.5 1.31\n2 0 1.69\n",
    ],
    ids=["plain", "spreadsheet", "two spins", "integrated"],
)
def test_tables_as_programs_write_them(text, tmp_path):
    (path := tmp_path / "dos.dat").write_bytes(text.encode())
    assert qp.read_density_of_states(path) == qp.DensityOfStates(*np.transpose(TABLE))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 0\n1 2 5\n2 1 0\n", "column="),
        ("0 1\n1 1\n0 2\n1 2\n", "line 3: the energies turn back"),
        ("0 1\n1 -1\n2 1\n", "-1 < 0 at ε = 1"),
        ("E,dos\nn/a,0.5\n0.0,1.5\n1.0,1.5\n", "line 2: 'n/a,0.5' is no row"),
        ("0 0\n1 0\n", "no weight"),
        ("0\n1\n", "a column of energies"),
    ],
)
def test_bad_tables(text, cause, tmp_path):
    (path := tmp_path / "dos.dat").write_text(text)
    with pytest.raises(ValueError, match=cause):
        qp.read_density_of_states(path)


def test_only_dmft_takes_it(solution):
    for call in (
        lambda: qp.solve(MODEL),
        lambda: qp.solve(replace(MODEL, V=1), method="dmft"),
        lambda: qp.solve(MODEL, method="ladder"),
        lambda: qp.solve(MODEL, method="dmft", shells=1),
        lambda: qp.solve(qp.HubbardAtom(1, 1), start=solution),
        lambda: qp.lattice_susceptibility(solution, BETHE),
    ):
        with pytest.raises(ValueError, match="density of states"):
            call()
