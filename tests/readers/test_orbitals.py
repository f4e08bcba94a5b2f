"""Baths and vertices of several orbitals, from files of TRIQS/cthyb and in other layouts."""

from itertools import product

import h5py
import numpy as np
import pytest

import qttparquet as qp
from qttparquet._cli import main
from tests.oracles.orbitals import XZ_YZ, hermitian
from tests.oracles.reference import DATA
from tests.readers.writers import noise, put_blocks

SOLVER = "examples/two_orbitals_triqs.h5"
BETA, KANAMORI, LEVEL = 2, qp.Kanamori(1.5, 0.3), np.array([[-1.2, 0.3], [0.3, -1.7]])
BATH = qp.DiscreteBath([-0.6, 0.5], [[0.9, 0.5], [-0.4, 0.8]])
N = np.arange(-100, 100)
NU = (2 * N + 1) * np.pi / BETA
LOWEST = np.indices((4, 4, 3)).reshape(3, -1) - [[2], [2], [1]]


@pytest.fixture(scope="module")
def exact():
    return qp.diagonalize(qp.AndersonImpurity(KANAMORI, BETA, BATH, LEVEL))


def assert_is_ours(bath, allowed, has_U=True):
    nu = (2 * np.r_[:30, 1000] + 1) * np.pi / BETA
    assert bath(nu) == pytest.approx(BATH(nu), abs=allowed)
    assert -bath.mu == pytest.approx(LEVEL, abs=allowed)
    assert not has_U or pytest.approx(KANAMORI.tensor(2)) == bath.U


def test_the_bath_of_cthyb(capsys):
    assert_is_ours(bath := qp.read_bath(SOLVER), 1e-6)
    assert_is_ours(qp.read_bath(DATA / "baths/two_orbitals_of_time.h5"), 1e-4)
    assert np.array(qp.AndersonImpurity(bath.U, bath.beta, bath).level) == pytest.approx(
        LEVEL, abs=1e-6
    )
    assert main(["info", SOLVER]) == 0
    assert "U = [1.5, 1.5]" in capsys.readouterr().out
    with pytest.raises(ValueError, match=r"breaks SU\(2\): it has only densities"):
        qp.read_bath(DATA / "baths/two_orbitals_densities.h5")


