"""Models of several orbitals in each form, and what is refused."""

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._problems.orbitals.system import OrbitalSystem
from tests.oracles.orbitals import XZ_YZ, hamiltonian, hermitian, rotation, turned

KANAMORI, BATH = qp.Kanamori(1, 0.2), qp.DiscreteBath([-0.5, 0.4], [[0.6, 0.2], [0.3, -0.5]])
HONEYCOMB = qp.HoneycombLattice(3)


def free(model):
    return OrbitalSystem(model).free


def test_kanamoris_interaction_is_the_same_in_any_basis():
    u = KANAMORI.tensor(3)
    assert turned(rotation(3), u, 4) == pytest.approx(u)
    two = qp.Kanamori(1, 0.2, orbitals=[[0, 3], [1, 4]]).tensor(5)
    assert two[np.ix_(*[[1, 4]] * 4)] == pytest.approx(KANAMORI.tensor(2))
    assert np.count_nonzero(two) == 2 * np.count_nonzero(KANAMORI.tensor(2))


def test_the_bands_of_the_named_lattices():
    bands = np.linalg.eigvalsh(hamiltonian(qp.KagomeLattice(6)))
    assert bands[:, 2] == pytest.approx(2)
    assert bands[:, :2] == pytest.approx(
        np.linalg.eigvalsh(hamiltonian(qp.HoneycombLattice(6))) - 1
    )
    layer = hamiltonian(qp.SquareLattice(4, t2=0.3))[:, np.newaxis]
    bilayer = qp.BilayerLattice(4, t_perp=0.7, t2=0.3)
    assert np.linalg.eigvalsh(hamiltonian(bilayer)) == pytest.approx(np.add(layer, [-0.7, 0.7]))


@pytest.mark.parametrize(
    ("model", "stars", "components"),
    [
        (qp.HubbardModel(1, 1, qp.HoneycombLattice(6)), 7, 1),
        (qp.HubbardModel([1, 2], 1, qp.HoneycombLattice(6)), 10, 2),
        (qp.HubbardModel(1, 1, qp.KagomeLattice(6)), 7, 1),
        (qp.HubbardModel(KANAMORI, 1, qp.Lattice(hermitian(XZ_YZ), 4)), 6, 4),
        (qp.HubbardModel(KANAMORI, 1, qp.read_lattice("examples/ruthenate_hr.dat", 4)), 6, 11),
        (qp.HubbardAtom(KANAMORI, 1, [0, 0, 0]), 1, 3),
        (qp.AndersonImpurity(KANAMORI, 1, BATH, [0, 0.1]), 1, 16),
    ],
)
def test_what_symmetry_leaves(model, stars, components):
    assert (len(free(model).weights), len(free(model).components)) == (stars, components)


def test_a_bath_in_each_form():
    n, nu = np.array([0, -3, 40]), (2 * np.arange(400) + 1) * np.pi / 2
    expected = BATH((2 * n + 1) * np.pi / 2)
    for bath in (BATH, lambda nu: BATH(nu), qp.TabulatedBath(2, BATH(nu))):
        model = qp.AndersonImpurity(KANAMORI, 2, bath)
        assert free(model).delta(n) == pytest.approx(expected, abs=1e-9)
    each = [qp.FlatBand(1, 2), qp.DiscreteBath([0.3], [0.5])]
    delta = free(qp.AndersonImpurity(KANAMORI, 2, each)).delta(np.zeros(1, int))[0]
    assert delta == pytest.approx(np.diag([x(np.pi / 2) for x in each]))


@pytest.mark.parametrize(
    ("name", "shift"),
    [(0.3, lambda n: 0.3), ("hartree-fock", lambda n: n), ("amf", lambda n: n), ("fll", None)],
)
def test_the_double_counting_of_one_orbital_beside_a_free_one(name, shift):
    model = qp.HubbardModel([1, 0], 2, HONEYCOMB, [0.2, -0.1], double_counting=name)
    n = qp.solve(qp.HubbardModel(0, 2, HONEYCOMB, [0.2, -0.1])).occupation[0, 0]
    expected = shift(n) if shift else 2 * n - 0.5
    solution = qp.solve(model, 5e-2)
    assert solution.double_counting == pytest.approx(np.diag([expected, 0]), abs=1e-8)
    shifted = qp.solve(qp.HubbardModel([1, 0], 2, HONEYCOMB, [0.2 - expected, -0.1]), 5e-2)
    assert solution.green(0) == pytest.approx(shifted.green(0), abs=1e-6)


def lopsided():
    u = KANAMORI.tensor(2)
    u[0, 0, 0, 1] = 0.1
    return u


@pytest.mark.parametrize(
    ("make", "match"),
    [
        (lambda: qp.HubbardAtom(lopsided(), 1), r"u is not Hermitian.*\[0, 0, 0, 1\]"),
        (lambda: qp.HubbardAtom(1j * lopsided(), 1), "must be real"),
        (lambda: qp.HubbardAtom(np.ones((2, 2)), 1), "shape"),
        (lambda: qp.HubbardAtom([1] * 33, 1), "limit of 32"),
        (lambda: qp.HubbardAtom([1, np.nan], 1), "finite"),
        (lambda: qp.HubbardAtom(KANAMORI, 1), "how many orbitals"),
        (lambda: qp.HubbardAtom(1, 1, [[0, 1], [0, 0]]), "level is not Hermitian"),
        (lambda: qp.HubbardModel([1, 2, 3], 1, HONEYCOMB), "lattice has 2, U has 3"),
        (lambda: qp.HubbardModel([1, 2], 1, qp.SquareLattice(4)), "lattice has 1, U has 2"),
        (lambda: qp.HubbardModel(1, 1, HONEYCOMB, density=4), "density"),
        (lambda: qp.HubbardModel(1, 1, HONEYCOMB, V=0.1), "one orbital"),
        (lambda: qp.HubbardModel(1, 1, HONEYCOMB, double_counting="held"), "fll"),
        (lambda: qp.HubbardModel(qp.Kanamori(1, 0, orbitals=[1, 2]), 1, HONEYCOMB), "from 0"),
        (lambda: qp.Kanamori(1, 0, orbitals=[[0, 1], [1, 2]]), "twice"),
        (lambda: qp.Lattice({(1,): [[0, 1], [0, 0]], (-1,): [[0, 1], [0, 0]]}, 4), "Hermitian"),
        (lambda: qp.Lattice({(0,): np.eye(2), (1,): 1, (-1,): 1}, 4), "shape|matri"),
        (lambda: qp.AndersonImpurity(1, 1, lambda nu: -BATH(nu)), "Im Δ ≤ 0"),
        (lambda: qp.solve(qp.HubbardModel(1, 1, HONEYCOMB), shells=1), "one orbital"),
        (lambda: qp.solve(qp.HubbardModel(1, 1, HONEYCOMB), engine="cross"), "cones"),
        (lambda: qp.solve(qp.HubbardAtom(KANAMORI, 1, [0] * 8)), "4096 entries"),
    ],
)
def test_what_is_refused(make, match):
    with pytest.raises((ValueError, TypeError, MemoryError), match=match):
        make()


def test_a_model_too_large_is_refused_with_its_size():
    hoppings = {(x, y, z): np.eye(7) for x, y, z in np.r_[np.eye(3), -np.eye(3)].astype(int)}
    model = qp.HubbardModel(KANAMORI, 1, qp.Lattice(hoppings, 64))
    with pytest.raises((ValueError, MemoryError), match=r"7 orbitals with 49 pairs on 64 .* GB"):
        qp.solve(model)
