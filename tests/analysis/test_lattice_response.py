"""DMFT's χ(q), against closed forms and plain inversions."""

import warnings

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.lattice import band
from tests.oracles.two_particle import box, extrapolated, of_closed_forms, plain_gamma


@pytest.mark.parametrize(("size", "m"), [(6, 0), (5, 2)])
def test_without_interaction_it_is_lindhards_function(size, m):
    lattice, beta, level = qp.SquareLattice(size, 1, -0.2), 3, 0.4
    energies = band(lattice) + level
    bath = lambda nu: 1j * nu - level - 1 / np.mean(1 / (1j * nu[..., None] - energies.ravel()), -1)  # noqa: E731
    solution = qp.solve(qp.AndersonImpurity(0, beta, bath, level), engine="auto")
    found = qp.lattice_susceptibility(solution, lattice, "d", m)
    for q in np.ndindex(size, size):
        shifted = np.roll(energies, q, (0, 1)) + 1e-7
        fermi = [1 / (1 + np.exp(beta * x)) for x in (energies, shifted)]
        expected = np.mean((fermi[0] - fermi[1]) / (shifted - energies - 2j * np.pi * m / beta))
        assert found[q] == pytest.approx(expected.real, abs=1e-6)


@pytest.mark.parametrize("channel", "dm")
def test_without_hopping_it_is_the_atoms(channel):
    atom, lattice = qp.HubbardAtom(1.5, 2), qp.SquareLattice(4, t=0)
    measured = qp.read_vertex(
        of_closed_forms(atom, *box(8, 3)), green=atom.exact.green(np.arange(99)), U=1.5, beta=2
    )
    for source in (measured, qp.solve(atom, 1e-4, engine="cones")):
        for m in (0, 1):
            found = qp.lattice_susceptibility(source, lattice, channel, m)
            assert found == pytest.approx(atom.exact.chi[channel](m), abs=3e-4)


@pytest.mark.parametrize(("channel", "m"), [("m", 0), ("d", 1)])
def test_against_plain_inversions_on_large_boxes(small, channel, m):
    lattice, beta = qp.SquareLattice(4, 0.6, 0.1), small.beta

    def green(n):
        inverse = 1j * (2 * n + 1) * np.pi / beta + 0.3 - small.exact.sigma(n)
        return 1 / (inverse[:, None, None] - band(lattice))

    def plain(half):
        n, gamma = np.arange(-half, half), plain_gamma(small.exact, beta, channel, m, half)
        chi = np.zeros((4, 4))
        for q in np.ndindex(4, 4):
            bubble = (green(n) * np.roll(green(n + m), q, (1, 2))).mean(axis=(1, 2)) / beta
            chi[q] = -np.linalg.inv(np.diag(1 / bubble) - gamma).sum().real
        return chi

    with pytest.warns(RuntimeWarning, match="not DMFT's solution"):
        found = qp.lattice_susceptibility(small.vertex, lattice, channel, m)
    expected = extrapolated(plain, [12, 16, 20, 24, 32])
    assert found == pytest.approx(expected, abs=3e-4 * expected.max())


def test_an_instability_is_warned_of():
    cold = qp.solve(qp.AndersonImpurity(3, 12, qp.SemicircularBand(1.7, 4)), 3e-2, engine="auto")
    with pytest.warns(RuntimeWarning) as caught:
        qp.lattice_susceptibility(cold, qp.SquareLattice(32))
    assert any("beyond an instability" in str(x.message) for x in caught)


def test_bad_arguments(small):
    with pytest.raises(ValueError, match="unknown channel"):
        qp.lattice_susceptibility(small.vertex, qp.SquareLattice(), "s")
    with pytest.raises(TypeError, match="SquareLattice"):
        qp.lattice_susceptibility(small.vertex, 16)
    with pytest.raises(ValueError, match="size must be"):
        qp.SquareLattice(0)


def measured_atom(largest_m):
    atom = qp.HubbardAtom(4, 2)
    values, green = of_closed_forms(atom, *box(16, largest_m)), atom.exact.green(np.arange(300))
    with warnings.catch_warnings(action="ignore"):
        return qp.read_vertex(values, green=green, U=4, beta=2)


def test_a_static_vertex_is_checked_too():
    with pytest.warns(RuntimeWarning) as caught:
        static, full = (
            qp.lattice_susceptibility(measured_atom(m), qp.SquareLattice(8, 0.4)) for m in (0, 8)
        )
    assert ["not DMFT's solution" in str(x.message) for x in caught] == [True, True]
    assert static == pytest.approx(full, 2e-3)


def test_chi_is_smooth_from_a_consistent_lattice_to_a_wrong_one():
    vertex, hoppings = measured_atom(8), np.linspace(0, 0.4, 21)
    with pytest.warns(RuntimeWarning, match="not DMFT's solution"):
        chi = [qp.lattice_susceptibility(vertex, qp.SquareLattice(4, t))[2, 2] for t in hoppings]
    assert abs(np.diff(chi, 2)).max() < 1e-2 * max(chi)
