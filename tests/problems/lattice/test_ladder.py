"""The ladder's result is causal, and is one state."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import slow
from tests.oracles.lattice import DATA, band, zone

COLD = qp.HubbardModel(8, 10, qp.SquareLattice(16, t2=-0.3), density=0.9)
CUPRATE = qp.HubbardModel(8, 5, qp.SquareLattice(16, t2=-0.2, t3=0.1), level=-1.8)
N = np.arange(8)
pytestmark = pytest.mark.filterwarnings("ignore:with bath_sites", "ignore:Σ (of this|misses)")


@pytest.fixture(scope="module")
def impurity():
    return qp.dmft(COLD)


@pytest.fixture(scope="module")
def causal(impurity):
    with pytest.warns(RuntimeWarning, match=r"moved to the nearest causal one by up to 1.2, on"):
        return qp.ladder_dga(COLD, impurity, 1e-2)


@pytest.fixture(scope="module")
def published(impurity):
    with pytest.warns(RuntimeWarning, match=r"Im Σ = 1.0. > 0 at n = 0 and k = \(0, 0\)"):
        return qp.ladder_dga(COLD, impurity, 1e-2, causal=False)


def least_of_pick(solution):
    """A function is causal if and only if Pick's matrix has no negative eigenvalue."""
    sigma = solution.sigma(N, zone(solution)) - solution.sigma(10**12).real
    pick = 1j * (sigma[..., None] - sigma[..., None, :].conj()) / (N[:, None] + N + 1)
    return np.linalg.eigvalsh(pick).min()


def test_sigma_is_causal_at_every_momentum(causal, published):
    assert least_of_pick(published) < -1 < -1e-9 < least_of_pick(causal)
    assert causal.sigma(0, (0, 0)).imag == pytest.approx(-0.13, abs=0.01)
    assert published.sigma(0, (0, 0)).imag == pytest.approx(1.02, abs=0.02)
    assert causal.green(N, zone(causal)).imag.max() < 0
    Z = causal.Z(tuple(np.indices((16, 16))))
    assert 0 < np.nanmin(Z) < np.nanmax(Z) <= 1
    assert not any("unphysical" in x for x in causal.warnings)


def test_it_says_how_far_it_moved_and_leaves_what_was_causal(causal, published):
    shifts = abs(causal.sigma(N, zone(causal)) - published.sigma(N, zone(causal))).max(axis=-1)
    assert causal.causal_shift == published.causal_shift == pytest.approx(shifts.max())
    assert (shifts > 0.08).mean() <= causal.causal_share <= (shifts > 1e-3).mean() < 0.5
    assert max(shifts[8, 0], shifts[4, 4]) < 1e-4
    ours, theirs = (x.sigma(10**6, (0, 0)).imag for x in (causal, published))
    assert ours == pytest.approx(theirs, 1e-2)
    assert causal.chi["m"](0, (8, 8)) == published.chi["m"](0, (8, 8))


def test_g_and_the_density_follow_from_that_sigma(causal):
    n, k = np.arange(20000), zone(causal)
    nu = (2 * n + 1) * np.pi / COLD.beta
    green = 1 / (1j * nu - causal.level - band(COLD.lattice)[..., None] - causal.sigma(n, k))
    assert causal.green(N, k) == pytest.approx(green[..., N])
    assert 1 + 4 / COLD.beta * green.real.mean(axis=(0, 1)).sum() == pytest.approx(0.9, abs=1e-4)
    parts = sum(causal.sigma_by_channel(0, (0, 0)).values())
    assert parts + 8 * 0.45 == pytest.approx(causal.sigma(0, (0, 0)), abs=1e-3)


def test_a_file_keeps_both_sigmas(causal, tmp_path):
    causal.save(tmp_path / "a.h5")
    loaded = qp.load(tmp_path / "a.h5")
    assert (loaded.sigma(N, zone(causal)) == causal.sigma(N, zone(causal))).all()
    for name in ("level", "causal_shift", "causal_share", "double_occupancy", "warnings"):
        assert getattr(loaded, name) == getattr(causal, name)


def test_a_causal_sigma_does_not_move():
    model = qp.HubbardModel(2, 2, qp.SquareLattice(4), density=0.9)
    kept, bare = (qp.solve(model, 1e-2, causal=x) for x in (True, False))
    assert (kept.sigma(N, zone(kept)) == bare.sigma(N, zone(kept))).all()
    assert kept.causal_shift == kept.causal_share == 0


