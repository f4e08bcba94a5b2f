"""Exact diagonalisation, against closed forms, tables and a Lehmann sum in the whole Fock space."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._exact.krylov.poles import PoleBasis
from tests.marks import slow
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.lattice import DATA

RANDOM = np.random.default_rng(0)
NEAR = RANDOM.integers(-3, 3, (3, 80))
POINTS = np.hstack([NEAR, RANDOM.integers(-(10**4), 10**4, (3, 50)), [[10**15], [3], [0]]])
N = np.arange(-3, 3)


def impurity(U, beta, level, energies, hoppings):
    return qp.diagonalize(qp.AndersonImpurity(U, beta, qp.DiscreteBath(energies, hoppings), level))


@pytest.fixture(scope="module")
def doped():
    return impurity(2, 4, -0.6, [0.3], [0.7])


@settings(max_examples=10)
@given(st.floats(0, 8), st.booleans())
def test_a_few_poles_stand_for_all(digits, is_fermionic):
    basis, x = (
        PoleBasis(-33, 10**digits, 1e-13, is_fermionic),
        np.r_[-33:1:0.37, np.geomspace(1, 10**digits)],
    )
    nu = np.pi * (2 * np.r_[1:30, 10**3, 10**7, 10**16] - is_fermionic)
    exact = 1 / (1j * nu - x[:, None])
    assert basis.weights(x) @ basis.resolvents(nu).T == pytest.approx(exact, rel=1e-11, abs=0)
    assert basis.derivatives(x) @ basis.resolvents(nu).T == pytest.approx(exact**2, abs=1e-10)


@pytest.mark.parametrize(
    ("U", "beta"), [(1, 1), (8, 2), (8, 100), (8, 1e3), (-4, 30), (1e-6, 1), (0, 1)]
)
def test_the_atom_at_any_index(U, beta):
    atom = qp.HubbardAtom(U, beta)
    found, exact = qp.diagonalize(atom), atom.exact
    ours, theirs = (np.array([x.F[r](*POINTS) for r in "dmst"]) for x in (found, exact))
    assert ours == pytest.approx(theirs, abs=1e-11 * abs(theirs).max())
    assert found.sigma(POINTS[0]).imag == pytest.approx(exact.sigma(POINTS[0]).imag, 1e-10, 0)
    assert found.chi["m"](N) == pytest.approx(exact.chi["m"](N), abs=1e-10)


def test_a_frozen_atom_keeps_the_digits_that_it_promises():
    atom = qp.HubbardAtom(8, 1e4)
    found = qp.diagonalize(atom)
    ours, theirs = (np.array([x.F[r](*POINTS) for r in "dmst"]) for x in (found, atom.exact))
    assert abs(ours - theirs).max() / abs(theirs).max() < found.error_estimate < 1e-6


def test_the_irreducible_vertices_of_the_atom_beyond_its_divergences():
    atom = qp.HubbardAtom(6, 1)
    found, points = qp.diagonalize(atom), np.hstack([NEAR[:, :20], [[900], [-2], [1]]])
    for name in ("Gamma", "Phi", "Lambda"):
        ours, theirs = (getattr(x, name)["d"](*points) for x in (found, atom.exact))
        assert ours == pytest.approx(theirs, abs=1e-6 * abs(theirs).max())


def test_the_doped_table(doped):
    table = json.loads((DATA / "g2_doped.json").read_text())
    values = {name: np.array(x) @ [1, 1j] for name, x in table["values"].items()}
    for r in "dmst":
        assert doped.F[r](*np.transpose(table["points"])) == pytest.approx(
            values[f"F_{r}"], abs=1e-8
        )
    for r in "dm":
        gamma = doped.Gamma[r](*np.transpose(table["Gamma_points"]))
        assert gamma == pytest.approx(values[f"Gamma_{r}"], abs=1e-6)
        assert doped.chi[r](range(4)) == pytest.approx(values[f"chi_{r}"], abs=1e-9)
    assert doped.double_occupancy == pytest.approx(values["double_occupancy"][0], abs=1e-9)


@pytest.mark.parametrize(
    "numbers",
    [
        (3, 100, -1, [0.3], [0.4]),
        (8, 10, -4, [0.0], [0.05]),
        (-3, 5, 1.5, [0.0], [0.0]),
        (2, 3, -1, [1e-5], [1e-3]),
        (4, 2, -2, [0.0], [0.6]),
    ],
    ids=["cold", "Mott", "decoupled", "nearly degenerate", "degenerate"],
)
def test_against_the_whole_fock_space(numbers):
    found, exact, (n, n2, m) = impurity(*numbers), Diagonalised(*numbers), NEAR[:, :12]
    G, m = exact.green, np.where(np.arange(12) % 2, m, 0)
    apart = found.beta * (m == 0) * G(n) * G(n2)
    expected = (apart - exact.two_particle(n, n2, m)[1]) / (G(n) * G(n + m) * G(n2) * G(n2 + m))
    up_down = (found.F["d"](n, n2, m) - found.F["m"](n, n2, m)) / 2
    assert up_down == pytest.approx(expected, abs=1e-7 * abs(expected).max())
    assert found.sigma(N) == pytest.approx(exact.sigma(N), 1e-9)
    assert found.chi["d"](0) == pytest.approx(exact.static_chi_d(), 1e-8, 1e-12)


def test_further_sites_that_only_share_a_hopping_change_nothing(doped):
    wider = impurity(2, 4, -0.6, [0.3] * 4, [0.35] * 4)
    assert wider.F["s"](*POINTS) == pytest.approx(doped.F["s"](*POINTS), abs=1e-8)


def test_a_density(doped):
    model = qp.AndersonImpurity(2, 4, doped.model.bath, density=doped.density)
    assert qp.diagonalize(model).level == pytest.approx(-0.6, abs=1e-9)


def test_files_pictures_and_exports(doped, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    doped.save("a.h5")
    for other in (qp.load("a.h5"), pickle.loads(pickle.dumps(doped))):
        assert other.model == doped.model
        assert other.F["m"](*NEAR) == pytest.approx(doped.F["m"](*NEAR), abs=1e-12)
    assert main(["info", "a.h5"]) == main(["plot", "a.h5"]) == main(["export", "a.h5"]) == 0
    assert "0.90212658" in capsys.readouterr().out
    assert main(["export", "a.h5", "--vertex=F", "-n2", "-o", "a.npz"]) == 0
    assert np.load("a.npz")["F_m"][2, 1, 2] == pytest.approx(doped.F["m"](0, -1, 0))
    assert main(["export", "a.h5", "--triqs", "-o", "b.h5"]) == 0
    assert main(["plot", "a.h5", "-f", "--only=ranks"]) == 2


def test_refusals():
    with pytest.raises(ValueError, match="at most 10 bath sites"):
        impurity(2, 4, -1, range(11), [1] * 11)
    with pytest.raises(ValueError, match="states with a thermal weight"):
        impurity(2, 1, -1, np.linspace(-1, 1, 10), [1] * 10)
    with pytest.raises(ValueError, match="tol"):
        qp.diagonalize(qp.HubbardAtom(1, 1), 1)
    with pytest.raises(ValueError, match="only a DiscreteBath"):
        qp.diagonalize(qp.AndersonImpurity(1, 1, qp.FlatBand(1, 1)))
    with pytest.raises(ValueError, match="too large for an energy"):
        qp.diagonalize(qp.HubbardAtom(1, 1e9))
    with pytest.raises(TypeError, match="goes to dmft"):
        qp.diagonalize(qp.HubbardModel(1, 1, qp.SquareLattice(2)))


@pytest.mark.parametrize(("count", "energy", "beta"), [(6, 2, 50), (6, 0.5, 30), slow(9, -1, 40)])
def test_many_equal_levels_act_as_one(count, energy, beta):
    many = impurity(3, beta, -1, [energy] * count, [0.5] * count)
    one, error = impurity(3, beta, -1, [energy], [0.5 * count**0.5]), many.error_estimate
    assert many.sigma(N) == pytest.approx(one.sigma(N), abs=3 * error)
    assert many.chi["m"](N) == pytest.approx(one.chi["m"](N), abs=error * one.chi["m"](0))
    expected = one.F["m"](*POINTS)
    assert many.F["m"](*POINTS) == pytest.approx(expected, abs=error * abs(expected).max())
    omega = np.linspace(-5, 5, 41)
    for name in ("spectrum", "retarded_sigma"):
        ours, theirs = (getattr(x, name)(omega, broadening=0.1) for x in (many, one))
        assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
@pytest.mark.parametrize(
    "numbers",
    [
        (7, 20, -2, [-2, -0.4, 0.05, 0.6, 3], [0.7, 0.4, 0.25, 0.5, 0.9]),
        (10, 40, -5, [-5, -2, 2, 5], [0.9, 0.5, 0.5, 0.9]),
        (-3, 10, 1.2, [-1, -1.001, 0.1, 0.101], [0.5, 0.5, 0.3, 0.3]),
    ],
    ids=["metal", "Mott", "split levels"],
)
def test_the_truncation_is_within_its_estimate(numbers, tol):
    fine = impurity(*numbers)
    rough = qp.diagonalize(fine.model, tol)
    assert rough.thermal_states <= fine.thermal_states
    assert (error := rough.error_estimate) <= tol
    assert rough.sigma(N) == pytest.approx(fine.sigma(N), abs=error * abs(fine.U))
    for ours, theirs in (
        (x.F["d"](*POINTS) for x in (rough, fine)),
        (x.chi["m"](N) for x in (rough, fine)),
    ):
        assert ours == pytest.approx(theirs, abs=error * abs(theirs).max())
