"""Chains, triangles, cubes and hoppings of one's own."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.marks import slow
from tests.oracles.lattice import Reference, band, both_ways, distance, zone

OBLIQUE = both_ways({(1, 0): -1, (0, 1): -0.6, (1, 1): 0.3})
CHAIN = qp.Lattice(both_ways({(1,): -1, (2,): 0.2}), 6)


@pytest.mark.parametrize(
    ("name", "tol"),
    [("triangular", 3e-3), ("cubic", 3e-3), slow("triangular", 2e-4), slow("cubic", 2e-4)],
)
def test_the_references(name, tol):
    reference = Reference(name)
    solution = qp.solve(reference.model, tol)
    assert reference.distance(solution) < solution.error_estimate <= tol


@pytest.mark.parametrize(
    "lattice",
    [qp.TriangularLattice(6), qp.TriangularLattice(15, 0.3), qp.CubicLattice((3, 4, 4), 1, 0.2)],
)
def test_with_and_without_its_symmetry(lattice):
    random = np.random.default_rng(0)
    half = {R: t + 1e-9 * random.normal() for R, t in lattice.hoppings.items() if R > (0, 0, 0)}
    with_it, without = (
        qp.solve(qp.HubbardModel(2, 1.5, x, density=0.9), 1e-2)
        for x in (lattice, qp.Lattice(both_ways(half), lattice.size))
    )
    assert distance(with_it, without) < 2e-3
    ours, theirs = (x.pairing(1)[0].eigenvalue for x in (with_it, without))
    assert ours == pytest.approx(theirs, abs=2e-3)


@pytest.mark.parametrize("lattice", [CHAIN, qp.Lattice(OBLIQUE, (3, 4)), qp.CubicLattice(3)])
def test_without_interaction_it_is_lindhards_function(lattice):
    solution = qp.solve(qp.HubbardModel(0, 2, lattice, level=0.3))
    energies, axes = band(lattice) + 0.3, range(len(lattice.shape))
    assert solution.green(0, zone(solution))[..., 0] == pytest.approx(1 / (0.5j * np.pi - energies))
    for q in np.ndindex(lattice.shape):
        shifted = np.roll(energies, q, axes) + 1e-7
        fermi = [1 / (1 + np.exp(2 * x)) for x in (energies, shifted)]
        expected = np.mean((fermi[0] - fermi[1]) / (shifted - energies))
        assert solution.chi["m"](0, q) == pytest.approx(expected, abs=1e-4)


def test_a_term_at_the_origin_shifts_the_level_alone():
    plain = qp.SquareLattice(4)
    shifted = qp.Lattice({**plain.hoppings, (0, 0): 5.25}, 4)
    for first, second in (({}, {}), ({"level": -0.5}, {"level": -5.75}), ({"density": 0.8},) * 2):
        a, b = (
            qp.solve(qp.HubbardModel(2, 1, x, **y), 3e-2)
            for x, y in ((plain, first), (shifted, second))
        )
        assert (distance(a, b) < 1e-9, b.level) == (True, pytest.approx(a.level - 5.25))


def test_the_gaps_of_a_triangle_have_their_symmetries():
    solution = qp.solve(qp.HubbardModel(3, 2, qp.TriangularLattice(6)), 3e-2)
    x, y = np.indices((6, 6))
    for name, sign in (("s", 1), ("f", -1), ("fy", -1), ("i", 1)):
        (mode,) = solution.pairing(1, symmetry=name, channel="t")
        gap = mode.gap(0, (x, y))
        assert (mode.symmetry, abs(gap).max() <= 1 + 1e-9) == (name, True)
        assert gap[(x + y) % 6, -x] == pytest.approx(sign * gap, abs=1e-9)  # a turn by 60°
    with pytest.raises(ValueError, match="allowed: 's', 'p', 'd', 'f', 'fy', 'i'"):
        solution.pairing(symmetry="dxy")


def test_a_size_near_the_thermal_length_is_warned_of():
    with pytest.warns(RuntimeWarning, match="thermal length v/πT, of 3.2.* nears the size of 8"):
        qp.solve(qp.HubbardModel(0, 5, qp.SquareLattice((32, 8))))
    assert not qp.solve(qp.HubbardModel(0, 5, qp.SquareLattice((32, 1)))).warnings


@pytest.mark.parametrize(
    ("table", "lattice"),
    [
        ("kind = 'triangular'\nsize = 3", qp.TriangularLattice(3)),
        ("kind = 'cubic'\nsize = [2, 2, 3]\nt2 = 0.1", qp.CubicLattice((2, 2, 3), 1, 0.1)),
        ("size = 3\nt3 = 0.1", qp.SquareLattice(3, t3=0.1)),
        ("size = 6\nhoppings = [[1, -1], [-1, -1], [2, 0.2], [[-2], 0.2]]", CHAIN),
        ("size = 4\npath = 'square_hr.dat'", None),
    ],
)
def test_from_a_run_file_to_pictures(tmp_path, monkeypatch, capsys, table, lattice):
    (tmp_path / "square_hr.dat").write_text(Path("examples/square_hr.dat").read_text())
    monkeypatch.chdir(tmp_path)
    lattice = lattice or qp.read_lattice("square_hr.dat", 4)
    Path("run.toml").write_text(
        f"[model]\nU = 1\nbeta = 1\n[solver]\ntol = 0.05\n[lattice]\n{table}"
    )
    assert main(["solve", "run.toml", "-qo", "a.h5"]) == main(["plot", "a.h5"]) == 0
    solution, k = qp.load("a.h5"), (1,) * len(lattice.shape)
    assert solution.model.lattice == lattice
    assert main(["export", "--momentum", *map(str, k), "a.h5", "-o", "a.csv"]) == 0
    with Path("a.csv").open() as file:
        assert float(next(csv.DictReader(file))["chi_m"]) == pytest.approx(solution.chi["m"](0, k))
    assert "peak of chi_m" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("hoppings", "size", "match"),
    [
        ({(1, 0): -1}, 4, r"at \(1, 0\) is -1, but that at \(-1, 0\) is 0"),
        ({(1,): 1j, (-1,): -1j}, 4, "real number"),
        ({(0,): 1, (0, 0): 1}, 4, "the same 1 to 3 entries"),
        ({(0.5,): 1}, 4, "integer"),
        (OBLIQUE, (4, 4, 4), "one for each of 2 axes"),
        ({(0, 0, 0): 1}, 200, "limit"),
    ],
)
def test_bad_lattices(hoppings, size, match):
    with pytest.raises((TypeError, ValueError), match=match):
        qp.Lattice(hoppings, size)


def test_an_archive_of_triqs_has_every_momentum(tmp_path):
    solution = qp.solve(qp.HubbardModel(1, 1, qp.Lattice(OBLIQUE, (3, 2))), 0.05)
    solution.save(tmp_path / "a.h5")
    assert main(["export", f"{tmp_path}/a.h5", "--triqs", "-n2", "-o", f"{tmp_path}/b.h5"]) == 0
    with h5py.File(tmp_path / "b.h5") as file:
        assert file["Sigma_wk/data"][3, 5, 0, 0] @ [1, 1j] == pytest.approx(
            solution.sigma(1, (2, 1))
        )
        assert file["chi_m_wk/data"].shape == (3, 6, 1, 1, 1, 1, 2)
        assert [*file["chi_m_wk/mesh/MeshComponent1/dims"]] == [3, 2, 1]
