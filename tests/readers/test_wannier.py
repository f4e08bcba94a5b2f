"""The hoppings of Wannier90, as it writes them and as people type them."""

import json
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._models.band import band_of
from tests.oracles.lattice import DATA, band

TRIANGLE = {(*R, 0): t for R, t in qp.TriangularLattice(6, 0.3, -0.05).hoppings.items()}
TRIANGLE[0, 0, 0] = 10.5


def text_of(hoppings, title=" written on 24Dec2026 at 12:00:00\n", noise=0.0):
    random, degeneracies = np.random.default_rng(0), [1 + sum(map(abs, R)) // 3 for R in hoppings]
    rows = [
        "".join(f"{x:5d}" for x in (*R, 1, 1))
        + f"{d * np.real(t) + noise * random.uniform(-1, 1):12.6f}{d * np.imag(t) + noise:12.6f}\n"
        for (R, t), d in zip(hoppings.items(), degeneracies, strict=True)
    ]
    listed = "".join(f"{d:5d}" + "\n" * (i % 15 == 14) for i, d in enumerate(degeneracies))
    return f"{title}  1\n  {len(rows)}\n{listed}\n{''.join(rows)}"


def read(tmp_path, text, size=6):
    (tmp_path / "band_hr.dat").write_text(text)
    return qp.read_lattice(tmp_path / "band_hr.dat", size)


@pytest.mark.parametrize("title", ["a title\n", "\n", "", "2026\n", "1\n", "3 bands\n"])
@pytest.mark.parametrize("noise", [0, 1e-6])
def test_degeneracies_noise_and_titles(tmp_path, title, noise):
    lattice = read(tmp_path, text_of(TRIANGLE, title, noise))
    assert dict(lattice.hoppings) == pytest.approx(
        {R[:2]: t for R, t in TRIANGLE.items()}, abs=2e-6
    )
    assert len(band_of(lattice).mesh.group) == 12


def test_a_true_distortion_is_kept(tmp_path):
    distorted = TRIANGLE | {(1, 0, 0): -0.3001, (-1, 0, 0): -0.3001}
    lattice = read(tmp_path, text_of(distorted))
    assert (lattice.hoppings[1, 0], len(band_of(lattice).mesh.group)) == (-0.3001, 4)


def test_the_axes_and_their_vectors(tmp_path):
    text = text_of({(R[2], *R[:2]): t for R, t in TRIANGLE.items()})
    assert read(tmp_path, text, (1, 6, 6)).shape == (1, 6, 6)
    win = "num_wann = 1\nBegin Unit_Cell_Cart\nBohr\n"
    win += "0 0 9\n2d0 0 0 ! a\n-1 1.7320508 0\nEND unit_cell_cart"
    (tmp_path / "band.win").write_text(win)
    lattice = read(tmp_path, text)
    assert lattice.vectors == pytest.approx(2 * 0.5291772 * qp.TriangularLattice().vectors)
    (tmp_path / "band.win").write_text("num_wann = 1")
    with pytest.warns(RuntimeWarning, match="no unit_cell_cart"):
        read(tmp_path, text)
    with pytest.raises(ValueError, match="span 2 axes"):
        read(tmp_path, text, (6,))


@pytest.mark.parametrize(
    ("text", "match"),
    [
        (text_of(TRIANGLE).replace("  1\n", "  2\n", 1), "truncated: it has 13 of its 52"),
        (text_of({(1, 0, 0): 1 + 0.1j, (-1, 0, 0): 1 - 0.1j}), "line 5: the hopping .* is complex"),
        (text_of({(1, 0, 0): 1}), "not Hermitian"),
        (text_of(TRIANGLE) + "3 3 0 1 1 0.1 0", "more follow"),
        ("title\n1\n200000\n", "limit"),
        ("", "truncated"),
        *((text_of(TRIANGLE)[:end], "truncated") for end in (38, 50, 300, -20, -50)),
    ],
)
def test_what_is_refused(tmp_path, text, match):
    with pytest.raises(ValueError, match=match):
        read(tmp_path, text)


CELLS = DATA / "cells"
EXPECTED = json.loads((CELLS / "expected.json").read_text())


def alone(tmp_path, *names):
    for name in names:
        shutil.copy(CELLS / name, tmp_path)
    return tmp_path / names[0]


@pytest.mark.parametrize("name", [x for x in EXPECTED if "bands" in EXPECTED[x]])
def test_the_band_of_each_layout(name):
    case = EXPECTED[name]
    lattice = qp.read_lattice(CELLS / name, case["size"])
    for point in case["bands"]:
        assert band(lattice)[*point["k"]] == pytest.approx(point["eps"], abs=case["atol"])
    assert "vectors" not in case or lattice.vectors == pytest.approx(np.array(case["vectors"]))


@pytest.mark.parametrize("others", [["lopsided.win"], []])
def test_an_uneven_edge_gets_its_replicas_back(tmp_path, others):
    lattice = qp.read_lattice(alone(tmp_path, "lopsided_hr.dat", *others), 6)
    right = qp.read_lattice(CELLS / "replicas_hr.dat", 6)
    assert dict(lattice.hoppings) == pytest.approx(dict(right.hoppings), abs=1e-6)
    assert qp.solve(qp.HubbardModel(0.2, 2, lattice), 0.05).pairing(1, symmetry="d")


def test_replicas_that_no_symmetry_tells(tmp_path):
    text = text_of({(1, 0, 0): -1, (-1, 0, 0): -1})
    replicas = "".join(f"{x} 0 0 1 1\n2\n0 0 0\n{-3 * x} 0 0\n" for x in (1, -1))
    (path := tmp_path / "band_wsvec.dat").write_text(f"## use_ws_distance=.true.\n{replicas}")
    assert read(tmp_path, text).hoppings == dict.fromkeys([(-2,), (-1,), (1,), (2,)], -0.5)
    path.write_text(f"## use_ws_distance=.true.  write_ndegen_applied=.true.\n{replicas}")
    assert read(tmp_path, text).hoppings == {(-1,): -1, (1,): -1}
    for end, cause in ((len(replicas) // 2, "of another run"), (-4, "as many periods")):
        path.write_text(replicas[:end])
        with pytest.raises(ValueError, match=f"band_wsvec.dat.*{cause}"):
            read(tmp_path, text)


@pytest.mark.parametrize("name", ["centred_hr.dat", "oblique_hr.dat"])
def test_nodes_in_unusual_cells(name):
    case = EXPECTED[name]
    lattice = qp.read_lattice(CELLS / name, case["size"])
    solution, half = qp.solve(qp.HubbardModel(lattice=lattice, **case["model"])), np.pi / case["a"]
    for point in ("node", "antinode"):
        k = np.linalg.solve(lattice.vectors, 2 * np.pi * np.array(getattr(solution, point).k))
        folded = abs((k[:2] / case["size"] + half) % (2 * half) - half)
        assert sorted(folded, reverse=True) == pytest.approx(case[point], abs=1e-6)


def test_the_d_wave_of_a_centred_cell_without_vectors():
    case = EXPECTED["nocell_hr.dat"]
    lattice = qp.read_lattice(CELLS / "nocell_hr.dat", case["size"])
    solution = qp.solve(qp.HubbardModel(lattice=lattice, **case["model"]), 3e-2)
    (mode,) = solution.pairing(1, symmetry="d", channel="s")
    first, second = (mode.gap(0, tuple(k)) for k in case["momenta"])
    assert first == pytest.approx(-second)
    assert abs(first) > 0.5


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("band.win", "begin_unit_cell_cart\n2 0 0\n0 2 0\n0 0 9\nend_unit_cell_cart"),
        ("band_geom.dat", "2 0 0\n0 2 0\n0 0 9\n1\n0.5 0.5 0"),
        (
            "band.wout",
            "  Lattice Vectors (Ang)\n  a_1  2 0 0\n  a_2  0 2 0\n  a_3  0 0 9\n\n  V 36",
        ),
    ],
)
def test_where_vectors_may_stand(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    lattice = read(tmp_path, (CELLS / "plain_hr.dat").read_text())
    assert lattice.vectors == pytest.approx(2 * np.eye(2))


@pytest.mark.parametrize("level", [-12300.0, -1230.0, 12300.0])
def test_columns_that_touch(tmp_path, level):
    hoppings = {(-1, 0, 0): -1230.0, (0, 0, 0): level, (1, 0, 0): -1230.0}
    assert read(tmp_path, text_of(hoppings)).hoppings == {R[:1]: t for R, t in hoppings.items()}


def hk_of(lattice, k, unit=1, header="{} 1 1 ! momenta\n"):
    energies = sum(t * np.cos(2 * np.pi * k @ R) for R, t in lattice.hoppings.items())
    rows = np.c_[np.pad(k, ((0, 0), (0, 3 - k.shape[1]))) * unit, energies]
    return header.format(len(k)) + "".join(
        "{:.6f} {:.6f} {:.6f}\n{:.9f} 0\n".format(*x) for x in rows
    )


@pytest.mark.parametrize("unit", [1, 2, 2 * np.pi])
@pytest.mark.parametrize(
    "axis", [np.arange(6) / 6, np.linspace(-0.5, 0.5, 8), (np.arange(8) - 3.5) / 8]
)
@pytest.mark.parametrize(
    "lattice",
    [qp.SquareLattice(t2=-0.2, t3=0.1), qp.TriangularLattice(t2=0.1), qp.CubicLattice(t2=0.1)],
    ids=repr,
)
def test_h_of_k_on_any_even_mesh(tmp_path, lattice, axis, unit):
    k = np.random.default_rng(0).permutation([*product(axis, repeat=len(lattice.shape))])
    assert read(tmp_path, hk_of(lattice, k, unit)).hoppings == pytest.approx(lattice.hoppings)


@pytest.mark.parametrize("header", ["{} 1 1 0\n", "VERSION 2\n{} 1\n1 0\n"])
@pytest.mark.parametrize(
    ("lattice", "size"), [(qp.SquareLattice(t2=0.3, t3=0.1), 4), (qp.TriangularLattice(t2=0.1), 3)]
)
def test_h_of_k_whose_hoppings_reach_the_edge(tmp_path, lattice, size, header):
    k = np.array([*product(np.arange(size) / size, repeat=2)])
    found = read(tmp_path, hk_of(lattice, k, header=header), size)
    assert band(found) == pytest.approx(band(replace(lattice, size=size)))
    assert len(band_of(found).mesh.group) == len(band_of(lattice).mesh.group)


HK, TB, SPARSE = (
    (CELLS / x).read_text() for x in ("band.hk", "band_tb.dat", "sparse_transfer.dat")
)
WEDGE = np.array([(x, y) for x in range(5) for y in range(x + 1)]) / 8


@pytest.mark.parametrize(
    ("text", "match"),
    [
        (HK[:-40], "truncated: it has 63 of 64"),
        (HK.replace("0.125", "0.131", 1), "no even mesh"),
        (HK.replace("-0.160000000000", "NaN", 1), "line 7: 'NaN'"),
        ("1 2 2\n0 0 0\n1 0 0 0\n", "truncated"),
        (hk_of(qp.SquareLattice(), WEDGE), "irreducible wedge"),
        (TB[:600], "truncated"),
        (TB.replace("\n1\n13", "\n33\n13"), "line 5: the file has 33 orbitals"),
        (SPARSE[:-100], "truncated.*rows of zeros"),
    ],
    ids=lambda x: x[:20],
)
def test_bad_files_of_the_other_layouts(tmp_path, text, match):
    with pytest.raises(ValueError, match=match) as caught:
        read(tmp_path, text)
    assert caught.type is ValueError


def test_info_tells_a_band_from_a_bath(capsys):
    for name in EXPECTED:
        assert main(["info", str(CELLS / name)]) == 0
        assert "one orbital" in capsys.readouterr().out
    assert main(["info", str(CELLS / "plain_hr.dat")]) == 0
    assert "Wannier90" in capsys.readouterr().out
    with pytest.raises(ValueError, match="no bath but a band"):
        qp.read_bath(CELLS / "plain_hr.dat")
