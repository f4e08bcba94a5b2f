"""Form factors and V, against exact diagonalisation, tables and their own equations."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._domain.space.bonds import Bonds
from qttparquet._ladders.bonds import ladders
from qttparquet._ladders.guards import Margin
from qttparquet._models.lattice import whole_mesh
from qttparquet._problems.lattice import shells
from qttparquet._results.solution import record_of
from tests.marks import slow
from tests.oracles.cluster import ExactRing, ring, tabulated
from tests.oracles.lattice import distance, zone

pytestmark = pytest.mark.filterwarnings("ignore:the (thermal|correlation) length")
FACTORS = {"d": 1, "m": 1, "s": -0.5, "t": 0.5}


def weak_ring(U):
    return qp.HubbardModel(U, 1.5, ring(3), -0.3 - U, V=U / 3)


@pytest.fixture(scope="module")
def on_ring():
    return qp.solve(weak_ring(1), 1e-3, shells="all")


@pytest.fixture(scope="module")
def on_square():
    return qp.solve(qp.HubbardModel(2, 2, qp.SquareLattice(4, t2=-0.2), density=0.9, V=0.3), 1e-2)


@pytest.mark.parametrize(
    ("name", "tol"),
    [("ring_V", 5e-3), slow("ring", 5e-4), slow("ring_V", 5e-4), slow("square_V", 5e-4)],
)
def test_all_momenta_give_the_tabulated_parquet_solution(name, tol):
    model, values = tabulated(name)
    solution, n = qp.solve(model, tol, shells="all"), np.arange(2)
    assert abs(solution.sigma(n, zone(solution)).reshape(-1, 2) - values["sigma"]).max() < 2e-4
    for r in "dm":
        chi = solution.chi[r](n, zone(solution)).reshape(-1, 2)
        assert abs(chi - values[f"chi_{r}"]).max() < 5e-5
    assert solution.density == pytest.approx(values["density"][0], abs=2e-5)


def test_sigma_of_a_ring_is_exact_through_fourth_order(on_ring):
    errors = []
    for solution in (qp.solve(weak_ring(0.5), 3e-4, shells="all"), on_ring):
        exact, points = ExactRing(solution.model), product((0, 1, 5), range(3))
        errors.append(max(abs(solution.sigma(n, k) - exact.sigma(n, k)) for n, k in points))
        assert solution.double_occupancy == pytest.approx(exact.double_occupancy, abs=3e-5)
    assert errors[1] < 1e-4
    assert errors[1] / errors[0] > 2**4.5


@pytest.mark.parametrize("r", FACTORS)
def test_each_susceptibility_of_a_ring_is_the_exact_one(on_ring, r):
    exact, even, odd = (
        ExactRing(on_ring.model),
        {(0,): 0.5, (1,): 1, (-1,): 1},
        {(1,): 1, (-1,): -1},
    )
    form_factors = {"s": [even], "t": [odd]}.get(r, [even, odd])
    for f, m, q in product(form_factors, (-1, 0, 3), (-1, 0, 1, 2)):
        expected = exact.susceptibility(r, f, m, q)
        assert on_ring.susceptibility(r, f, m, q) == pytest.approx(expected, abs=2e-4)


def test_V_alone_is_solved_to_its_own_tol():
    model = qp.HubbardModel(0, 1.5, ring(3), -0.2, V=-0.3)
    solution, exact = qp.solve(model, 3e-3), ExactRing(model)
    assert max(abs(solution.sigma(0, k) - exact.sigma(0, k)) for k in range(3)) < 3e-4
    assert solution.double_occupancy == pytest.approx(exact.double_occupancy, abs=1e-4)


def bubble(solution, r, n, m, k, q):
    partner = (-n - m - 1, tuple(-a - b for a, b in zip(k, q, strict=True)))
    if r in "dm":
        partner = (n + m, tuple(a + b for a, b in zip(k, q, strict=True)))
    shape = solution.model.lattice.shape
    second = solution.green(
        partner[0], tuple(x % L for x, L in zip(partner[1], shape, strict=True))
    )
    return FACTORS[r] * solution.green(n, k) * second / solution.model.beta / np.prod(shape)


@pytest.mark.parametrize("r", FACTORS)
def test_the_vertex_with_all_momenta_solves_its_bethe_salpeter_equation(on_ring, r):
    j, p, (n, n2, m), (q, k, k2) = (
        np.arange(-12, 12),
        (np.arange(3)[:, None],),
        (0, -1, 0),
        (2, 1, 0),
    )
    terms = on_ring.Gamma[r](n, j, m, q, k, p) * on_ring.F[r](j, n2, m, q, p, k2)
    terms = (terms * bubble(on_ring, r, j, m, p, (q,))).sum(axis=0)
    extrapolated = 2 * terms.sum() - terms[6:-6].sum()
    assert on_ring.Phi[r](n, n2, m, q, k, k2) == pytest.approx(extrapolated, rel=1e-2, abs=1e-4)


def test_the_bare_vertex_has_V_at_each_transfer(on_square):
    q, k, k2 = np.array([[1, 2], [3, 0], [2, 1]])

    def V(p):
        return 0.6 * np.cos(np.pi / 2 * p).sum()

    expected = [2 + 2 * V(q) - V(k2 - k), -2 - V(k2 - k), 4 + V(k + k2 + q) + V(k2 - k)]
    expected.append(V(k + k2 + q) - V(k2 - k))
    found = [on_square.Lambda[r](0, 3, 1, tuple(q), tuple(k), tuple(k2)) for r in FACTORS]
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("r", FACTORS)
def test_a_vertex_without_k_is_the_average_over_it(on_square, r):
    kx, ky, px, py = np.indices((4,) * 4)
    for vertex in (on_square.Gamma[r], on_square.Phi[r]):
        mean = vertex(1, -1, -1, (3, 2), (kx, ky), (px, py)).mean()
        assert vertex(1, -1, -1, (3, 2)) == pytest.approx(mean, abs=2e-3)
        assert vertex(1, -1, -1) == pytest.approx(
            vertex(1, -1, -1, (kx, ky)).mean(), abs=0.1 * on_square.tol
        )


def test_the_gap_equation_is_that_of_the_vertex(on_square):
    n, (kx, ky) = np.arange(-6, 6), np.indices((4, 4)).reshape(2, -1, 1, 1, 1)
    k2 = kx.reshape(-1, 1), ky.reshape(-1, 1)
    gamma = on_square.Gamma["s"](n[:, None, None], n, 0, (0, 0), (kx, ky), k2)
    kernel = gamma * bubble(on_square, "s", n, 0, k2, (0, 0))
    d_wave = (np.cos(np.pi / 2 * kx) - np.cos(np.pi / 2 * ky)).ravel() / 4
    values = np.linalg.eigvals(np.einsum("k,knpj,p->nj", d_wave, kernel, d_wave))
    modes = on_square.pairing(1, symmetry="d", channel="s")
    assert modes[0].eigenvalue == pytest.approx(values.real.max(), abs=2e-3)


@pytest.mark.slow
def test_the_symmetry_of_the_bonds_changes_nothing():
    model = qp.HubbardModel(2, 1, qp.TriangularLattice(3), density=0.8, V=0.3)
    V = dict.fromkeys(model.lattice.hoppings, 0.3) | {(1, 0): 0.3 + 1e-9, (-1, 0): 0.3 + 1e-9}
    ours, theirs = (qp.solve(x, 2e-2) for x in (model, replace(model, V=V)))
    sizes = [len(record_of(x).propagator.mesh.group) for x in (ours, theirs)]
    assert sizes == [12, 4]
    assert abs(ours.sigma(0, zone(ours)) - theirs.sigma(0, zone(ours))).max() < 1e-4
    q, f = tuple(np.indices((3, 3))), {(1, 1): 1, (-1, -1): 1}
    for r in "ds":
        assert ours.susceptibility(r, f, 1, q) == pytest.approx(
            theirs.susceptibility(r, f, 1, q), abs=1e-4
        )
        places = 0, 1, 1, q, (1, 0), (2, 1)
        assert ours.Phi[r](*places) == pytest.approx(theirs.Phi[r](*places), abs=1e-3)


def test_one_form_factor_is_the_on_site_solution(monkeypatch):
    model = qp.HubbardModel(2, 2, qp.SquareLattice(4), density=0.9)
    on_site, alone = qp.solve(model, 1e-2), Bonds(whole_mesh(model), ((0, 0),))
    monkeypatch.setattr(shells, "bonds_of", lambda *_: alone)
    assert distance(qp.solve(model, 1e-2, shells=1), on_site) < 1e-3


def test_the_atom_as_a_reference_gives_the_solution_of_its_lambda():
    model, atom = qp.HubbardModel(1.6, 1.5, ring(4)), qp.HubbardAtom(1.6, 1.5)
    with pytest.warns(RuntimeWarning, match="not DMFT's solution"):
        on_site, found = (
            qp.solve(model, 1e-2, reference=qp.diagonalize(atom), shells=x) for x in (0, 1)
        )
    expected = qp.solve(model, 1e-2, irreducible=dict(atom.exact.Lambda), shells=1)
    k = np.arange(3)
    of_bonds = abs(found.sigma(0, k) - on_site.sigma(0, k)).max()
    assert abs(found.sigma(0, k) - expected.sigma(0, k)).max() < of_bonds / 10
    assert distance(found, expected, has_gamma=False) < 2e-3


def test_V_around_a_reference_has_the_local_moments():
    model, k = qp.HubbardModel(6, 0.35, ring(3), level=-3, V=0.6), np.arange(3)
    exact, impurity = ExactRing(model), qp.dmft(model, 2)
    found, bare = (
        qp.solve(model, 1e-2, shells="all", method="parquet", reference=x)
        for x in (qp.diagonalize(impurity.model), None)
    )
    expected = np.array([exact.sigma(0, x) for x in k])
    errors = [abs(x.sigma(0, k) - expected).max() for x in (found, bare)]
    assert errors[0] < errors[1] / 10
    assert found.density == pytest.approx(impurity.density, abs=1e-3)


def test_dmft_has_the_hartree_term_of_V():
    model = qp.HubbardModel(4, 2, qp.SquareLattice(6), level=-2.5, V=0.3)
    found = qp.dmft(model, 3)
    shifted = qp.dmft(replace(model, V=0, level=-2.5 + 4 * 0.3 * found.density), 3)
    assert shifted.density == pytest.approx(found.density, abs=1e-5)
    assert shifted.sigma([0, 1]) == pytest.approx(found.sigma([0, 1]), abs=1e-4)


def test_batches_of_momenta_change_nothing(on_square, monkeypatch):
    monkeypatch.setattr(ladders, "BATCH", 1)
    assert distance(qp.solve(on_square.model, 1e-2), on_square) < 1e-9


@pytest.mark.parametrize(("peak", "log_margin"), [*product((0.1, 0.9, 1, 30), (-0.1, -0.7, -9))])
def test_the_guard_keeps_every_eigenvalue_below_one(peak, log_margin):
    guard = Margin(np.array([-3, peak]), log_margin, 0.5)
    assert 0 < guard.scale * peak < 1
    assert abs(guard.next_logarithm(np.array([0.5, 0.5]), 1) - log_margin) <= 1


@pytest.mark.slow
def test_charge_order_beyond_its_mean_field_pole_stays_finite():
    model = qp.HubbardModel(2, 3, qp.SquareLattice(8), V=0.6)
    free = qp.solve(replace(model, U=0, V=0), 1e-2).chi["d"](0, (4, 4))
    assert (8 * model.V - model.U) * free > 1
    solution = qp.solve(model, 3e-2)
    assert 30 > solution.chi["d"](0, (4, 4)) > solution.chi["m"](0, (4, 4)) > free
    assert (solution.density, solution.level) == pytest.approx((1, -1 - 4 * model.V))


def test_pairs_at_half_filling_mirror_the_charges():
    solution = qp.solve(qp.HubbardModel(-2, 2, qp.SquareLattice(4)), 1e-2)
    assert solution.form_factors == ("s",)
    assert solution.susceptibility("s") == pytest.approx(solution.chi["d"](0, (2, 2)), rel=1e-3)
    mirrored = solution.Phi["d"](0, [0, -1], 0, (2, 2)).sum()
    assert solution.Phi["s"](0, 0, 0, (0, 0)) == pytest.approx(mirrored, rel=1e-3)
