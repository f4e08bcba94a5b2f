"""Symmetry, transforms and paths of any lattice, against plain FFTs."""

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.space.paths import corners_of, on_the_mesh, symmetry_path
from qttparquet._domain.space.point_group import point_group
from qttparquet._models.band import band_of
from qttparquet._models.lattices import cell_of
from qttparquet._problems.lattice.results.harmonics import basis, symmetries
from tests.oracles.lattice import band, both_ways

FCC = {(1, 0, 0): -1, (0, 1, 0): -1, (0, 0, 1): -1, (1, -1, 0): -1, (0, 1, -1): -1, (1, 0, -1): -1}
LATTICES = [
    (qp.SquareLattice(1), 8),
    (qp.SquareLattice(6, 1, 0.2, 0.1), 8),
    (qp.SquareLattice(5, t=0), 8),
    (qp.SquareLattice((4, 6)), 4),
    (qp.TriangularLattice(6, 1, 0.3), 12),
    (qp.TriangularLattice(7), 12),
    (qp.TriangularLattice((8, 4)), 4),
    (qp.CubicLattice(4, 1, 0.2), 48),
    (qp.CubicLattice((4, 4, 3)), 16),
    (qp.Lattice(both_ways({(1,): -1, (3,): 0.1}), 9), 2),
    (qp.Lattice(both_ways({(1, 0): -1, (0, 1): -0.7, (1, 1): 0.2}), (5, 6)), 2),
    (qp.Lattice(both_ways({(1, 0): -1, (3, 1): -1}), 6), 8),  # a square in a skew basis
    (qp.Lattice(both_ways({(1, 0, 0): -1, (0, 1, 0): -1}), 4), 16),
    (qp.Lattice(both_ways(FCC), 5), 48),
]
each_lattice = pytest.mark.parametrize(("lattice", "order"), LATTICES, ids=repr)


@each_lattice
def test_the_mesh_transforms_as_the_whole_zone_does(lattice, order):
    mesh, axes = band_of(lattice).mesh, tuple(range(len(lattice.shape)))
    assert len(mesh.group) == order
    assert mesh.on_zone(band_of(lattice).energies(mesh)) == pytest.approx(band(lattice))
    values = np.random.default_rng(0).normal(size=(len(mesh), 3, 2)) @ [1, 1j]
    zone = np.fft.fftn(values[mesh.sites.labels], axes=axes)
    assert mesh.on_zone(of_momenta := mesh.to_momenta(values)) == pytest.approx(zone)
    assert mesh.to_sites(of_momenta) == pytest.approx(values)
    assert mesh.weights @ of_momenta == pytest.approx(zone.mean(axis=axes))
    last = mesh.momenta.points[:, -1] / mesh.shape
    assert mesh.phases(last) @ values == pytest.approx(of_momenta[-1])


@each_lattice
def test_the_symmetries_of_a_gap_are_distinct_and_fit(lattice, order):
    mesh = band_of(lattice).mesh
    found = symmetries(mesh, cell_of(lattice))
    assert len({x.name for x in found}) == len(found) == {2: 2, 4: 4, 8: 5, 12: 6}.get(order, 10)
    assert sum(x.patterns.shape[1] ** 2 for x in found) == order
    assert sum(len(basis(mesh, x)[0]) * x.patterns.shape[1] for x in found) == np.prod(mesh.shape)


@pytest.mark.parametrize("kind", [qp.SquareLattice, qp.TriangularLattice, qp.CubicLattice])
def test_a_function_that_falls_off_needs_only_a_cropped_lattice(kind):
    lattice = kind(30)
    whole = band_of(lattice).mesh
    small = whole.cropped((16,) * len(whole.shape))
    of_small, of_whole = (
        x.to_sites(1 / (8j - band_of(lattice).energies(x))) for x in (small, whole)
    )
    assert small.shape[0] == 16
    assert whole.resized(of_small, small) == pytest.approx(of_whole, abs=1e-6)
    assert small.resized(of_whole, whole) == pytest.approx(of_small, abs=1e-6)


def test_symmetry_is_used_only_within_the_rounding():
    hoppings = both_ways({(1, 0): -1, (0, 1): -1.00001})
    assert [len(point_group(hoppings, 2, x)) for x in (2e-5, 2e-6)] == [8, 4]


@pytest.mark.parametrize(
    ("lattice", "places"),
    [
        (qp.SquareLattice(4), {"Γ": (0, 0), "X": (2, 0), "M": (2, 2)}),
        (qp.SquareLattice(5), {"Γ": (0, 0)}),
        (qp.TriangularLattice(6), {"Γ": (0, 0), "M": (3, 0), "K": (2, 2)}),
        (qp.CubicLattice(2), {"Γ": (0, 0, 0), "X": (1, 0, 0), "M": (1, 1, 0), "R": (1, 1, 1)}),
    ],
)
def test_only_points_on_the_mesh_are_named(lattice, places):
    assert on_the_mesh(corners_of(cell_of(lattice)), lattice.shape) == places
    path = symmetry_path(cell_of(lattice), lattice.shape)
    assert {*places.values()} <= {*map(tuple, path.points.T.tolist())}
    assert (np.diff(path.distances) > 0).all()
    if "K" in places:
        assert band(lattice)[places["K"]] == pytest.approx(3)
