"""Thermodynamics against closed forms, and against DMFT's own free energy."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

import qttparquet as qp
from qttparquet._exact.diagonalized import impurity_of
from qttparquet._exact.dmft.one_orbital import free_energy
from tests.marks import slow

T = np.array([0.1, 0.3, 1, 4, 30])


@pytest.mark.parametrize(
    ("filling", "T"),
    [({"density": 0.7}, T[3:]), slow({"density": 0.7}, T), slow({"level": 0.5}, T)],
)
def test_free_electrons(filling, T):
    k = 2 * np.pi * np.arange(6) / 6
    band = -2 * np.add.outer(np.cos(k), np.cos(k)).ravel()

    def entropy_terms(T):
        level = filling.get("level") or brentq(
            lambda x: 2 * expit(-(band + x) / T).mean() - 0.7, -99, 99
        )
        f = expit(np.outer([1, -1], band + level) / T)
        return -2 * (f * np.log(f)).sum() / len(band)

    found = qp.thermodynamics(qp.HubbardModel(0, 1, qp.SquareLattice(6), **filling), T)
    assert_entropy(found, entropy_terms)


def assert_entropy(found, entropy):
    T = found.temperatures
    S = np.array([entropy(x) for x in T])
    C = np.array([(entropy(x * 1.001) - entropy(x / 1.001)) / np.log(1.001**2) for x in T])
    for name, exact, allowed in (("entropy", S, 2e-3), ("specific_heat", C, 5e-3)):
        missed = abs(getattr(found, name) - exact).max()
        assert missed < min(allowed, found.errors[name].max() + 1e-5)
    assert found.free_energy == pytest.approx(found.energy - T * S, abs=2e-3 * T.max())


def of_levels(energies):
    def entropy(T):
        p = np.exp((min(energies) - np.array(energies)) / T)
        return -(p / p.sum()) @ np.log((p / p.sum()).clip(min=1e-300))

    return entropy


@pytest.mark.parametrize(
    "model", [qp.HubbardAtom(4, 1, -1), slow(qp.HubbardModel(4, 1, qp.SquareLattice(2, t=0), -1))]
)
def test_an_atom(model):
    assert_entropy(qp.thermodynamics(model, T, method="dmft"), of_levels([0, -1, -1, 2]))


def test_an_atom_with_hunds_coupling():
    """Two electrons have U - 3J thrice, U - J twice, and U + J."""
    pairs = [*[1.5] * 3, 2.5, 2.5, 3.5]
    energies = [0, *[-2] * 4, *np.add(pairs, -4), *[6.5 - 6] * 4, 13 - 8]
    found = qp.thermodynamics(qp.HubbardAtom(qp.Kanamori(3, 0.5), 1, [-2, -2]), T, method="dmft")
    assert_entropy(found, of_levels(energies))


def test_dmft_has_the_free_energy_of_its_functional(tmp_path):
    model = qp.HubbardModel(2, 1.25, qp.BetheLattice(), density=0.8)
    found = qp.thermodynamics(model, 0.8, method="dmft", folder=tmp_path)
    direct = free_energy(model, impurity_of(qp.dmft(model)))
    assert abs(found.free_energy - direct) < min(found.errors["free_energy"], 3e-4)
    assert qp.thermodynamics(model, 0.8, method="dmft", folder=tmp_path).entropy == found.entropy
    other = qp.HubbardModel(2, 1.25, qp.BetheLattice(), density=0.9)
    with pytest.raises(ValueError, match="holds another problem"):
        qp.thermodynamics(other, 0.8, method="dmft", folder=tmp_path)


@pytest.mark.slow
def test_the_mott_transition_obeys_clausius_and_clapeyron():
    """The insulator's spins have more entropy, so that the line leans towards the metal."""
    line = qp.mott_transition(qp.HubbardModel(2.5, 1, qp.BetheLattice()), [0.01, 0.0125, 0.05])
    assert 2.35 < line.U[1] < line.U[0] < 2.7
    assert np.isnan(line.U[2])
    assert 0 < -np.diff(line.U)[0] / 0.0025 * line.jump[:2].mean() < np.log(2)


@pytest.mark.parametrize(
    ("model", "temperatures", "match"),
    [
        (qp.HubbardAtom(1, 1), [1, 0], "positive numbers"),
        (qp.HubbardAtom(1, 1), [], "one or more"),
        (qp.AndersonImpurity(1, 1, qp.WideBand(1)), 1, "HubbardModel or a HubbardAtom"),
        (qp.HubbardModel(8, 1, qp.SquareLattice(4)), 0.1, "beyond its range"),
    ],
)
def test_what_is_refused(model, temperatures, match):
    with pytest.raises((TypeError, ValueError), match=match):
        qp.thermodynamics(model, temperatures)
