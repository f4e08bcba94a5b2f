"""One model in several descriptions gives one result."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.orbitals import XZ_YZ, hermitian, on_diagonal, rotation, turned, zone

TOL, POINTS = 5e-3, ([0, -1, 2, -3, 40], [0, 1, -4, 1, -42], [0, 1, 2, -2, 1])


def everything(solution, *k):
    """With the number of axes of orbitals."""
    k = [tuple(np.expand_dims(x, -1)) for x in k]
    found = [(solution.sigma([0, -2], *k), 2), (solution.occupation, 2)]
    found += [(x([0, -1], *k), 4) for x in solution.chi.values()]
    return found + [(x(*POINTS, *k), 4) for x in solution.F.values()]


def assert_rotated(first, second, D, *k):
    for (old, legs), (new, _) in zip(everything(first, *k), everything(second, *k), strict=True):
        assert new == pytest.approx(turned(D, old, legs), abs=TOL * abs(old).max())


def test_a_rotation_of_the_orbitals_rotates_an_impurity():
    u, D = qp.Kanamori(1.2, 0.2, Up=0.5).tensor(3), rotation(3)
    level, V = np.diag([-1, -1, -0.6]), np.diag([0.9, 0.9, 0.7])
    first, second = (
        qp.solve(
            qp.AndersonImpurity(
                turned(x, u, 4), 2, qp.DiscreteBath([0.1, 0.1, -0.3], x @ V), x @ level @ x.T
            ),
            TOL,
        )
        for x in (np.eye(3), D)
    )
    assert_rotated(first, second, D)
    assert first.instabilities()[0].eigenvalue == pytest.approx(
        second.instabilities()[0].eigenvalue, abs=TOL
    )


@pytest.mark.parametrize(
    "u", [qp.Kanamori(1.5, 0.2, Up=0.7).tensor(2), on_diagonal(2, 0)], ids=["kanamori", "free"]
)
def test_a_rotation_of_the_orbitals_rotates_a_lattice(u):
    """A free orbital is then a part of the site."""
    first, second = (
        qp.solve(
            qp.HubbardModel(
                turned(D, u, 4),
                1.5,
                qp.Lattice({R: D @ t @ D.T for R, t in hermitian(XZ_YZ).items()}, 4),
                density=1.7,
            ),
            TOL,
        )
        for D in (np.eye(2), rotation(2))
    )
    if len(u[u != 0]) > 1:
        assert_rotated(first, second, rotation(2), zone(first.model.lattice))
    for r in "dm":
        chi = first.chi[r]([[0], [-1]], zone(first.model.lattice))
        assert second.chi[r]([[0], [-1]], zone(first.model.lattice)) == pytest.approx(
            turned(rotation(2), chi, 4), abs=1e-4
        )
    ours, theirs = (x.pairing(2, channel="s") for x in (first, second))
    assert [x.symmetry for x in ours] == [x.symmetry for x in theirs]
    assert [x.eigenvalue for x in ours] == pytest.approx([x.eigenvalue for x in theirs], abs=1e-3)
    assert second.energy == pytest.approx(first.energy, abs=1e-3)


def test_symmetry_only_saves_work():
    kagome = qp.KagomeLattice(3, t2=0.1)
    noise = np.random.default_rng(0).normal(size=(3, 3)) * 1e-6
    skewed = dict(kagome.hoppings) | hermitian({(1, 0): kagome.hoppings[1, 0] + noise})
    first, second = (
        qp.solve(qp.HubbardModel(2, 1.5, x, density=2.6), TOL)
        for x in (kagome, qp.Lattice(skewed, 3))
    )
    assert_rotated(first, second, np.eye(3), zone(kagome))


@pytest.fixture(scope="module")
def one_band():
    return qp.solve(qp.HubbardModel(2.5, 2, qp.SquareLattice(4, t2=-0.2), level=-0.7), 1e-3)


def test_orbitals_that_do_not_couple_are_bands_by_themselves(one_band):
    other = qp.solve(qp.HubbardModel(-1.5, 2, qp.SquareLattice(4, t=0.7), level=1.1), 1e-3)
    bands = [x.model.lattice.hoppings for x in (one_band, other)]
    lattice = qp.Lattice({R: np.diag([x.get(R, 0) for x in bands]) for R in bands[0]}, 4)
    both, k = (
        qp.solve(qp.HubbardModel([2.5, -1.5], 2, lattice, level=[-0.7, 1.1]), TOL),
        zone(lattice),
    )
    for a, alone in enumerate((one_band, other)):
        for (expected, _), (found, legs) in zip(
            everything(alone, k), everything(both, k), strict=True
        ):
            assert found[..., *[a] * legs] == pytest.approx(
                expected, abs=TOL * np.abs(expected).max()
            )
        assert both.double_occupancy[a] == pytest.approx(alone.double_occupancy, abs=1e-3)
        assert both.quasiparticle_weight[a] == pytest.approx(alone.quasiparticle_weight, abs=1e-3)
        omega = np.linspace(-6, 6, 25)
        (A, error), (own, own_error) = (
            x.spectrum(omega, (2, 0), broadening=0.5, with_error=True) for x in (both, alone)
        )
        assert abs(A[:, a] - own).max() < error[:, a].max() + own_error.max()
    assert both.energy == pytest.approx(one_band.energy + other.energy, abs=3e-3)
    assert both.compressibility == pytest.approx(
        one_band.compressibility + other.compressibility, rel=TOL
    )
    expected = sorted(
        (x for y in (one_band, other) for x in y.pairing(4)), key=lambda x: -x.eigenvalue
    )[:4]
    for found, mode in zip(both.pairing(4), expected, strict=True):
        assert (found.symmetry, found.channel, found.is_even_in_frequency) == (
            mode.symmetry,
            mode.channel,
            mode.is_even_in_frequency,
        )
        assert abs(found.eigenvalue - mode.eigenvalue) < found.error


def test_a_doubled_cell_is_the_simple_one(one_band):
    """Its second site lies at (1, 0), and its vectors are (2, 0) and (0, 1)."""
    hoppings = {}
    for (x, y), t in one_band.model.lattice.hoppings.items():
        for a in (0, 1):
            hoppings.setdefault(((a + x) // 2, y), np.zeros((2, 2)))[a, (a + x) % 2] = t
    lattice = qp.Lattice(hoppings, (2, 4), [[2, 0], [0, 1]], positions=[[0, 0], [0.5, 0]])
    doubled, k = (
        qp.solve(qp.HubbardModel(2.5, 2, lattice, level=-0.7), TOL),
        zone(one_band.model.lattice),
    )
    waves = np.exp(0.5j * np.pi * np.outer(k[0], [0, 1])) / np.sqrt(2)
    folded = k[0] % 2, k[1]
    for n in (0, -3):
        unfolded = np.einsum("ka,kab,kb->k", waves.conj(), doubled.sigma(n, folded), waves)
        assert unfolded == pytest.approx(one_band.sigma(n, k), abs=TOL)
    for r in "dm":
        chi = one_band.chi[r]([[0], [1]], k)
        assert doubled.susceptibility(r, None, [[0], [1]], k) / 2 == pytest.approx(
            chi, abs=TOL * chi.max()
        )
    for r, pairs in {"m": "aacc", "d": "aacc", "s": "acca", "t": "acca"}.items():
        F, expected = doubled.F[r](-1, 0, 1, folded), one_band.F[r](-1, 0, 1, k)
        unfolded = np.einsum(f"ka,k{pairs},kc->k", waves, F, waves.conj())
        assert unfolded == pytest.approx(expected, abs=TOL * 2.5)
    assert doubled.density == pytest.approx(2 * one_band.density, abs=1e-3)
    first, (mode,), (expected,) = (
        doubled.instabilities()[0],
        doubled.pairing(1),
        one_band.pairing(1),
    )
    assert (first.channel, first.q) == ("m", (0, 2))
    assert first.susceptibility == pytest.approx(2 * one_band.chi["m"](0, (2, 2)), rel=TOL)
    assert abs(mode.eigenvalue - expected.eigenvalue) < mode.error


def test_a_free_orbital_of_an_impurity_is_a_level_of_its_bath():
    level, bath = [[-0.6, 0.5], [0.5, 0.4]], qp.DiscreteBath([-0.7], [[0.6], [0]])
    two = qp.solve(qp.AndersonImpurity([1.5, 0], 3, bath, level), 1e-3)
    one = qp.solve(
        qp.AndersonImpurity(1.5, 3, qp.DiscreteBath([-0.7, 0.4], [0.6, 0.5]), -0.6), 1e-4
    )
    for (expected, _), (found, legs) in zip(everything(one), everything(two), strict=True):
        assert found[..., *[0] * legs] == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


def test_matrices_of_one_orbital_keep_their_axes():
    matrices, numbers = (
        qp.solve(qp.HubbardAtom(1, 1, x), 1e-3, irreducible="parquet") for x in ([[-0.2]], -0.2)
    )
    assert matrices.sigma([0, 1]).shape == (2, 1, 1)
    assert matrices.sigma([0, 1]).ravel() == pytest.approx(numbers.sigma([0, 1]), abs=1e-3)
