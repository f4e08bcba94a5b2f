"""The hoppings of Wannier90, as it writes them and as people type them."""

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._models.band import band_of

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
        (text_of(TRIANGLE).replace("  1\n", "  2\n", 1), "line 2: the file has 2 orbitals"),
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
