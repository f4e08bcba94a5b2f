"""The Hubbard model, against tables, perturbation theory, the atom and plain dense algebra."""

import json
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from qttparquet._dyson import lattice as dyson
from tests.marks import slow
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.distance import all_points
from tests.oracles.lattice import DATA, Reference, distance, second_order, zone
from tests.oracles.two_particle import box

N = np.arange(-3, 3)
POINTS = all_points(3)


@pytest.fixture(scope="module")
def half():
    return qp.solve(Reference("half").model, 1e-3)


@pytest.fixture(scope="module")
def doped():
    return qp.solve(qp.HubbardModel(2.5, 2, qp.SquareLattice(4, 1, -0.25), density=0.8), 3e-3)


def test_the_half_filled_reference(half):
    reference = Reference("half")
    assert reference.distance(half) < half.error_estimate <= 1e-3
    assert half.double_occupancy == pytest.approx(
        reference.values["double_occupancy"][0].real, abs=2e-4
    )


@pytest.mark.parametrize("tol", [3e-3, slow(1e-4)])
def test_the_doped_reference(tol):
    reference = Reference("doped")
    solution = qp.solve(reference.model, tol)
    assert reference.distance(solution) < solution.error_estimate <= tol
    for name in ("density", "double_occupancy"):
        assert getattr(solution, name) == pytest.approx(reference.values[name][0].real, abs=tol / 3)


def test_the_published_values_of_hille_et_al(half):
    """From m = 3 on, their χ_m is 0.002 to 0.004 lower, and too small to be read to 2%."""
    published = json.loads((DATA / "lattice_published.json").read_text())["hille_2020"]
    for name in ("im_sigma_antinode", "im_sigma_node"):
        k = tuple(round(8 * x) for x in published[name]["k"])
        assert half.sigma(published[name]["n"], k).imag == pytest.approx(
            published[name]["values"], rel=0.02
        )
    path, chi = published["sigma_path"], published["chi_m_pi_pi"]
    k = tuple((8 * np.array(path["k"])).astype(int).T)
    assert half.sigma(0, k) - 1 == pytest.approx(np.array(path["values"]) @ [1, 1j], rel=0.02)
    assert half.chi["m"](chi["m"][:3], (8, 8)) == pytest.approx(chi["values"][:3], rel=0.02)


@pytest.mark.parametrize("beta", [2, *(slow(x) for x in (4, 8))])
def test_the_double_occupancy_of_diagrammatic_monte_carlo(beta):
    """That is exact, so this also holds the error of the approximation."""
    published = json.loads((DATA / "lattice_published.json").read_text())["leblanc_2015"]
    rows = [row for row in published["double_occupancy"] if row["beta"] == beta]
    models = (
        qp.HubbardModel(x["U"], beta, qp.SquareLattice(64), density=x["density"]) for x in rows
    )
    found = [qp.solve(model, 1e-3).double_occupancy for model in models]
    assert len(found) == 2
    assert found == pytest.approx([row["value"] for row in rows], rel=0.01)


@pytest.mark.parametrize("size", [4, 5])
def test_second_order_as_the_interaction_vanishes(size):
    lattice, U = qp.SquareLattice(size, 1, 0.2), 2e-3
    solution = qp.solve(qp.HubbardModel(U, 3, lattice, level=0.3), 1e-6)
    hartree = U * solution.density / 2
    for n in (0, -2, 5):
        found = (solution.sigma(n, zone(solution))[..., 0] - hartree) / U**2
        assert found == pytest.approx(second_order(lattice, 3, 0.3 + hartree, n), rel=2e-3)


def test_without_hopping_and_with_its_vertex_it_is_the_atom():
    atom, lattice = qp.HubbardAtom(1.5, 1.2), qp.SquareLattice(3, t=0)
    solution = qp.solve(qp.HubbardModel(atom.U, atom.beta, lattice), 1e-3, irreducible="exact")
    for r in "dmst":
        assert solution.F[r](*POINTS, (1, 2)) == pytest.approx(atom.exact.F[r](*POINTS), abs=3e-3)
    assert solution.sigma(N, (0, 1)) == pytest.approx(atom.exact.sigma(N), abs=1e-3)
    assert solution.chi["m"](N, (1, 1)) == pytest.approx(atom.exact.chi["m"](N), abs=1e-3)


