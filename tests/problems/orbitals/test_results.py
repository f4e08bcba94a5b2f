"""What is worked out from a solution with several orbitals, and what becomes of it in a file."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.orbitals import XZ_YZ, hamiltonian, hermitian, zone

BATH = qp.DiscreteBath([-0.5, 0.4], [[0.6, 0.2], [0.3, -0.5]])
BILAYER = qp.HubbardModel(3, 2, qp.BilayerLattice(4, t_perp=2), density=1.9)
MODELS = {
    "bilayer": BILAYER,
    "kanamori": qp.HubbardModel(
        qp.Kanamori(1, 0.1, 0.6, [[0, 1]]), 1, qp.Lattice(hermitian(XZ_YZ), 3), density=1.5
    ),
    "function": qp.AndersonImpurity([1, 0], 1, lambda nu: 2 * BATH(nu), double_counting="fll"),
    "list": qp.AndersonImpurity(0.5, 1, [qp.FlatBand(1, 2)] * 2, [[0, 0.2], [0.2, 0]]),
    "atom": qp.HubbardAtom(qp.Kanamori(0.5, 0.1).tensor(2), 1, density=1.2),
}


@pytest.fixture(scope="module")
def bilayer():
    return qp.solve(BILAYER, 1e-2)


def values(solution):
    k = [(1, 2)] * isinstance(solution, qp.OrbitalLatticeSolution)
    found = [solution.sigma([0, -9], *k), solution.green(3, *k), solution.chi["m"]([0, -1], *k)]
    found += [x(0, -2, 1, *k) for x in solution.F.values()]
    found += [solution.occupation, solution.level, solution.double_occupancy]
    return np.concatenate([np.ravel(x) for x in found])


@pytest.mark.parametrize("name", MODELS)
def test_a_result_comes_back_whole(name, tmp_path):
    solution = qp.solve(MODELS[name], 5e-2)
    solution.save(tmp_path / "result.h5")
    loaded = qp.load(tmp_path / "result.h5")
    assert values(loaded) == pytest.approx(values(solution), abs=1e-12)
    assert name in ("function", "list") or loaded.model == solution.model
    assert np.array_equal(values(pickle.loads(pickle.dumps(loaded))), values(loaded))
    loaded.save(tmp_path / "again.h5")
    again = qp.solve(loaded.model, 5e-2, start=qp.load(tmp_path / "again.h5"))
    assert values(again) == pytest.approx(values(solution), abs=2e-2)


def test_a_run_goes_on_from_its_checkpoint(bilayer, tmp_path):
    with pytest.raises(qp.ConvergenceError):
        qp.solve(BILAYER, 1e-2, max_iterations=3, checkpoint=tmp_path / "state.h5")
    assert qp.load(tmp_path / "state.h5").sigma(0).shape == (2, 2)
    with pytest.raises(ValueError, match="lattice is"):
        qp.solve(
            replace(BILAYER, lattice=qp.BilayerLattice(4)), 1e-2, checkpoint=tmp_path / "state.h5"
        )
    resumed = qp.solve(BILAYER, 1e-2, checkpoint=tmp_path / "state.h5")
    assert resumed.history[0].residual == bilayer.history[0].residual
    assert values(resumed) == pytest.approx(values(bilayer), abs=1e-2)


def test_a_start_from_another_temperature_and_size(bilayer):
    model = replace(BILAYER, beta=2.2, lattice=qp.BilayerLattice(6, t_perp=2))
    first, second = qp.solve(model, 1e-2), qp.solve(model, 1e-2, start=bilayer)
    assert values(second) == pytest.approx(values(first), abs=1e-2)
    assert second.history[0].residual < first.history[0].residual


def test_threads_change_no_bit():
    first, second = (qp.solve(MODELS["kanamori"], 5e-2, threads=x) for x in (1, 3))
    assert np.array_equal(values(first), values(second))


def test_a_density_within_a_gap():
    model = qp.HubbardModel(1, 10, qp.HoneycombLattice(3), level=[-4, 4], density=2)
    solution = qp.solve(model, 1e-2)
    assert solution.density == pytest.approx(2, abs=1e-8)
    assert solution.occupation[0, 0] > 0.9
    assert solution.fermi_sheets == []
    assert abs(solution.compressibility) < 1e-2


def test_the_layers_order_against_each_other_and_pair_across(bilayer):
    first = bilayer.instabilities()[0]
    assert (first.channel, first.q) == ("m", (2, 2))
    assert first.pattern == pytest.approx(np.diag([1, -1]))
    assert first.susceptibility == pytest.approx(
        bilayer.susceptibility("m", [1, -1], 0, (2, 2)), 1e-4
    )
    between_bands, mode = bilayer.pairing(2, symmetry="s", channel="s")
    assert (between_bands.name, mode.name) == ("s", "s±")
    bonding, antibonding = mode.on_fermi_surface
    assert (bonding * antibonding.mean() < 0).all()
    gap = mode.gap(0, zone(BILAYER.lattice)).mean(axis=0)
    assert abs(gap[0, 1]) > 10 * abs(gap[0, 0])


def test_each_symmetry_of_a_gap_has_its_signs(bilayer):
    x, y = zone(BILAYER.lattice)
    (d,), (p,) = (bilayer.pairing(1, symmetry=a, channel=b) for a, b in ("ds", "pt"))
    assert d.gap(0, (y, x)) == pytest.approx(-d.gap(0, (x, y)), abs=1e-6)
    assert p.gap(0, (-x, y)) == pytest.approx(-p.gap(0, (x, y)), abs=1e-6)
    for mode, sign in ((d, 1), (p, -1)):  # Pauli's principle
        image = mode.gap(-2, (-x, -y)).swapaxes(1, 2)
        assert mode.gap(1, (x, y)) == pytest.approx(sign * image, abs=1e-6)


def test_the_sheets_of_free_electrons():
    lattice = qp.read_lattice("examples/ruthenate_hr.dat", 8)
    solution = qp.solve(qp.HubbardModel(0, 10, lattice, density=4))
    sheets = solution.fermi_sheets
    assert len({x.band for x in sheets}) == 3
    for sheet in sheets:
        phases = (np.exp(2j * np.pi * sheet.k @ R / 8) for R in lattice.hoppings)
        H = sum(map(np.multiply.outer, phases, lattice.hoppings.values()))
        bands = np.linalg.eigvalsh(H) + solution.level
        assert abs(bands[:, sheet.band]).max() < 5e-3
    spectrum = solution.spectrum(omega := np.linspace(-3, 3, 61), (1, 3), broadening=0.2)
    H = hamiltonian(lattice)[11] + solution.level * np.eye(3)
    green = np.linalg.inv(np.multiply.outer(omega + 0.2j, np.eye(3)) - H)
    assert spectrum == pytest.approx(-np.einsum("waa->wa", green).imag / np.pi, abs=0.05)


def test_the_real_axis_gives_back_the_matrices():
    bath = [qp.FlatBand(1, 3), qp.FlatBand(0.7, 2)]
    model = qp.AndersonImpurity(qp.Kanamori(1, 0.1), 2, bath, [[-1, 0.4], [0.4, -1.5]])
    solution, omega = qp.solve(model, 1e-2), np.linspace(-12, 12, 241)
    kernel = (omega[1] - omega[0]) / (0.5j * np.pi - omega)
    spectrum, sigma = (
        x(omega, with_error=True)[0] for x in (solution.spectrum, solution.retarded_sigma)
    )
    assert kernel @ spectrum == pytest.approx(solution.green(0).diagonal(), abs=5e-3)
    dynamic = solution.sigma(0) - solution.sigma(10**9)
    assert np.tensordot(kernel, -sigma.imag / np.pi, 1) == pytest.approx(dynamic, abs=5e-3)
    assert solution.retarded_chi("m", [0.0]).real == pytest.approx(solution.susceptibility("m"))


def test_an_entry_of_a_vertex_as_a_train():
    solution = qp.solve(MODELS["atom"], 5e-2)
    train = solution.train("F", "m", R=3, tol=1e-6, orbitals=(0, 1, 1, 0))
    expected = solution.F["m"](*np.indices((8, 8, 8)) - 4)[..., 0, 1, 1, 0]
    assert train.to_dense() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("U", "level"), [(1, -0.3), ([1, 0.5], [-0.3, 0.2])])
def test_sigma_keeps_its_tail_to_infinity(U, level):
    solution, n = qp.solve(qp.HubbardAtom(U, 1, level), 1e-3), 10 ** np.arange(2, 13, 2)
    weight = -(2 * n + 1) * np.pi * solution.sigma(n).reshape(len(n), -1)[:, 0].imag
    occupation = np.ravel(solution.occupation if np.ndim(U) else solution.density / 2)[0]
    assert weight == pytest.approx(occupation * (1 - occupation), rel=2e-2)


@pytest.mark.filterwarnings("ignore:.*nears the size")
@pytest.mark.slow
def test_each_symmetry_has_eigenvalues_of_the_whole_gap_equation():
    """One gap pairs xz and yz with xy, and so is odd under the mirror of the layer."""
    lattice = qp.read_lattice("examples/ruthenate_hr.dat", 4)
    solution = qp.solve(qp.HubbardModel(qp.Kanamori(0.6, 0.1), 3, lattice, density=4), 1e-1)
    every = solution.pairing(8, channel="s")
    assert "interorbital" in [x.symmetry for x in every]
    assert solution.pairing(1, symmetry="s", channel="s")[0].eigenvalue < every[-1].eigenvalue
    for name in ("p", "g"):
        (mode,) = solution.pairing(1, symmetry=name, channel="s")
        first = next(x for x in every if x.symmetry == name)
        assert mode.eigenvalue == pytest.approx(first.eigenvalue, abs=1e-4)