def test_g_and_sigma_and_a_block_for_each_orbital(exact, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, function in (("G_iw", exact.green), ("Sigma_iw", exact.sigma)):
            put_blocks(file, name, function(N), beta=BETA)
    assert_is_ours(qp.read_bath(tmp_path / "a.h5"), 1e-6, has_U=False)
    each = [qp.FlatBand(V, 2)(NU) + noise(1e-5, len(NU)) for V in (1, 0.5, 0.7)]
    with h5py.File(tmp_path / "b.h5", "w") as file:
        names = [f"{spin}_{a}" for spin in ("up", "dn") for a in (1, 2, 10)]
        put_blocks(file, "Delta_iw", each * 2, names, beta=BETA)
    found = qp.read_bath(tmp_path / "b.h5")(NU[100])
    assert found == pytest.approx(np.diag([x[100] for x in each]), abs=1e-4)


def with_spins(matrices):
    """With the axes (band, spin, band, spin, ...) of w2dynamics."""
    return np.einsum("...ab,st->asbt...", matrices, np.eye(2))


def output(path, exact, **config):
    with h5py.File(path, "w") as file:
        file.attrs["outfile-version"] = [2, 2]
        usual = {"hamiltonian": "Kanamori", "nd": 2, "udd": 1.5, "jdd": 0.3, "vdd": 0.9}
        settings = {f"atoms.1.{key}": x for key, x in (usual | config).items()}
        file.create_group(".config").attrs.update(settings | {"general.beta": BETA})
        arrays = {"fiw": BATH(-NU), "muimp": -LEVEL, "giw": exact.green(N), "siw": exact.sigma(N)}
        for name, values in arrays.items():
            file[f"dmft-last/ineq-001/{name}-full/value"] = whole = with_spins(values)
            file[f"dmft-last/ineq-001/{name}/value"] = np.einsum("asas...->as...", whole)
    return path


def test_the_bath_of_w2dynamics(exact, tmp_path):
    assert_is_ours(qp.read_bath(output(tmp_path / "a.h5", exact)), 1e-6)
    rows = [
        f"{a + 1} {b + 1} {c + 1} {d + 1} {x}"
        for (a, b, c, d), x in np.ndenumerate(KANAMORI.tensor(2))
    ]
    (tmp_path / "u_matrix.dat").write_text("# a remark\n2 BANDS\n" + "\n".join(rows))
    assert_is_ours(
        qp.read_bath(output(tmp_path / "b.h5", exact, hamiltonian="ReadNormalUmatrix")), 1e-6
    )
    with pytest.raises(ValueError, match=r"breaks SU\(2\).*only densities"):
        qp.read_bath(output(tmp_path / "c.h5", exact, hamiltonian="Density"))


def assert_near(vertex, exact, allowed):
    for r in "dmst":
        F = exact.F[r](*LOWEST)
        assert abs(vertex.F[r](*LOWEST) - F).max() < 3 * min(allowed, vertex.errors["F"]) * 1.5
    chi = exact.chi["m"](0)
    for r in "dm":
        missed = abs(vertex.chi[r]([0, 1]) - exact.chi[r]([0, 1])).max()
        assert missed < min(allowed, vertex.errors["chi"]) * abs(chi).max()
    missed = abs(vertex.sigma(N) - exact.sigma(N)).max()
    assert missed < min(allowed, vertex.errors["Sigma"]) * 1.5


@pytest.mark.filterwarnings("ignore:.*leave an error", "ignore:the reference is not")
def test_the_vertex_of_cthyb(exact, tmp_path, capsys):
    assert main(["vertex", SOLVER, "-o", str(tmp_path / "vertex.h5")]) == 0
    assert "2 orbitals, 8 × 8 × 7" in capsys.readouterr().out
    assert_near(qp.load(tmp_path / "vertex.h5"), exact, 0.1)


def two_particle(exact, n, n2, m):
    """⟨c†_a c_b c†_d c_c⟩ for ↑↑ and ↑↓, with the axes (spins, ..., a, b, c, d)."""
    d, magnetic = (exact.F[r](n, n2, m) for r in "dm")
    legs = [exact.green(x) for x in np.broadcast_arrays(n, n + m, n2, n2 + m)]
    F = np.array([d + magnetic, d - magnetic]) / 2
    G2 = -np.einsum("...ae,...bf,...cg,...dh,s...efgh->s...abcd", *legs, F, optimize=True)
    G2 += BETA * np.einsum("...,...ab,...cd->...abcd", m == 0, legs[0], legs[2])
    G2[0] -= BETA * np.einsum("...,...ac,...bd->...abcd", n == n2, legs[0], legs[1])
    return G2


@pytest.mark.parametrize("convention", [0, 1])
def test_the_worm_of_w2dynamics(exact, tmp_path, convention):
    """It has ⟨c c† c c†⟩, with ν + ω, ν, ν', ν' + ω or else with ν, ν - ω, ν' - ω, ν'."""
    n, n2, m = np.meshgrid(*[np.arange(-6, 6)] * 2, np.arange(-4, 5), indexing="ij")
    G2 = two_particle(exact, n - convention * m, n2 - convention * m, m).swapaxes(4, 5) / BETA
    with h5py.File(path := output(tmp_path / "a.h5", exact), "a") as file:
        for a, b, c, d, s, t in product(range(2), repeat=6):
            index = 1 + np.ravel_multi_index((a, s, b, s, c, t, d, t), [2] * 8)
            file[f"worm-last/ineq-001/g4iw-worm/{index:05d}/value"] = G2[
                int(s != t), ..., a, b, c, d
            ]
    vertex = qp.read_vertex(path)
    assert_near(vertex, exact, 5e-3)
    if convention:
        return
    hoppings = hermitian(XZ_YZ | {(1, 1): np.array([[0.1, 0.3], [0.3, -0.2]])})
    model = qp.HubbardModel(
        KANAMORI, BETA, qp.Lattice({R: 0.6 * t for R, t in hoppings.items()}, 3), LEVEL
    )
    with pytest.warns(RuntimeWarning, match="not DMFT's|nears"):
        ours, theirs = (
            qp.solve(model, 5e-2, method="dual-ladder", reference=x) for x in (vertex, exact)
        )
    assert ours.sigma(0, (1, 0)) == pytest.approx(theirs.sigma(0, (1, 0)), abs=3e-3)
    assert ours.chi["m"](0, (1, 1)) == pytest.approx(theirs.chi["m"](0, (1, 1)), abs=3e-3)


def test_a_vertex_without_the_flip_of_spins_is_refused(tmp_path):
    with h5py.File(SOLVER) as source, h5py.File(tmp_path / "a.h5", "w") as file:
        for name in source:
            source.copy(name, file)
        for name in ("up_down", "down_up"):
            file[f"solver/container_set/G2_iw_ph/{name}/data"][:, :, :, 0, 1, 1, 0] = 0
            file[f"solver/container_set/G2_iw_ph/{name}/data"][:, :, :, 1, 0, 0, 1] = 0
    with pytest.raises(ValueError, match=r"crossing symmetry of SU\(2\)"):
        qp.read_vertex(tmp_path / "a.h5")
