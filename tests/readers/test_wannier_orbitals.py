"""Bands of several orbitals, in every layout and with the phases that Wannier functions have."""

from itertools import product

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._models.lattices import group_of
from tests.oracles.orbitals import XZ_YZ, hamiltonian, hermitian, rotation, zone

GRAPHENE = qp.HoneycombLattice(6, t=2.7, t2=0.2)
VECTORS = np.pad(2.46 * GRAPHENE.vectors, (0, 1)) + np.diag([0, 0, 15])
CENTRES = np.pad(GRAPHENE.positions, ((0, 0), (0, 1))) @ VECTORS


def in_space(hoppings):
    return {(*R, 0, 0)[:3]: np.array(t) for R, t in sorted(hoppings.items())}


def rows_of(table, form="{:12.6f}"):
    return "".join("".join(map(form.format, row)) + "\n" for row in table)


def entries(t):
    """In Wannier90's order, with the row running fastest."""
    for b, a in product(range(len(t)), repeat=2):
        yield f"{a + 1:5d}{b + 1:5d}{t[a, b].real:12.6f}{t[a, b].imag:12.6f}\n"


def head(hoppings):
    degeneracies = rows_of(np.array_split([1] * len(hoppings), 1 + len(hoppings) // 15), "{:5d}")
    return f"{len(hoppings[next(iter(hoppings))])}\n{len(hoppings)}\n{degeneracies}"


def hr(hoppings, keeps_zeros=True):
    lines = ("{:5d}{:5d}{:5d}".format(*R) + x for R, t in hoppings.items() for x in entries(t))
    kept = (x for x in lines if keeps_zeros or any(map(float, x.split()[5:])))
    return "a title\n" + head(hoppings) + "".join(kept)


def tb(hoppings):
    text = "a title\n" + rows_of(VECTORS) + head(hoppings)
    for R, t in hoppings.items():
        text += "\n" + rows_of([R], "{:5d}") + "".join(entries(t))
    for R in hoppings:
        text += "\n" + rows_of([R], "{:5d}")
        for b, a in product(range(2), repeat=2):
            r = CENTRES[a] * (a == b) * (not any(R))
            text += f"{a + 1:5d}{b + 1:5d}" + rows_of([np.c_[r, 0 * r].ravel()])
    return text


def hk(hoppings):
    text = "49 2 2\n"
    for k in product(np.arange(7) / 7, np.arange(7) / 7, [0]):
        H = sum(np.exp(2j * np.pi * np.dot(k, R)) * t for R, t in hoppings.items())
        text += rows_of([k, *H.view(float)], "{:16.10f}")
    return text


def read(tmp_path, text, size=6, **beside):
    for ending, content in beside.items():
        (tmp_path / f"band{ending}").write_text(content)
    (tmp_path / "band_hr.dat").write_text(text)
    return qp.read_lattice(tmp_path / "band_hr.dat", size)


@pytest.mark.parametrize("layout", [hr, tb, hk, lambda x: hr(x, keeps_zeros=False)])
@pytest.mark.parametrize("angle", [0, 0.7, np.pi / 2])
def test_each_layout_with_any_phases(tmp_path, layout, angle):
    phases = np.exp(1j * np.array([0.3, 0.3 + angle]))
    turned = {R: np.outer(phases.conj(), phases) * t for R, t in GRAPHENE.hoppings.items()}
    lattice = read(tmp_path, layout(in_space(turned)))
    found, expected = hamiltonian(lattice), hamiltonian(GRAPHENE)
    sign = np.sign(found[0, 0, 1].real / expected[0, 0, 1].real)
    assert found * [[1, sign], [sign, 1]] == pytest.approx(expected, abs=1e-5)
    assert len(group_of(lattice)) == 12
    assert angle or sign == 1


WIN = f"begin unit_cell_cart\n{rows_of(VECTORS)}end unit_cell_cart\n"
FINAL = "".join(
    "  WF centre and spread {} ({:10.6f},{:10.6f},{:10.6f} )  0.9\n".format(a + 1, *r)
    for a, r in enumerate(CENTRES)
)
XYZ = "4\ncentres\n" + "".join(x + rows_of([r]) for x in "XC" for r in CENTRES)


@pytest.mark.parametrize(
    ("layout", "beside"),
    [
        (tb, {}),
        (hr, {".win": WIN, "_centres.xyz": XYZ}),
        (hr, {".win": WIN, ".wout": f"Initial State\n{FINAL[::-1]}\n Final State\n{FINAL}"}),
        (hr, {"_geom.dat": rows_of(VECTORS) + "2\n" + rows_of(CENTRES @ np.linalg.inv(VECTORS))}),
    ],
)
def test_the_centres(tmp_path, layout, beside):
    lattice = read(tmp_path, layout(in_space(GRAPHENE.hoppings)), **beside)
    assert lattice.positions == pytest.approx(GRAPHENE.positions, abs=1e-5)


def test_each_pair_of_orbitals_has_its_own_replicas(tmp_path):
    """On a mesh of two momenta, R = 1 stands for R = -1 too."""
    folded = {(0, 0, 0): np.array([[0, 1], [1, 0]]), (1, 0, 0): np.array([[0.2, 0.5], [0.5, 0]])}
    shifts = {(1, 1, 1): [0, -2], (1, 2, 2): [0, -2], (1, 1, 2): [-2]}
    wsvec = "## a title\n"
    for R, a, b in product((0, 1), (1, 2), (1, 2)):
        own = shifts.get((R, a, b), [0])
        wsvec += f"{R} 0 0 {a} {b}\n{len(own)}\n" + "".join(f"{x} 0 0\n" for x in own)
    lattice = read(tmp_path, hr(folded), **{"_wsvec.dat": wsvec})
    assert lattice.hoppings[(1,)] == pytest.approx(np.array([[0.1, 0], [0.5, 0]]))


def test_a_noisy_body_centred_cell_in_any_basis_has_its_symmetry(tmp_path):
    random, D = np.random.default_rng(0), rotation(2)
    to_primitive = np.linalg.inv([[-0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0.5, 0.5, -0.5]])
    hoppings = in_space(hermitian(XZ_YZ))
    for x, y, z in product((-0.5, 0.5), repeat=3):
        hoppings[x, y, z] = np.array([[0.05, 0.12 * x * y], [0.12 * x * y, 0.05]])
    noisy = {
        tuple(np.rint(R @ to_primitive).astype(int)): D @ t @ D.T
        + 1e-6 * random.normal(size=(2, 2))
        for R, t in hoppings.items()
    }
    lattice = read(tmp_path, hr(noisy), 4)
    assert (lattice.shape, len(group_of(lattice))) == ((4, 4, 4), 16)
    k = np.transpose(zone(lattice)) / 4 @ to_primitive.T
    exact = sum(np.multiply.outer(np.exp(2j * np.pi * k @ R), t) for R, t in hoppings.items())
    assert hamiltonian(lattice) == pytest.approx(D @ exact @ D.T, abs=3e-5)


def haldane():
    chiral = {R: 0.2j * np.diag([1, -1]) for R in [(1, 0), (-1, 1), (0, -1)]}
    chiral |= {(-x, -y): t.conj() for (x, y), t in chiral.items()}
    return {R: t + chiral.get(R, 0) for R, t in GRAPHENE.hoppings.items()}


def rashba():
    half = {(1, 0): [[-1, 0.2], [-0.2, -1]], (0, 1): [[-1, 0.2j], [0.2j, -1]]}
    return {(-x, -y): np.conj(t).T for (x, y), t in half.items()} | half


@pytest.mark.parametrize(
    ("text", "beside", "match"),
    [
        (hr(in_space(haldane())), {}, "time reversal is broken"),
        (hr(in_space(rashba())), {}, "spinors"),
        (hr(in_space(GRAPHENE.hoppings)), {".win": "spinors = .true."}, "spinors"),
        (hr(in_space({(0,): [[0, 1], [0.5, 0]]})), {}, "not Hermitian.* orbitals 1 and 2"),
        (hr(in_space(GRAPHENE.hoppings))[:-100], {}, "truncated"),
        (hr(in_space({(0,): np.eye(33)})), {}, "33 orbitals.* 32"),
    ],
    ids=["haldane", "rashba", "win", "hermitian", "truncated", "limit"],
)
def test_what_is_refused(tmp_path, text, beside, match):
    with pytest.raises(ValueError, match=match):
        read(tmp_path, text, **beside)


def test_info(capsys):
    assert main(["info", "examples/ruthenate_hr.dat"]) == 0
    assert "3 orbitals at -0.31, -0.31, -0.45" in capsys.readouterr().out
