"""The impurity solver with several orbitals and a general interaction."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import qttparquet as qp
from qttparquet._exact.krylov.four_point import FourPoint
from qttparquet._exact.krylov.hamiltonian import Hamiltonian
from qttparquet._exact.krylov.spectrum import Spectrum
from qttparquet._exact.krylov.two_point import TwoPoint
from qttparquet._support.workers import Workers
from tests.oracles.diagonalisation import SeveralOrbitals

N = np.arange(-2, 3)
POINTS = np.array([[0, -1, 1, 0, -2], [0, 0, -2, 1, 1], [0, 0, 1, -1, 2]])


def solved(u, beta, h, truncation):
    functions = TwoPoint(
        Spectrum(Hamiltonian(beta * u, beta * h), truncation, Workers()), Workers()
    )
    functions.prepare_green(Workers())
    functions.prepare_chi(Workers())
    return functions


def random_model(orbitals, sites):
    random = np.random.default_rng(sites)
    u, h = random.normal(size=(orbitals,) * 4) / 3, random.normal(size=(sites, sites)) / 2
    u = u + u.transpose(1, 0, 3, 2)
    return u + u.transpose(2, 3, 0, 1), h + h.T


@pytest.mark.parametrize(("orbitals", "sites"), [(2, 2), (2, 4), (3, 4)])
def test_two_legs_against_the_whole_fock_space(orbitals, sites):
    (u, h), beta = random_model(orbitals, sites), 3
    found, exact = solved(u, beta, h, 1e-13), SeveralOrbitals(u, beta, h)
    assert beta * found.green(N) == pytest.approx(exact.green(N), abs=1e-11)
    assert (found.sigma(N) + found.hartree) / beta == pytest.approx(exact.sigma(N), abs=1e-10)
    for m in (0, 1):
        assert beta * found.chi("m", np.array(m)) == pytest.approx(exact.chi_m(m), abs=1e-10)


def test_the_vertex_against_the_whole_fock_space():
    (u, h), beta = random_model(2, 2), 2
    vertex = FourPoint(solved(u, beta, h, 1e-14), Workers())
    expected = SeveralOrbitals(u, beta, h).up_down(*POINTS)
    assert vertex(POINTS) / beta == pytest.approx(expected, abs=1e-9)
    far = vertex(np.array([[10**9], [3 * 10**9], [7 * 10**9]]))[0] / beta
    assert far == pytest.approx(u.transpose(0, 2, 3, 1), abs=1e-7)


def test_two_rotated_impurities_in_sectors_too_large_to_be_whole():
    beta, h, u = 20, np.zeros((6, 6)), np.zeros((2,) * 4)
    parts = [(3, -1.2, [-0.8, 0.6], [0.5, 0.4]), (2, -0.4, [-0.5, 1.1], [0.6, 0.7])]
    sigma, F = np.zeros((len(N), 2, 2), complex), np.zeros((len(N), *u.shape), complex)
    for a, (U, level, energies, hoppings) in enumerate(parts):
        bath = [2 + 2 * a, 3 + 2 * a]
        u[a, a, a, a], h[a, a], h[bath, bath] = U, level, energies
        h[a, bath] = h[bath, a] = hoppings
        alone = qp.diagonalize(
            qp.AndersonImpurity(U, beta, qp.DiscreteBath(energies, hoppings), level)
        )
        sigma[:, a, a] = alone.sigma(N)
        F[:, a, a, a, a] = (alone.F["d"](*POINTS) - alone.F["m"](*POINTS)) / 2
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    of_sites = block_diag(turn, np.eye(4))

    def turned(tensor):
        return np.einsum("...abcd,ea,fb,gc,hd->...efgh", tensor, *[turn] * 4)

    found = solved(turned(u), beta, of_sites @ h @ of_sites.T, 1e-7)
    assert len(found.spectrum[3, 3].energies) < found.spectrum[3, 3].block.size
    assert (found.sigma(N) + found.hartree) / beta == pytest.approx(turn @ sigma @ turn.T, abs=1e-6)
    assert FourPoint(found, Workers())(POINTS) / beta == pytest.approx(
        turned(F), abs=1e-6 * abs(F).max()
    )