def test_a_measured_vertex_makes_the_doped_atom_exact():
    exact = Diagonalised(2, 1.2, -0.6)
    vertex = qp.read_vertex(
        exact.two_particle(*box(8, 4)), green=exact.green(np.arange(99)), U=2, beta=1.2
    )
    model = qp.HubbardModel(2, 1.2, qp.SquareLattice(2, t=0), level=-0.6)
    errors = [
        abs(qp.solve(model, 1e-3, irreducible=x).sigma(N, (1, 0)) - exact.sigma(N)).max()
        for x in (vertex, "parquet")
    ]
    assert errors[0] < 5e-4 < errors[1] / 4


def test_attraction_exchanges_spin_and_charge():
    model = qp.HubbardModel(2, 2, qp.SquareLattice(6))
    repulsive, attractive = (qp.solve(replace(model, U=U), 2e-3) for U in (2, -2))
    k = zone(repulsive)
    assert attractive.sigma(N, k) + 1 == pytest.approx(repulsive.sigma(N, k) - 1, abs=1e-3)
    for r, other in ("dm", "md"):
        assert attractive.chi[r](N, k) == pytest.approx(repulsive.chi[other](N, k), abs=1e-3)
    assert attractive.double_occupancy == pytest.approx(0.5 - repulsive.double_occupancy, abs=1e-4)
    # Pairs and a charge-density wave are degenerate.
    assert attractive.eigenvalues("s", q=(0, 0))[0] == pytest.approx(
        attractive.eigenvalues("d")[0], abs=1e-3
    )


def test_the_symmetry_of_half_filling_changes_nothing():
    model = qp.HubbardModel(2, 2, qp.SquareLattice(4))
    symmetric, plain = (qp.solve(x, 1e-4) for x in (model, replace(model, level=-1 + 1e-9)))
    assert distance(symmetric, plain) < 2e-5


def test_the_ladders_at_all_momenta_average_to_what_the_pivots_gave():
    solution = qp.solve(qp.HubbardModel(2, 6, qp.SquareLattice(12, 1, -0.2), density=0.9), 1e-3)
    for r in "dmst":
        everywhere = solution.Phi[r](*POINTS, zone(solution))
        assert everywhere.mean(axis=(0, 1)) == pytest.approx(solution.Phi[r](*POINTS), abs=3e-4)
    assert solution.chi["m"](N, zone(solution)).mean(axis=(0, 1)) == pytest.approx(
        solution.chi["m"](N), abs=1e-5
    )
    assert solution.green(N, zone(solution)).mean(axis=(0, 1)) == pytest.approx(solution.green(N))


def test_a_lattice_that_is_larger_than_g_reaches(monkeypatch):
    model = qp.HubbardModel(3, 2, qp.SquareLattice(32))
    cropped = qp.solve(model, 1e-3)
    monkeypatch.setattr(dyson, "_SMALLEST_GRID", 32)
    dyson.working_mesh.cache_clear()
    whole = qp.solve(model, 1e-3)
    dyson.working_mesh.cache_clear()
    assert 1e-9 < distance(cropped, whole) < 3e-4


def test_a_cold_start_beyond_the_instability_of_the_random_phase_approximation():
    model = qp.HubbardModel(4, 4, qp.SquareLattice(8))
    solution, free = qp.solve(model, 3e-2), qp.solve(replace(model, U=0))
    assert model.U * free.chi["m"](0, (4, 4)) > 1.5
    assert solution.chi["m"](0, zone(solution)).min() > 0
    assert distance(solution, qp.solve(model, 5e-3, start=solution)) < solution.error_estimate


@pytest.mark.parametrize(("U", "beta", "size"), [(2, 80, 8), (-1.9, 33, 6)])
def test_deep_in_the_ordered_regime_few_cycles_will_do(U, beta, size):
    """There the fluctuations of one momentum open a gap, and a rash step never comes back."""
    solution = qp.solve(qp.HubbardModel(U, beta, qp.SquareLattice(size)), 1e-2)
    assert solution.iterations < 30
    assert solution.chi["m" if U > 0 else "d"](0, zone(solution)).min() > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the parquet approximation is beyond its range")
