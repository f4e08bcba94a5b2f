"""The response of the current, structure factors and the NMR rate."""

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.cluster import ExactRing, ring

pytestmark = pytest.mark.filterwarnings("ignore:.*nears the size", "ignore:with bath_sites")
CURRENT = {(1,): 1, (-1,): -1}


def exact_current(model, m):
    exact = ExactRing(model)
    return np.array([2 * exact.susceptibility("d", CURRENT, x, 0).real for x in m])


@pytest.mark.parametrize(("shells", "V"), [("all", 0), slow("all", 0.2), slow(1, 0), (0, 0)])
def test_a_ring_against_exact_diagonalisation(shells, V):
    model, m = qp.HubbardModel(0.6, 2, ring(4), level=0.1, V=V), np.arange(4)
    exact = exact_current(model, m)
    found = qp.solve(model, 3e-3, shells=shells).current_response(m)
    assert found == pytest.approx(exact, abs=2e-3 * exact[0])
    # The bubble alone has nearly twice these.
    assert found[1:] == pytest.approx(exact[1:], rel=0.05)


@pytest.mark.parametrize("method", ["parquet", "ladder", "dual-ladder"])
def test_the_vertex_summed_over_all_frequencies_and_momenta(method):
    model = qp.HubbardModel(3, 0.7, qp.Lattice({(1,): -1, (-1,): -1, (2,): 0.3, (-2,): 0.3}, 5), -1)
    reference = None if method == "parquet" else qp.dmft(model, 3)
    solution = qp.solve(model, 1e-3, method=method, reference=reference)
    k, n, m = np.arange(5), np.arange(-13, 12)[:, np.newaxis], 1
    v = 2 * np.sin(2 * np.pi * k / 5) - 1.2 * np.sin(4 * np.pi * k / 5)

    def leg(n):
        green = solution.green(n, (k,))
        if method != "dual-ladder":
            return green
        return green * (1 - reference.green(n) * (solution.sigma(n, (k,)) - reference.sigma(n)))

    a, far = v * leg(n) * leg(n + m) / 0.7, np.arange(-(10**5), 10**5)[:, np.newaxis]
    bubble = (v**2 * solution.green(far, (k,)) * solution.green(far + m, (k,))).sum() / 0.7 / 5
    n, k, n2, k2 = np.meshgrid(n, k, n, k, indexing="ij")
    vertex = np.einsum("nk,nkpq,pq", a, solution.F["d"](n, n2, m, (0,), (k,), (k2,)), a) / 25
    assert solution.current_response(m) + 2 * bubble.real == pytest.approx(
        -2 * vertex.real, rel=1e-2, abs=1e-5
    )
    assert abs(vertex) > 2e-4


def test_the_conductivity_gives_back_the_response():
    solution = qp.solve(qp.HubbardModel(3, 2, qp.SquareLattice(8, t2=-0.2), density=0.9), 3e-3)
    omega, m = np.geomspace(1e-3, 60, 600), np.array([[0], [1], [3], [20]])
    sigma, _ = solution.conductivity(omega, with_error=True)
    back = np.trapezoid(2 / np.pi * sigma * omega**2 / (omega**2 + (np.pi * m) ** 2), omega)
    assert back == pytest.approx(solution.current_response(m.ravel()), rel=2e-2)
    assert solution.current_response(0, [1, 1]) == pytest.approx(solution.current_response(0))


def test_the_structure_factors_of_a_ring():
    model = qp.HubbardModel(0.6, 2, ring(4), level=0.1)
    solution, exact, m = qp.solve(model, 1e-3), ExactRing(model), np.arange(60)
    for r, q in [("d", 1), ("m", 2), ("m", 0)]:
        chi = np.array([exact.susceptibility(r, {(0,): 1}, x, q).real for x in m])
        expected = (2 * chi.sum() - chi[0] + 2 * chi[-1] * 59**2 / 59.5) / 2
        assert solution.structure_factor(r, ([q],)) == pytest.approx([expected], abs=5e-4)


def test_two_layers_that_do_not_couple_have_twice_the_fluctuations():
    one, two = (
        qp.solve(qp.HubbardModel(2, 1, lattice, -0.6), 1e-3)
        for lattice in (qp.SquareLattice(6), qp.BilayerLattice(6, t_perp=0))
    )
    q, oxygen = ([0, 3], [1, 3]), {(0, 0): 1, (1, 0): 1}
    assert two.structure_factor("m", q) == pytest.approx(2 * one.structure_factor("m", q), rel=3e-3)
    (first, error), (second, other) = (x.nmr_rate(oxygen, with_error=True) for x in (one, two))
    assert second == pytest.approx(2 * first, abs=2 * error + other)


def test_the_nmr_rate_of_free_electrons_is_korringas():
    """Im χ/ω = π ∫ ρ² (-f')"""
    model = qp.HubbardModel(0, 2, qp.SquareLattice(48), level=1.5)
    k = 2 * np.pi * (np.arange(2000) + 0.5) / 2000
    rho, edges = np.histogram(1.5 - 2 * np.add.outer(np.cos(k), np.cos(k)), 400, density=True)
    slope = -np.diff(1 / (1 + np.exp(2 * edges)))
    rate, error = qp.solve(model, 1e-5).nmr_rate(with_error=True)
    assert rate == pytest.approx(np.pi * rho**2 @ slope, abs=error)
    assert error < 0.25 * rate
