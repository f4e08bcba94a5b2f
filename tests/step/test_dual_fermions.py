"""The dual ladder and parquet equations, on lattices and as a correction of a bath."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import slow
from tests.oracles.dual import DualReference
from tests.oracles.lattice import distance, second_order, zone
from tests.oracles.monte_carlo import MonteCarlo

pytestmark = pytest.mark.filterwarnings("ignore:the thermal length", "ignore:the reference is not")

N = np.arange(4)
METHODS = ["dual-ladder", "dual-parquet"]
MODEL = qp.HubbardModel(6, 1.5, qp.SquareLattice(6, t2=-0.2), density=0.85)
RUN = """
model = { U = 6, beta = 1.5, density = 0.85 }
lattice = { size = 6, t2 = -0.2 }
solver = { method = "dual-parquet", tol = 1e-2 }
"""


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, 1e-2, method="dual-parquet")


@pytest.mark.parametrize(
    ("name", "method"),
    [("impurity", "dual-parquet"), *((x, y) for x in ("half", "doped") for y in METHODS)],
)
def test_the_tables(name, method):
    table = DualReference(name, method)
    found = table.solved(1e-3)
    assert max(table.errors(found).values()) < found.error_estimate / 3 <= 1e-3
    assert found.approximation == method.replace("-", " ")


@pytest.mark.parametrize(
    ("name", "most"), [("mott", 0.02), slow("slater", 0.13), slow("doped", 0.04)]
)
def test_sigma_is_near_that_of_monte_carlo(name, most):
    exact = MonteCarlo(name)
    assert exact.error_of_sigma(qp.solve(exact.model, 3e-2, method="dual-parquet")) < most


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_a_lost_run_is_led_up_from_the_impurity():
    model = qp.HubbardModel(8, 10, qp.SquareLattice(16, t2=-0.2), density=0.95)
    found = qp.solve(model, 3e-2, method="dual-parquet")
    warmer = qp.solve(replace(model, beta=7), 3e-2, method="dual-parquet")
    assert distance(qp.solve(model, 3e-2, method="dual-parquet", start=warmer), found) < 3e-2


def test_a_fixed_density_and_its_level_give_one_state(solution):
    impurity = qp.diagonalize(qp.dmft(MODEL).model)
    by_density = qp.solve(MODEL, 3e-3, method="dual-ladder", reference=impurity)
    at_level = replace(MODEL, density=None, level=by_density.level)
    by_level = qp.solve(at_level, 3e-3, method="dual-ladder", reference=impurity)
    assert by_level.density == pytest.approx(0.85, abs=1e-4)
    assert distance(by_level, by_density) < 1e-3
    n = np.arange(20_000)
    assert 1 + 4 / MODEL.beta * solution.green(n).real.sum() == pytest.approx(0.85, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_weak_coupling_has_the_golden_rule(method):
    model = qp.HubbardModel(0.02, 2, qp.SquareLattice(4))
    found = qp.solve(model, 1e-3, method=method).sigma(0, tuple(np.indices((4, 4))))
    expected = second_order(model.lattice, 2, 0, 0)
    assert (found - model.U / 2) / model.U**2 == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("filling", [{}, {"level": 0.4}, {"density": 0.7}])
def test_without_interaction(filling):
    model = qp.HubbardModel(0, 2, qp.SquareLattice(6), **filling)
    ours, theirs = (qp.solve(model, 1e-3, method=x) for x in ("dual-parquet", "parquet"))
    k = zone(ours)
    assert ours.green(N, k) == pytest.approx(theirs.green(N, k), abs=1e-6)
    assert ours.chi["m"](N, k) == pytest.approx(theirs.chi["m"](N, k), abs=1e-3)


def test_without_hopping_it_is_the_atom():
    atom = qp.HubbardAtom(8, 5)
    model = qp.HubbardModel(8, 5, qp.SquareLattice(2, t=0))
    found = qp.solve(model, method="dual-parquet", reference=qp.diagonalize(atom))
    assert found.sigma(N, (1, 0)) == pytest.approx(atom.exact.sigma(N), abs=1e-8)
    assert found.chi["m"](0, (1, 1)) == pytest.approx(atom.exact.chi["m"](0))


def test_attraction_mirrors_repulsion():
    """At half filling, charge and pairs at -U are the spins at U."""
    plus, minus = (
        qp.solve(qp.HubbardModel(U, 2, qp.SquareLattice(6)), 1e-2, method="dual-parquet")
        for U in (5, -5)
    )
    k = zone(plus)
    assert minus.sigma(N, k) + 5 == pytest.approx(plus.sigma(N, k), abs=2e-3)
    assert minus.chi["d"](0, k) == pytest.approx(plus.chi["m"](0, k), rel=2e-3)
    assert minus.susceptibility("s").real == pytest.approx(plus.chi["m"](0, (3, 3)), rel=2e-3)


def test_what_a_solution_offers(solution):
    assert solution.error_estimate <= 1e-2
    assert 2 <= solution.bath_sites <= 4
    parts = solution.sigma_by_channel(N, (3, 0))
    static = solution.sigma(10**9).real
    assert sum(parts.values()) + static == pytest.approx(solution.sigma(N, (3, 0)))
    assert min(abs(x[0]) for x in parts.values()) > 1e-3
    F, Gamma, Phi = (x["m"](N, -1, 1, (3, 3)) for x in (solution.F, solution.Gamma, solution.Phi))
    assert pytest.approx(F) == Gamma + Phi
    omega = np.linspace(-15, 15, 301)
    spectrum, _ = solution.spectrum(omega, (3, 0), with_error=True)
    assert spectrum.sum() * 0.1 == pytest.approx(1, abs=1e-2)
    (mode,) = solution.pairing(1, symmetry="d", channel="s")
    assert 0 < mode.error < mode.eigenvalue < 1


def test_the_gap_equation_is_that_of_the_dual_ladder_of_pairs():
    """With an attraction the on-site pairs lead, and their kernel has the local Γ."""
    model = qp.HubbardModel(-4, 2, qp.SquareLattice(6), density=0.7)
    found = qp.solve(model, 1e-2, method="dual-parquet")
    (mode,) = found.pairing(1, symmetry="s", channel="s")
    assert mode.eigenvalue == pytest.approx(found.eigenvalues("s", count=1)[0], rel=0.05)


def test_files_threads_and_starts(solution, tmp_path):
    solution.save(tmp_path / "a.h5")
    again = qp.solve(MODEL, 1e-2, method="dual-parquet", threads=3)
    for other in (qp.load(tmp_path / "a.h5"), pickle.loads(pickle.dumps(solution)), again):
        assert distance(other, solution) < 1e-10
        assert other.double_occupancy == pytest.approx(solution.double_occupancy, abs=1e-12)
    for method in ("dual-ladder", "ladder"):
        start = qp.solve(replace(MODEL, beta=1), 3e-2, method=method)
        assert distance(qp.solve(MODEL, 1e-2, method="dual-parquet", start=start), solution) < 1e-2


def test_checkpoints_and_sweeps(solution, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(RUN)
    command = ["solve", "run.toml", "-qo", "a.h5"]
    assert main([*command, "--set=solver.max_iterations=3"]) == 1
    earlier = qp.load("a.checkpoint.h5").history
    assert main([*command, "--set=solver.method=dual-ladder"]) == 2
    assert main(command) == 0
    assert "dual parquet" in capsys.readouterr().out
    assert qp.load("a.h5").history[:3] == earlier
    assert distance(qp.load("a.h5"), solution) < 1e-2
    assert main(["sweep", "run.toml", "--over=model.beta=1,1.5", "--chain", "-qj1"]) == 0
    rows = [*csv.DictReader(Path("run-sweep/summary.csv").read_text().splitlines())]
    assert float(rows[1]["chi_m_0"]) == pytest.approx(solution.chi["m"](0), 1e-2)


@pytest.mark.parametrize("filling", [{}, {"level": -2}, {"density": 0.8}])
@pytest.mark.parametrize("method", METHODS)
def test_a_large_bath_from_a_small_one(method, filling, tmp_path):
    bath = qp.DiscreteBath([-3, -1, 0, 1, 3], [0.6, 0.5, 0.4, 0.5, 0.6])
    model = qp.AndersonImpurity(5, 4, bath, **filling)
    found = qp.solve(model, 1e-2, method=method)
    exact = qp.diagonalize(replace(model, level=found.level, density=None), 1e-5)
    assert found.bath_sites < 5
    assert abs(found.sigma(N) - exact.sigma(N)).max() / 5 < found.error_estimate / 10 <= 1e-3
    assert abs(found.chi["m"](N) - exact.chi["m"](N)).max() < found.error_estimate * exact.chi["m"](
        0
    )
    assert found.density == pytest.approx(exact.density, abs=found.error_estimate)
    found.save(tmp_path / "a.h5")
    assert qp.load(tmp_path / "a.h5").green(N) == pytest.approx(found.green(N), abs=1e-12)


@pytest.mark.parametrize("bath", [qp.WideBand(1), qp.FlatBand(2, 10), qp.SemicircularBand(1, 2)])
def test_continuous_baths_at_weak_coupling(bath):
    """There the parquet approximation is exact to fifth order."""
    model = qp.AndersonImpurity(0.7, 3, bath, level=0.2)
    ours, theirs = qp.solve(model, 1e-2, method="dual-parquet"), qp.solve(model)
    assert abs(ours.sigma(N) - theirs.sigma(N)).max() / 0.7 < ours.error_estimate <= 1e-2
    assert ours.chi["m"](0) == pytest.approx(theirs.chi["m"](0), ours.error_estimate)


def test_refusals():
    with pytest.raises(ValueError, match="diagonalize solves"):
        qp.solve(qp.HubbardAtom(1, 1), method="dual-ladder")
    with pytest.raises(ValueError, match="no shells"):
        qp.solve(MODEL, method="dual-parquet", shells=1)
    with pytest.raises(ValueError, match="needs engine 'cones'"):
        qp.solve(qp.AndersonImpurity(1, 1, qp.WideBand(1)), method="dual-ladder", engine="cross")
    with pytest.raises(ValueError, match="only method='dmft'"):
        qp.solve(qp.HubbardModel(1, 1, qp.BetheLattice(1)), method="dual-ladder")
