"""Names, paths, nodes and lengths are those of the lattice, in whatever cell it is given."""

from itertools import product

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.space.paths import corners_of, symmetry_path
from qttparquet._models.band import band_of
from qttparquet._models.lattices import cell_of
from qttparquet._models.model import interaction_of
from qttparquet._problems.lattice.results.harmonics import basis, symmetries
from qttparquet._problems.lattice.results.peak import correlation_length
from tests.oracles.lattice import band, both_ways

LAYER = dict(qp.SquareLattice(t2=-0.2, t3=0.1).hoppings)
CENTRED = np.array([[-1, 1, 3.2], [1, -1, 3.2], [1, 1, -3.2]]) / 2
FCC, BCC = (1 - np.eye(3)) / 2, 0.5 - np.eye(3)
HEXAGON = qp.TriangularLattice().vectors


def in_cell(vectors, cartesian):
    steps = np.array([*cartesian]) @ np.linalg.inv(vectors)
    return dict(
        zip(map(tuple, steps.round().astype(int).tolist()), cartesian.values(), strict=True)
    )


def stacked(between):
    across = {(x / 2, y / 2, z * 1.6): between for x, y, z in product((1, -1), repeat=3)}
    return in_cell(CENTRED, {(*R, 0): t for R, t in LAYER.items()} | across)


def nearest(vectors):
    steps = np.array([*product((-1, 0, 1), repeat=3)])
    lengths = np.linalg.norm(steps @ vectors, axis=1)
    return {tuple(R): -1 for R in steps[np.isclose(lengths, np.unique(lengths)[1])].tolist()}


LATTICES = {
    "square": (LAYER, np.eye(2), "ΓXMΓ"),
    "triangular": (dict(qp.TriangularLattice(t2=0.1).hoppings), HEXAGON, "ΓMKΓ"),
    "nematic": (both_ways({(1, 0): -0.7, (0, 1): -1}), np.eye(2), "ΓXMΓ"),
    "rectangular": (both_ways({(1, 0): -1, (0, 1): -0.5}), np.diag([1, 1.3]), None),
    "one diagonal": (both_ways({(1, 0): -1, (0, 1): -1, (1, 1): -0.4}), np.eye(2), "ΓXMΓ"),
    "body-centred layers": (stacked(-0.05), CENTRED, "ΓXMΓZA"),
    "cubic": (dict(qp.CubicLattice(t2=0.1).hoppings), np.eye(3), "ΓXMΓR"),
    "fcc": (nearest(FCC), FCC, "ΓXWKΓL"),
    "bcc": (nearest(BCC), BCC, "ΓHNΓP"),
    "orthorhombic": (
        both_ways({(1, 0, 0): -0.1, (0, 1, 0): -1, (0, 0, 1): -0.6}),
        np.diag([2, 1, 1.1]),
        None,
    ),
}


def rebased(hoppings, vectors, seed, size=12):
    """In a random basis and orientation; and the matrix that takes the old R to the new."""
    random, dimension = np.random.default_rng(seed), len(next(iter(hoppings)))
    change = np.eye(dimension, dtype=int)[random.permutation(dimension)]
    for _ in range(3):
        i, j = random.permutation(dimension)[:2]
        change[i] += random.choice([-1, 1]) * change[j]
    inverse = np.linalg.inv(change).round().astype(int)
    turn = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
    moved = {tuple((R @ inverse).tolist()): t for R, t in hoppings.items()}
    return qp.Lattice(moved, size, None if vectors is None else change @ vectors @ turn), inverse


def fingerprint(lattice):
    """The band along the path, and for each name the hoppings on the orbits where a gap lives."""
    cell, mesh = cell_of(lattice), band_of(lattice).mesh
    path = symmetry_path(cell, lattice.shape)
    on_sites = mesh.to_sites(band_of(lattice).energies(mesh))
    gaps = {x.name: np.abs(on_sites[basis(mesh, x)[0]]).sum() for x in symmetries(mesh, cell)}
    return path.names, band(lattice)[*path.points], path.distances, gaps


@pytest.mark.parametrize("has_vectors", [True, False])
@pytest.mark.parametrize("name", LATTICES)
def test_paths_and_names_are_the_same_in_any_basis(name, has_vectors):
    hoppings, vectors, path = LATTICES[name]
    vectors = vectors if has_vectors else None
    names, *expected = fingerprint(qp.Lattice(hoppings, 12, vectors))
    assert path in (None, "".join(names))
    for seed in range(4):
        other, *found = fingerprint(rebased(hoppings, vectors, seed)[0])
        assert other == names
        for ours, theirs in zip(found, expected, strict=True):
            assert ours == pytest.approx(theirs, abs=1e-9)


def test_the_corners_of_centred_cubes():
    for vectors, name, k in ((FCC, "W", [0, 0.5, 1]), (FCC, "L", [0.5] * 3), (BCC, "H", [0, 0, 1])):
        corner = dict(corners_of(cell_of(qp.Lattice(nearest(vectors), 4))))[name]
        assert np.sort(abs(np.linalg.solve(vectors, corner))) == pytest.approx(k)


