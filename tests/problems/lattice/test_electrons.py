"""Bands, Fermi surfaces, energies, spectra and the parts of Σ of a lattice."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.cluster import ExactRing, ring
from tests.oracles.lattice import band, second_order, zone

pytestmark = pytest.mark.filterwarnings("ignore:the (thermal|correlation) length")
MODEL = qp.HubbardModel(2, 4, qp.SquareLattice(8, t2=-0.2), density=0.85)
OMEGA = np.linspace(-16, 16, 1601)


@pytest.fixture(scope="module")
def solution():
    return qp.solve(MODEL, 1e-3)


@pytest.fixture(scope="module")
def free():
    return qp.solve(replace(MODEL, U=0), 1e-3)


def test_free_electrons(free):
    energies, k = band(MODEL.lattice), tuple(np.indices((8, 8)))
    filled = 1 / (1 + np.exp(MODEL.beta * (energies + free.level)))
    assert free.dispersion(k) == pytest.approx(energies)
    assert free.kinetic_energy == pytest.approx(2 * (energies * filled).mean(), abs=1e-6)
    assert free.potential_energy == 0
    assert (free.Z(k) == 1).all()
    spectra = free.spectrum(OMEGA, zone(free))
    assert np.trapezoid(spectra, OMEGA) == pytest.approx(np.ones((8, 8)))
    assert OMEGA[spectra.argmax(axis=2)] == pytest.approx(energies + free.level, abs=0.011)
    assert free.spectrum(OMEGA) == pytest.approx(spectra.mean(axis=(0, 1)))


def test_the_free_fermi_surface(free):
    points = np.vstack([free.fermi_surface, free.node.k, free.antinode.k])
    x, y = np.cos(points.T * np.pi / 4)
    assert len(points) > 200
    assert abs(-2 * (x + y) + 0.8 * x * y + free.level).max() < 1e-3
    assert free.node.k[0] == free.node.k[1]
    assert free.antinode.k[0] == 4 or free.antinode.k[1] == 0


def test_at_half_filling_node_and_antinode_are_momenta_of_the_mesh():
    solution = qp.solve(qp.HubbardModel(2, 5, qp.SquareLattice(8)), 1e-2)
    for point, k in ((solution.node, (2, 2)), (solution.antinode, (4, 0))):
        assert (*point.k, point.sigma) == pytest.approx((*k, solution.sigma(0, k)))
        assert pytest.approx(solution.Z(k), nan_ok=True) == point.Z


def test_an_empty_band_has_no_fermi_surface():
    empty = qp.solve(qp.HubbardModel(0, 2, qp.TriangularLattice(6), level=9), 1e-2)
    assert (empty.node, empty.antinode, empty.fermi_surface.shape) == (None, None, (0, 2))


def test_the_energies_of_a_ring_are_the_exact_ones():
    model = qp.HubbardModel(0.8, 1.5, ring(3), -0.9, V=0.25)
    solution, exact = qp.solve(model, 3e-3), ExactRing(model)
    total = solution.kinetic_energy + solution.potential_energy + model.level * solution.density
    assert total == pytest.approx(exact.energy, abs=1e-4)


def test_spectra_are_positive_and_give_back_the_matsubara_data(solution):
    k = qp.momenta([[(0, 0)], [(2, 2)], [(4, 0)], [(4, 4)]])
    spectra, errors = solution.spectrum(OMEGA, k, with_error=True)
    assert spectra.min() >= 0 < errors.max()
    assert np.trapezoid(spectra, OMEGA) == pytest.approx(np.ones(4), abs=3e-3)
    green = np.trapezoid(spectra / (1j * np.pi / 4 - OMEGA), OMEGA)
    assert green == pytest.approx(solution.green(0, k)[:, 0], abs=3e-3)
    chi = solution.retarded_chi("m", 0, (4, 4), broadening=np.pi / 2)
    assert chi == pytest.approx(solution.chi["m"](1, (4, 4)), abs=3e-3)
    assert solution.potential_energy == pytest.approx(2 * solution.double_occupancy, abs=1e-6)


@pytest.mark.parametrize("name", ["free", "solution"])
def test_the_conductivity_has_its_sum_rule(request, name):
    solution, omega = request.getfixturevalue(name), np.linspace(0, 5, 10001) ** 2
    values = solution.bubble_conductivity(omega, with_error=True)[0]
    total, (kx, ky) = 2 / np.pi * np.trapezoid(values, omega), np.indices((8, 8)) * np.pi / 4
    velocity = 2 * np.sin(kx) - 0.8 * np.sin(kx) * np.cos(ky)
    squares = (solution.green(np.arange(4000), zone(solution)) ** 2).real.sum(axis=2)
    tail = -(MODEL.beta**2) / (4 * np.pi**2 * 4000)
    assert values.min() >= 0
    assert total == pytest.approx(
        -4 / MODEL.beta * (velocity**2 * (squares + tail)).mean(), rel=1e-2
    )
    along_y = solution.bubble_conductivity(omega, (0, 2), with_error=True)[0]
    assert along_y == pytest.approx(values, 1e-9, abs=1e-9)


@pytest.mark.parametrize("kind", ["half", "doped", "V", "ladder", "reference"])
def test_the_parts_of_sigma_add_up(kind):
    model = qp.HubbardModel(2, 2, qp.SquareLattice(4), density=1 if kind == "half" else 0.9)
    if kind == "ladder":
        solution = qp.ladder_dga(model, qp.dmft(model, 3), 1e-2)
    else:
        reference = qp.dmft(model, 3) if kind == "reference" else None
        solution = qp.solve(replace(model, V=0.2 * (kind == "V")), 1e-2, reference=reference)
    n, k = np.array([0, 1, 9]), zone(solution)
    parts = solution.sigma_by_channel(n, k)
    dynamic = solution.sigma(n, k) - solution.sigma(10**9, k).real
    assert abs(sum(parts.values()) - dynamic).max() < 1e-3
    assert solution.sigma_by_channel(n)["spin"] == pytest.approx(parts["spin"].mean(axis=(0, 1)))
    if kind == "half":  # by the symmetry between charges and pairs
        assert parts["pairing"] == pytest.approx(2 * parts["charge"], abs=1e-4)
    if kind == "ladder":
        assert not parts["pairing"].any()


def test_at_weak_coupling_the_irreducible_part_is_the_second_order():
    model = qp.HubbardModel(0.1, 2, qp.SquareLattice(4))
    solution = qp.solve(model, 1e-3)
    parts, expected = (
        solution.sigma_by_channel(0, zone(solution)),
        second_order(model.lattice, 2, 0, 0),
    )
    assert parts["irreducible"][..., 0] == pytest.approx(0.1**2 * expected, rel=3e-3)
    assert parts["spin"] == pytest.approx(-3 * parts["charge"], rel=0.1)


@pytest.fixture(scope="module")
def weak():
    return qp.solve(qp.HubbardModel(0.1, 5, qp.SquareLattice(6, t2=-0.2), density=0.85), 1e-3)


@pytest.mark.parametrize("count", [20, 201])
def test_a_narrow_drude_peak_keeps_its_weight_and_its_height(weak, count):
    omega, (kx, ky) = np.linspace(0, 10, count), np.indices((6, 6)) * np.pi / 3
    squares = (2 * np.sin(kx) - 0.8 * np.sin(kx) * np.cos(ky)) ** 2
    bubble = (weak.green(np.arange(20000), zone(weak)) ** 2).real.sum(axis=2)
    total = 2 / np.pi * np.trapezoid(weak.bubble_conductivity(omega, with_error=True)[0], omega)
    assert total == pytest.approx(-4 / 5 * (squares * bubble).mean(), 1e-3)

    k = tuple(np.indices((6, 6)).reshape(2, -1))
    poles, rates = [], []
    for at in zip(*k, strict=True):
        pole = bare = weak.level + weak.dispersion(at)
        for _ in range(4):
            sigma = weak.retarded_sigma(pole, at, with_error=True)[0]
            pole = bare + sigma.real
        poles.append(pole)
        rates.append(-sigma.imag)
    drude = squares.ravel() * 5 / (2 * np.cosh(5 * np.array(poles) / 2)) ** 2 / rates
    height, error = weak.bubble_conductivity(0, with_error=True)
    assert height == pytest.approx(drude.mean(), 1e-2)
    assert abs(height - 1819) < error


def test_a_conserved_spin_responds_only_at_zero_frequency(free):
    values, errors = free.retarded_chi("m", [0, 0.1, 1], (0, 0), with_error=True)
    assert values == pytest.approx([free.chi["m"](0, (0, 0)), 0, 0], abs=1e-4)
    assert errors.max() < 1e-2