@pytest.mark.parametrize(("size", "sites", "tol"), [(6, 2, 2e-2), slow(16, 4, 1e-3)])
def test_a_level_and_its_density_name_one_state(size, sites, tol):
    model = replace(CUPRATE, lattice=replace(CUPRATE.lattice, size=size))
    by_level = qp.ladder_dga(model, qp.dmft(model, sites), tol)
    assert by_level.level == -1.8
    assert by_level.sigma(10**12).real == pytest.approx(4 * by_level.density)
    model = replace(model, level=None, density=by_level.density)
    by_density, k = qp.ladder_dga(model, qp.dmft(model, sites), tol), zone(by_level)
    assert by_density.level == pytest.approx(-1.8, abs=tol)
    assert by_density.sigma(N, k) == pytest.approx(by_level.sigma(N, k), abs=tol)
    assert by_density.chi["m"](0, k) == pytest.approx(by_level.chi["m"](0, k), tol)


def test_an_impurity_that_dmft_did_not_make_keeps_its_density(impurity):
    model = replace(COLD, lattice=qp.SquareLattice(8, t2=-0.3), density=None, level=impurity.level)
    with pytest.warns(RuntimeWarning, match="the density 0.9 of its impurity"):
        solution = qp.ladder_dga(model, qp.diagonalize(impurity.model), 0.1)
    assert solution.density == pytest.approx(0.9)
    assert solution.sigma(10**12).real == pytest.approx(8 * 0.45)


@pytest.mark.parametrize("name", ["mott", "slater", slow("doped"), slow("pseudogap")])
def test_the_double_occupancy_is_the_nearer_to_monte_carlo(name):
    exact = json.loads((DATA / f"exact_{name}.json").read_text())
    numbers, truth = exact["model"], exact["values"]["double_occupancy"]
    lattice = qp.Lattice({tuple(R): t for R, ((t,),) in numbers["hoppings"]}, numbers["size"])
    model = qp.HubbardModel(
        numbers["U"], numbers["beta"], lattice, density=exact["values"]["density"]
    )
    solution = qp.solve(model, 2e-2, method="ladder")
    nearer = min(solution.double_occupancies.values(), key=lambda x: abs(x - truth))
    assert solution.double_occupancy == pytest.approx(nearer)
    assert solution.potential_energy == pytest.approx(model.U * nearer)


@pytest.mark.slow
def test_the_double_occupancy_of_a_cold_mott_insulator():
    solution = qp.solve(qp.HubbardModel(12, 10, qp.SquareLattice(24)), 1e-2, method="ladder")
    assert solution.double_occupancy == pytest.approx(0.015, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("point", json.loads((DATA / "ladder_dgapy.json").read_text())["points"])
@pytest.mark.filterwarnings("ignore:the solution is unphysical")
def test_the_published_formula_is_that_of_dgapy(point):
    size, rel = point["size"], 1e-2 if point["beta"] > 10 else 2e-3
    lattice = qp.SquareLattice(size, t2=point["t2"], t3=point["t3"])
    model = qp.HubbardModel(point["U"], point["beta"], lattice, density=point["density"])
    solution = qp.solve(model, method="ladder", causal=False)
    found = {
        "chi_m": solution.chi["m"](0, (size // 2,) * 2),
        "im_sigma_antinode": solution.sigma(0, (size // 2, 0)).imag,
        "im_sigma_node": solution.sigma(0, (size // 4,) * 2).imag,
        "d_wave": solution.pairing(1, symmetry="d", channel="s")[0].eigenvalue,
    }
    assert found == pytest.approx({name: point[name] for name in found}, rel)


@pytest.mark.slow
def test_the_cuprate_example_reaches_a_causal_spectrum(tmp_path):
    output, example = str(tmp_path / "a.h5"), str(Path("examples/cuprate.toml").resolve())
    assert main(["solve", example, "--set=model.beta=10", "-qo", output]) == 0
    assert main(["plot", output, "--only=bands"]) == 0
    solution, omega = qp.load(output), np.linspace(-30, 30, 3001)
    k = qp.momenta([[(0, 0)], [(16, 0)], [(8, 8)], [(16, 16)]])
    spectra = solution.spectrum(omega, k, with_error=True)[0]
    assert least_of_pick(solution) > -1e-9
    assert spectra.min() >= 0
    assert np.trapezoid(spectra, omega) == pytest.approx(np.ones(4), abs=1e-2)
    green = np.trapezoid(spectra / (1j * np.pi / 10 - omega), omega)
    assert green == pytest.approx(solution.green(0, k)[:, 0], abs=1e-2)