@pytest.mark.filterwarnings("ignore:Σ of this method")
def test_strong_coupling_is_reached_by_steps_in_u():
    model, by_hand = qp.HubbardModel(8, 1, qp.SquareLattice(4)), None
    for U in (4, 5, 6, 7, 8):
        by_hand = qp.solve(replace(model, U=U), 1e-2, method="parquet", start=by_hand)
    assert distance(qp.solve(model, 1e-2, method="parquet"), by_hand) < 2e-2


@pytest.mark.slow
def test_a_dead_end_is_named():
    with pytest.raises(qp.ConvergenceError, match=r"only up to U = 0\.") as caught:
        qp.solve(qp.HubbardModel(3, 20, qp.SquareLattice(2)), 2e-2)
    assert caught.value.solution.converged


@pytest.mark.parametrize("U", [2.5, -2.5])
def test_pairing_against_a_dense_kernel(doped, U):
    solution = doped if U > 0 else qp.solve(replace(doped.model, U=U), 1e-2)
    size, beta, half = 4, solution.model.beta, 14
    kx, ky, n = (
        x.ravel() for x in np.meshgrid(range(size), range(size), range(-half, half), indexing="ij")
    )
    rows, columns = np.ix_(range(len(n)), range(len(n)))
    minus, plus = (
        tuple((sign * k[rows] - k[columns]) % size for k in (kx, ky)) for sign in (1, -1)
    )
    d, m = (
        [
            solution.Phi[r](n[rows], n[columns], -n[rows] - n[columns] - 1, plus),
            solution.Phi[r](n[rows], -n[columns] - 1, n[columns] - n[rows], minus),
        ]
        for r in "dm"
    )
    pairs = abs(solution.green(n, (kx, ky))) ** 2 / beta / size**2
    outside = 2 * beta / np.pi**2 / (4 * half)  # of 1/βν², where Γ is bare
    singlet = np.pad(2 * U + (d[0] + d[1] - 3 * m[0] - 3 * m[1]) / 2, (0, 1), constant_values=2 * U)
    kernels = {
        "s": -singlet * np.append(pairs, outside) / 2,
        "t": (d[0] + m[0] - d[1] - m[1]) * pairs / 4,
    }
    modes = solution.pairing(5)
    assert {"s", "d"} <= {mode.symmetry for mode in modes}
    for r, kernel in kernels.items():
        values, vectors = np.linalg.eig(kernel)
        found = [mode for mode in modes if mode.channel == r]
        expected = [x.eigenvalue for x in found for _ in range(1 + (x.symmetry == "p"))]
        assert np.sort(values.real)[::-1][: len(expected)] == pytest.approx(expected, abs=2e-3)
        for mode in found[:1]:
            vector, low = vectors[: len(n), values.real.argmax()], abs(n + 0.5) < 4
            gap = mode.gap(n[low], (kx[low], ky[low]))
            assert abs(np.vdot(gap, vector[low])) == pytest.approx(
                np.linalg.norm(gap) * np.linalg.norm(vector[low]), rel=1e-3
            )


def test_the_correlation_length_is_that_of_the_peak(half):
    def overlap(chi):
        return (chi**3 * np.roll(chi, 1, 0) ** 3).sum() / (chi**6).sum()

    k = np.indices((16, 16))
    squares = 4 * (np.cos(np.pi * k / 16) ** 2).sum(axis=0)
    form = 1 / (1 + half.correlation_length**2 * squares)
    assert overlap(form) == pytest.approx(overlap(half.chi["m"](0, tuple(k))))


@pytest.mark.slow
def test_more_nodes_get_the_cycles_to_move_a_small_margin():
    """After one cycle at its last size, χ still lacked 0.3%, and the residual did not show it."""
    model = qp.HubbardModel(-2.533982658443085, 11.16399329894966, qp.SquareLattice(40))
    solution = qp.solve(model, 4.707e-3)
    truth = qp.solve(model, 1e-3, start=solution)
    assert distance(solution, truth) < solution.error_estimate
