"""Off half filling, and the numbers that follow from a solution."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import ENGINES_WITH_SLOW_SVD, slow
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.distance import all_points, distance
from tests.oracles.naive import NaiveSolution
from tests.oracles.reference import DOPED_BATH, DOPED_MODEL, PAPER_MODEL, Reference, slope_of_sigma

FIRST = np.arange(4)


def assert_matches_the_doped_model(solution, tol):
    reference = Reference("siam_doped")
    assert reference.distance(solution) <= tol
    assert reference.excess("density", solution.density) <= tol
    for r in "dm":
        assert reference.excess(f"chi_{r}", solution.chi[r](FIRST)) <= tol
    assert abs(solution.pauli_error) <= tol


@pytest.mark.parametrize("engine", ["cones", "cross"])
def test_the_doped_model(engine):
    assert_matches_the_doped_model(qp.solve(DOPED_MODEL, tol=1e-2, engine=engine), 1e-2)


@pytest.mark.slow
def test_the_doped_model_tightly():
    doped_solution = qp.solve(DOPED_MODEL, tol=1e-2, engine="cross")
    solution = qp.solve(DOPED_MODEL, tol=1e-4)
    assert_matches_the_doped_model(solution, 1e-4)
    error = distance(doped_solution, solution)
    assert error <= doped_solution.error_estimate <= 10 * error


@pytest.mark.parametrize("engine", ["cross", "svd", "dense"])
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_every_engine_equals_the_naive_solver(engine, boundary):
    solution = qp.solve(DOPED_MODEL, tol=1e-8, R=3, engine=engine, boundary=boundary)
    naive = NaiveSolution(1, 4, 3, DOPED_BATH, periodic=boundary == "periodic", level=-0.1)
    assert distance(solution, naive, all_points(4)) < 1e-7
    assert solution.density == pytest.approx(naive.density, abs=1e-8)


def extrapolated(model, read):
    """To the infinite box, from dense grids whose errors go as 1/N and 1/N²."""
    values = [read(qp.solve(model, tol=1e-8, R=R, engine="dense")) for R in (4, 5, 6)]
    return (values[0] - 6 * values[1] + 8 * values[2]) / 3


@pytest.mark.slow
def test_sigma_agrees_with_exact_diagonalisation_through_fourth_order():
    errors = []
    for U in (0.5, 1):
        exact = Diagonalised(U, 4, -0.1, DOPED_BATH.energies, DOPED_BATH.hoppings)
        found = extrapolated(
            replace(DOPED_MODEL, U=U),
            lambda s: np.array([s.sigma(0), s.density, s.double_occupancy]),
        )
        errors.append(abs(found - [exact.sigma([0])[0], exact.density, exact.double_occupancy]))
    assert (errors[0] < 3e-5).all()
    assert errors[1][0] < 1.2e-3
    assert errors[1][0] / errors[0][0] > 2**5


@pytest.mark.slow
def test_the_same_on_trains_at_small_U():
    exact = Diagonalised(0.25, 4, -0.1, DOPED_BATH.energies, DOPED_BATH.hoppings)
    solution = qp.solve(replace(DOPED_MODEL, U=0.25), tol=4e-6)
    assert solution.sigma(FIRST) == pytest.approx(exact.sigma(FIRST), abs=2.5e-7 + 1e-6)


@pytest.mark.parametrize(("U", "level"), [slow(0.3, 0.4), (-0.3, -0.6), (0, 3), (0.3, 30)])
def test_an_atom_off_half_filling(U, level):
    solution, exact = qp.solve(qp.HubbardAtom(U, 1.5, level), tol=1e-3), Diagonalised(U, 1.5, level)
    assert solution.sigma(FIRST) == pytest.approx(exact.sigma(FIRST), abs=1e-3 * abs(U) + 1e-14)
    assert solution.density == pytest.approx(exact.density, abs=1e-4)
    assert solution.double_occupancy == pytest.approx(exact.double_occupancy, abs=1e-4)
    assert solution.level == level


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
@pytest.mark.parametrize("density", [0.05, 1, 1.6])
def test_the_level_is_found_for_a_density(engine, density):
    found = qp.solve(replace(DOPED_MODEL, level=None, density=density), 1e-7, R=3, engine=engine)
    check = qp.solve(replace(DOPED_MODEL, level=found.level), 1e-9, R=3, engine="dense")
    assert found.density == density
    assert check.density == pytest.approx(density, abs=1e-7)
    assert distance(found, check) < 1e-6


@pytest.mark.parametrize(
    ("model", "is_real"),
    [
        (replace(PAPER_MODEL, level=-0.5), True),
        (replace(PAPER_MODEL, density=1), True),
        (replace(PAPER_MODEL, bath=qp.DiscreteBath([0.3, -1, -0.3, 1], [1, 2, 1, 2])), True),
        (replace(PAPER_MODEL, bath=lambda nu: 0.25 - 1j / (nu + 1), level=-0.75), True),
        (replace(PAPER_MODEL, level=-0.5 + 1e-9), False),
        (replace(PAPER_MODEL, bath=DOPED_BATH), False),
        # The first moment vanishes, and so does Re Δ at the lowest frequency.
        (replace(PAPER_MODEL, bath=lambda nu: 1e-3 * (abs(nu - 30) < 1) - 1j), False),
    ],
)
def test_real_arithmetic_needs_true_symmetry(model, is_real):
    solution = qp.solve(model, tol=1e-6, R=3, engine="dense")
    assert np.isrealobj(solution.F["d"](0, 0, 0)) == is_real
    assert (solution.density == 1) == is_real


def test_the_numbers_of_the_atom():
    atom = qp.HubbardAtom(U=1.5, beta=1)
    solution = qp.solve(atom, tol=2e-3)
    assert solution.double_occupancy == pytest.approx(0.5 / (1 + np.exp(0.75)), abs=2e-3)
    assert solution.quasiparticle_weight == pytest.approx(1 / (1 + (0.75 / np.pi) ** 2), abs=2e-3)
    assert abs(solution.pauli_error) < 2e-3


def test_the_pauli_error_is_the_sum_over_chi():
    """A Λ that lets equal spins interact breaks the rule."""
    with pytest.warns(RuntimeWarning, match="crossing"):
        solution = qp.solve(DOPED_MODEL, 1e-6, R=6, engine="dense", irreducible={"d": 1, "m": -0.5})
    m = np.arange(-31, 32)
    chi = (solution.chi["d"](m) + solution.chi["m"](m)) / 2
    tail = 2 * chi[m == 12][0] * 12**2 / 31.5
    expected = (chi.sum() + tail) / 4 - solution.density * (2 - solution.density) / 4
    assert abs(expected) > 5e-3
    assert solution.pauli_error == pytest.approx(expected, abs=5e-4)


@pytest.mark.slow
def test_the_slope_of_sigma_at_low_temperature():
    solution = qp.solve(qp.AndersonImpurity(0.4 * np.pi, 1000, qp.WideBand(1)), tol=1e-4)
    assert 1 / solution.quasiparticle_weight - 1 == pytest.approx(slope_of_sigma(0.4), rel=0.01)
