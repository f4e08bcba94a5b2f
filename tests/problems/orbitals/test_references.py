"""Against an independent dense solver, exact diagonalisation and free electrons."""

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.orbitals import Table, exact_sigma, hamiltonian, hermitian, lindhard, zone


@pytest.mark.parametrize(
    ("name", "tol"),
    [
        ("kanamori", 3e-3),
        ("mixed", 3e-3),
        ("three", 1e-3),
        ("honeycomb", 3e-3),
        ("xz_yz", 3e-3),
        *(slow(name, 2e-4) for name in ("kanamori", "mixed", "honeycomb", "xz_yz")),
    ],
)
def test_the_tables(name, tol):
    table = Table(name)
    solution = qp.solve(table.model, tol)
    assert table.distance(solution) < solution.error_estimate <= tol


def test_a_kanamori_impurity_is_exact_through_fourth_order():
    """The first diagram that is missing from the vertex has four u, and so Σ misses one of five."""
    bath, errors = qp.DiscreteBath([-0.4, 0.3], [[0.8, 0], [0, 0.7]]), []
    for U in (1.2, 0.6):
        kanamori = qp.Kanamori(U, U / 6)
        level = np.diag([0.3, -0.2]) - (1.5 * U - 2.5 * kanamori.J) * np.eye(2)
        found = qp.solve(qp.AndersonImpurity(kanamori, 3, bath, level), 1e-4).sigma(0)
        errors.append(abs(found - exact_sigma(kanamori.tensor(2), 3, level, bath, 0)).max())
    assert errors[0] < 3e-3
    assert 4.5 < np.log2(errors[0] / errors[1]) < 6.5


def random_lattice():
    random = np.random.default_rng(1)
    half = {R: random.normal(size=(3, 3)) / 2 for R in [(1, 0), (0, 1), (1, 1)]}
    return qp.Lattice(hermitian(half), (3, 4))


@pytest.mark.parametrize("lattice", [random_lattice(), qp.KagomeLattice(3, t2=0.2)])
def test_free_electrons(lattice):
    solution = qp.solve(qp.HubbardModel(0, 2, lattice, density=2.3), 1e-5)
    H = hamiltonian(lattice) + solution.level * np.eye(3)
    green = np.linalg.inv(-1.5j * np.pi * np.eye(3) - H)
    assert solution.green(-2, zone(lattice)) == pytest.approx(green, abs=1e-12)
    assert solution.green(-2) == pytest.approx(green.mean(axis=0), abs=1e-12)
    energies, states = np.linalg.eigh(H)
    filled = np.einsum("kai,ki,kbi->kab", states, 1 / (np.exp(2 * energies) + 1), states.conj())
    assert solution.occupation == pytest.approx(filled.mean(axis=0).real, abs=1e-9)
    assert solution.density == pytest.approx(2.3, abs=1e-9)
    energy = 2 * np.einsum("kab,kba->", hamiltonian(lattice), filled).real / len(H)
    assert solution.energy == pytest.approx(energy, abs=1e-8)
    for m, q in [(0, (1, 2)), (1, (2, 1)), (-2, (1, 0)), (37, (0, 0)), (-5000, (1, 2))]:
        exact = lindhard(lattice, solution.level * np.eye(3), 2, m, q)
        allowed = 1e-6 if abs(m) < 3 else 1e-2 * abs(exact).max()
        assert solution.chi["d"](m, q) == pytest.approx(exact, abs=allowed)
    mean = np.mean(
        [
            lindhard(lattice, solution.level * np.eye(3), 2, 1, q)
            for q in np.transpose(zone(lattice))
        ],
        axis=0,
    )
    assert solution.chi["m"](1) == pytest.approx(mean, abs=1e-6)
