"""DMFT, against quantum Monte Carlo and its own condition."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.lattice import DATA, band, both_ways
from tests.oracles.two_particle import measured

POINTS = json.loads((DATA / "lattice_published.json").read_text())["dmft"]["points"]
MODEL = qp.HubbardModel(4, 2, qp.SquareLattice(12, t2=-0.2), density=0.9)


@pytest.fixture(scope="module")
def impurity():
    return qp.dmft(MODEL, 3)


@pytest.mark.parametrize("point", POINTS, ids=lambda x: str(x["U"]))
def test_quantum_monte_carlo(point):
    lattice = qp.SquareLattice(32, t2=point["t2"])
    found = qp.dmft(qp.HubbardModel(point["U"], point["beta"], lattice, point["level"]))
    sigma = np.array(point["sigma"]) @ [1, 1j]
    assert found.sigma(range(3)) == pytest.approx(sigma, abs=1e-3 * point["U"])
    assert [found.chi[r](0) for r in "dm"] == pytest.approx([point["chi_d"], point["chi_m"]], 3e-3)


@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        qp.HubbardModel(-4, 3, qp.TriangularLattice(9), density=0.6),
        qp.HubbardModel(16, 100, qp.CubicLattice(6, 0.6)),
        qp.HubbardModel(3, 1, qp.Lattice({(0,): 7} | both_ways({(1,): -1}), 20), level=-8),
    ],
)
def test_the_local_g_is_the_impurity_s(model):
    found, n = qp.dmft(model), np.arange(5)
    energies = band(model.lattice).ravel()[:, None] - band(model.lattice).mean()
    local = (
        1 / (1j * (2 * n + 1) * np.pi / model.beta - found.level - found.sigma(n) - energies)
    ).mean(0)
    assert local == pytest.approx(found.green(n), max(found.misfit, 1e-4))
    assert found.density == pytest.approx(model.density or found.density, abs=1e-9)
    assert model.level is None or found.level == -1


def test_a_start_and_progress(impurity, capsys):
    cycles = []
    again = qp.dmft(MODEL, 3, start=impurity, progress=cycles.append)
    assert again.iterations == len(cycles) < 3 < impurity.iterations
    other = qp.dmft(MODEL, 3, start=qp.diagonalize(qp.HubbardAtom(1, 5)), progress=True)
    assert other.sigma(0) == pytest.approx(impurity.sigma(0), abs=1e-4)
    assert "DMFT cycle   1" in capsys.readouterr().err


def test_the_bath_grows_until_sigma_is_within_its_aim():
    cold, n = replace(MODEL, U=6, beta=12), np.arange(200)
    found = qp.dmft(cold)
    larger = qp.dmft(cold, found.bath_sites + 1, start=found)
    assert found.bath_sites > 4 > qp.dmft(replace(MODEL, beta=0.5)).bath_sites
    assert abs(found.sigma(n) - larger.sigma(n)).max() / cold.U < found.error_estimate < 1e-3
    with pytest.warns(RuntimeWarning, match="more sites are needed"):
        small = qp.dmft(cold, 3)
    assert 0.1 < abs(small.sigma(n) - larger.sigma(n)).max() / cold.U / small.error_estimate < 1


def test_the_estimate_covers_cycles_that_stopped_early(impurity):
    with pytest.raises(qp.ConvergenceError) as caught:
        qp.dmft(MODEL, 3, max_iterations=2)
    with warnings.catch_warnings(action="ignore"):
        loose = qp.dmft(MODEL, 3, tol=0.05, start="insulator")
    for found in (caught.value.solution, loose):
        error = abs(found.sigma(range(9)) - impurity.sigma(range(9))).max() / MODEL.U
        assert 1e-6 < error < found.error_estimate


def test_too_few_sites_and_too_few_cycles(tmp_path):
    with pytest.warns(RuntimeWarning, match="more sites are needed"):
        rough = qp.dmft(replace(MODEL, beta=20), 2)
    rough.save(tmp_path / "a.h5")
    assert qp.load(tmp_path / "a.h5").warnings == rough.warnings
    with pytest.raises(qp.ConvergenceError, match="max_iterations = 2"):
        qp.dmft(MODEL, 2, max_iterations=2)
    with pytest.raises(ValueError, match="bath_sites"):
        qp.dmft(MODEL, 11)
    with pytest.raises(TypeError, match="HubbardModel"):
        qp.dmft(qp.HubbardAtom(1, 1))


@pytest.mark.parametrize(("channel", "m"), [("m", 0), ("d", 0), ("m", 1)])
def test_its_susceptibility_is_that_of_the_route_by_gamma(impurity, channel, m):
    ours, theirs = (
        qp.lattice_susceptibility(x, MODEL.lattice, channel, m)
        for x in (impurity, measured(impurity, 10))
    )
    assert ours == pytest.approx(theirs, abs=2e-3 * ours.max())


def test_a_level_gives_back_its_density(impurity):
    again = qp.dmft(replace(MODEL, density=None, level=impurity.level), 3)
    assert again.density == pytest.approx(MODEL.density, abs=1e-5)
    assert again.sigma(0) == pytest.approx(impurity.sigma(0), abs=5e-5)


@pytest.mark.filterwarnings("ignore:with bath_sites")
@pytest.mark.parametrize(
    ("U", "beta", "lattice", "sites", "gap"),
    [
        (14, 5, qp.TriangularLattice(12), 2, (-7.5, -5.5)),
        slow(14, 5, qp.TriangularLattice(12), 4, (-7, -6)),
        slow(14, 30, qp.TriangularLattice(12), 4, (-7, -6)),
        slow(20, 5, qp.SquareLattice(16, t2=-0.3), 4, (-11, -10)),
    ],
)
def test_one_electron_settles_in_the_middle_of_a_mott_gap(U, beta, lattice, sites, gap):
    found = qp.dmft(qp.HubbardModel(U, beta, lattice, density=1), sites)
    assert found.density == pytest.approx(1, abs=1e-9)
    assert gap[0] < found.level < gap[1]
    at_level = qp.dmft(qp.HubbardModel(U, beta, lattice, found.level), sites, start=found)
    assert at_level.double_occupancy == pytest.approx(found.double_occupancy, 1e-2)


@pytest.mark.filterwarnings("ignore:with bath_sites")
def test_one_electron_in_a_metal():
    found = qp.dmft(replace(MODEL, density=1), 2)
    again = qp.dmft(replace(MODEL, density=None, level=found.level), 2)
    assert again.density == pytest.approx(1, abs=2 * found.misfit**2)
