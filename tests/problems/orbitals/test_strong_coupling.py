"""DMFT's response and dual fermions, with several orbitals and sites."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._results.request import DmftSettings
from tests.marks import slow
from tests.oracles.orbitals import XZ_YZ, Table, hermitian, honeycomb, zone

pytestmark = pytest.mark.filterwarnings(
    "ignore:with bath_sites", "ignore:the reference is not", "ignore:.*nears the size"
)


@pytest.mark.parametrize("method", ["dual-ladder", "dual-parquet"])
def test_the_table(method):
    table = Table("dual_orbitals", method)
    solution = qp.solve(table.model, 2e-3, method=method, reference=qp.diagonalize(table.reference))
    assert table.distance(solution) < 5e-5
    assert solution.error_estimate <= 2e-3


@pytest.mark.parametrize(("method", "allowed"), [("dual-parquet", 0.16), slow("dual-ladder", 0.18)])
def test_the_honeycomb_lattice_against_monte_carlo(method, allowed):
    model, error = honeycomb()
    assert error(qp.solve(model, 1e-2, method=method)) < allowed


@pytest.mark.parametrize(("sites", "allowed"), [(1, 5e-2), slow(2, 1e-2)])
def test_the_static_chi_of_dmft_is_the_response_to_the_levels(sites, allowed):
    lattice, level = qp.Lattice(hermitian(XZ_YZ), 4), -2.4
    model = qp.HubbardModel(qp.Kanamori(2.5, 0.4), 1.5, lattice, level)
    solution = qp.solve(model, 1e-2, method="dmft", reference=DmftSettings(sites))
    for operator in (np.eye(2), np.array([[0, 1], [1, 0]])):
        shifted = (replace(model, level=level * np.eye(2) + x * operator) for x in (-0.03, 0.03))
        below, above = (qp.dmft(x, sites, start=solution).occupation for x in shifted)
        chi = solution.susceptibility("d", operator)
        assert np.vdot(operator, below - above) / 0.06 == pytest.approx(chi, rel=allowed)


def doubled(lattice):
    hoppings = {}
    for (x, y), t in lattice.hoppings.items():
        for a in (0, 1):
            hoppings.setdefault(((a + x) // 2, y), np.zeros((2, 2)))[a, (a + x) % 2] = t
    return qp.Lattice(hoppings, (2, 4), [[2, 0], [0, 1]], positions=[[0, 0], [0.5, 0]])


@pytest.mark.parametrize("method", ["dmft", "dual-ladder", slow("dual-parquet")])
def test_a_doubled_cell_is_the_simple_one(method, tmp_path):
    model = qp.HubbardModel(6, 2, qp.SquareLattice(4, t2=-0.2), level=-1.8)
    impurity = qp.diagonalize(qp.dmft(model, 4).model)
    simple, double = (
        qp.solve(x, 5e-3, method=method, reference=impurity)
        for x in (model, replace(model, lattice=doubled(model.lattice)))
    )
    double.save(tmp_path / "result.h5")
    double, k = qp.load(tmp_path / "result.h5"), zone(model.lattice)
    waves, folded = np.exp(0.5j * np.pi * np.outer(k[0], [0, 1])) / np.sqrt(2), (k[0] % 2, k[1])
    unfolded = np.einsum("ka,kab,kb->k", waves.conj(), double.sigma(0, folded), waves)
    assert unfolded == pytest.approx(simple.sigma(0, k), abs=3e-3)
    for r in "dm":
        chi = simple.chi[r]([[0], [1]], k)
        assert double.susceptibility(r, None, [[0], [1]], k) / 2 == pytest.approx(
            chi, abs=5e-3 * chi.max()
        )
    for r, pairs in {"m": "aacc", "s": "acca"}.items():
        F = np.einsum(f"ka,k{pairs},kc->k", waves, double.F[r](-1, 0, 1, folded), waves.conj())
        assert pytest.approx(simple.F[r](-1, 0, 1, k), abs=5e-3 * abs(F).max()) == F
    assert double.energy == pytest.approx(2 * simple.energy, abs=1e-2)
    for r in "st":
        ours, theirs = (x.pairing(1, channel=r)[0] for x in (double, simple))
        assert ours.eigenvalue == pytest.approx(theirs.eigenvalue, abs=ours.error + theirs.error)


def test_the_chi_of_a_bond_is_the_response_to_its_hopping():
    model = qp.HubbardModel(4, 1.5, qp.BilayerLattice(4, t_perp=0.7), level=-1.2)
    solution, bond = qp.solve(model, 3e-3, method="dmft"), np.array([[0, 1], [1, 0]])

    def mean(operator, field):
        shifted = replace(model, level=-1.2 * np.eye(2) + field * bond)
        return np.vdot(operator, qp.dmft(shifted, solution.bath_sites, start=solution).occupation)

    for operator in (bond, np.eye(2)):
        chi = np.einsum("ab,abcd,cd", operator, solution.chi["d"](0, (0, 0)).real, bond)
        assert (mean(operator, -0.02) - mean(operator, 0.02)) / 0.04 == pytest.approx(chi, abs=2e-3)


def test_dual_fermions_correct_the_bath_of_an_impurity():
    V = [[0.6, 0.5, 0.2, 0], [0, 0.3, 0.5, 0.6]]
    model = qp.AndersonImpurity(
        qp.Kanamori(3, 0.5), 3, qp.DiscreteBath([-1, 0.6, -0.5, 1.2], V), [-3.5, -3]
    )
    exact, n = qp.diagonalize(model), np.arange(4)
    solution = qp.solve(model, 2e-2, method="dual-ladder", reference=DmftSettings(1))
    assert abs(solution.sigma(n) - exact.sigma(n)).max() / 3 < min(solution.error_estimate, 3e-3)
    assert solution.chi["m"](n) == pytest.approx(
        exact.chi["m"](n), abs=solution.error_estimate * abs(exact.chi["m"](0)).max()
    )