@pytest.mark.parametrize(
    ("name", "vectors", "seed"),
    [("square", None, 0), ("square", np.eye(2), 1), ("triangular", None, 2)],
)
def test_a_solution_is_the_same_in_any_basis(name, vectors, seed):
    hoppings = LATTICES[name][0]
    lattices = qp.Lattice(hoppings, 8), rebased(hoppings, vectors, seed, 8)[0]
    usual, other = (qp.solve(qp.HubbardModel(2, 3, x, density=0.9), 1e-2) for x in lattices)
    assert other.correlation_length == pytest.approx(usual.correlation_length, 1e-4)
    for point in ("node", "antinode"):
        assert getattr(other, point).sigma == pytest.approx(getattr(usual, point).sigma, abs=2e-4)
    ours, theirs = (x.pairing(1, symmetry="d", channel="s")[0] for x in (other, usual))
    assert ours.eigenvalue == pytest.approx(theirs.eigenvalue, abs=1e-4)
    assert other.warnings == usual.warnings


@pytest.mark.parametrize("seed", range(3))
def test_V_joins_the_nearest_neighbours_in_any_basis(seed):
    lattice, inverse = rebased(LAYER, None, seed)
    bonds = np.r_[inverse, -inverse].tolist()
    assert {*interaction_of(qp.HubbardModel(1, 1, lattice, V=0.1)).V} == {*map(tuple, bonds)}


def test_layers_have_one_length_and_one_map_however_they_are_stacked():
    simple = qp.Lattice({(*R, 0): t for R, t in LAYER.items()}, (8, 8, 2), np.diag([1, 1, 3.2]))
    lattices = qp.Lattice(LAYER, 8), simple, qp.Lattice(stacked(-1e-3), 8, CENTRED)
    flat, *others = (qp.solve(qp.HubbardModel(2, 2, x, density=0.9), 1e-2) for x in lattices)
    for solution in others:
        assert solution.correlation_length == pytest.approx(flat.correlation_length, 0.03)
        assert solution.antinode.sigma == pytest.approx(flat.antinode.sigma, abs=1e-3)
        ax = qp.plot.fermi_surface(solution)
        assert ax.lines[-1].get_xydata()[0] == pytest.approx(
            np.divide(flat.antinode.k, 4), abs=0.01
        )
        plt.close("all")


@pytest.mark.parametrize("centre", [20, 20.3, 20.5])
@pytest.mark.parametrize("length", [0.5, 3, 10])
@pytest.mark.parametrize(
    "lattice",
    [qp.SquareLattice(64), qp.TriangularLattice(63), qp.Lattice(both_ways({(1,): -1}), 64)],
    ids=repr,
)
def test_the_length_of_ornstein_and_zernike(lattice, length, centre):
    q = 2 * np.pi * (np.moveaxis(np.indices(lattice.shape), 0, -1) - centre) / lattice.shape
    bonds = np.array([*lattice.hoppings]).T
    squares = (1 - np.cos(q @ bonds)).mean(axis=-1) * 2 * len(bonds)
    chi = 1 / (1 + length**2 * squares)
    assert correlation_length(chi, cell_of(lattice)) == pytest.approx(length, 1e-2)
    assert np.isnan(correlation_length(0 * chi + 1, cell_of(lattice)))


def test_the_length_passes_smoothly_through_the_splitting_of_a_peak():
    cell, k = cell_of(qp.SquareLattice()), 2 * np.pi * np.indices((128, 128)) / 128

    def length(split, width):
        peaks = np.pi + split * np.r_[np.eye(2), -np.eye(2)][..., None, None]
        chi = (1 / (width**2 + 4 * (np.sin((k - peaks) / 2) ** 2).sum(axis=1))).sum(axis=0)
        return correlation_length(chi, cell)

    lengths = np.array([length(x, 0.2) for x in np.linspace(0, 0.6, 25)])
    assert lengths[0] == pytest.approx(5)
    assert 2.5 < lengths.min() < 4 < lengths[-1] < 5
    assert abs(np.diff(np.log(lengths))).max() < 0.12
    assert length(0.3, 0.3) < length(0.3, 0.2) < length(0.3, 0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:with bath_sites", "ignore:Σ")
def test_the_length_of_a_cold_cuprate_grows_with_its_peak():
    lattice = qp.SquareLattice(64, t2=-0.25, t3=0.12)
    split, flat = (
        qp.solve(qp.HubbardModel(8, 20, lattice, density=x), 1e-2, method="ladder")
        for x in (0.85, 0.9)
    )
    assert 0.9 < split.correlation_length < flat.correlation_length < 2


def test_V_of_a_file_of_format_3_keeps_the_neighbours_that_it_had(tmp_path):
    sheared = qp.Lattice(both_ways({(1, 0): -1, (-1, 1): -0.5}), 3)
    qp.solve(qp.HubbardModel(0.1, 1, sheared), 0.1).save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = 3
        file["model"].attrs["V"] = 0.1
    assert both_ways({(1, 0): 0.1}) == interaction_of(qp.load(tmp_path / "a.h5").model).V
    assert len(interaction_of(qp.HubbardModel(0.1, 1, sheared, V=0.1)).V) == 4
