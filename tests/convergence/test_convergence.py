"""Mixing, and the ways in which a run may fail."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from tests.marks import slow
from tests.oracles.distance import all_points, distance, vertex_values
from tests.oracles.reference import PAPER_MODEL


@pytest.fixture(scope="module")
def settled():
    return qp.solve(PAPER_MODEL, tol=1e-11, R=4, engine="dense")


@pytest.mark.parametrize("engine", ["cross", "dense"])
@pytest.mark.parametrize("mixing", ["linear", 0.3, qp.AndersonMixing(weight=0.5, depth=2)])
def test_every_mixing_reaches_tol(settled, engine, mixing):
    solution = qp.solve(PAPER_MODEL, tol=1e-4, R=4, engine=engine, mixing=mixing)
    assert distance(solution, settled) <= 1e-4


def test_anderson_mixing_beats_linear(settled):
    linear = qp.solve(PAPER_MODEL, tol=1e-11, R=4, engine="dense", mixing=0.4)
    assert settled.iterations < linear.iterations / 2


def failure(model, match, **options):
    with pytest.raises(qp.ConvergenceError, match=match) as caught:
        qp.solve(model, **options)
    solution = caught.value.solution
    assert not solution.converged
    assert np.isfinite(vertex_values(solution, all_points(4))).all()
    assert np.isfinite([solution.sigma(0), solution.chi["m"](0), solution.error_estimate]).all()
    return caught.value


@pytest.mark.parametrize("engine", ["cross", "dense"])
def test_divergence(engine):
    failure(qp.HubbardAtom(U=3.3, beta=1), "diverged", R=4, engine=engine, mixing=1.0)


@pytest.mark.parametrize("engine", ["cross", "dense"])
@pytest.mark.parametrize("U", [slow(1e3), 1e30])
def test_absurd_coupling_ends_without_nan(engine, U):
    atom = qp.HubbardAtom(U, beta=U)
    failure(atom, "diverged|stalled", R=3, engine=engine, irreducible="parquet")


def test_running_out_of_cycles():
    error = failure(PAPER_MODEL, "max_iterations = 2", R=4, engine="cross", max_iterations=2)
    assert error.solution.iterations == 2
    # Errors cross process boundaries by pickle.
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == str(error)
    assert copy.solution.F["d"](0, 1, 2) == error.solution.F["d"](0, 1, 2)


def test_a_cap_on_the_ranks_that_bars_tol():
    error = failure(PAPER_MODEL, "max_bond = 8", tol=1e-4, max_bond=8)
    assert max(error.solution.history[-1].ranks.values()) == 8
    assert error.solution.iterations < 15


def test_a_warning_beyond_the_first_divergence():
    with pytest.warns(RuntimeWarning, match="divergence"), pytest.raises(qp.ConvergenceError):
        qp.solve(
            qp.HubbardAtom(U=4, beta=1),
            method="parquet",
            R=3,
            engine="cross",
            mixing="linear",
            max_iterations=1,
        )


HARD_ATOM = qp.HubbardAtom(U=2.3, beta=1.55)


def test_the_mixer_recovers_by_itself_near_the_divergence():
    solution = qp.solve(HARD_ATOM, tol=1e-4, R=4, engine="dense")
    assert distance(solution, HARD_ATOM.exact) <= solution.error_estimate


@pytest.mark.slow
def test_the_papers_hard_case():
    solution = qp.solve(HARD_ATOM, tol=1e-3, engine="cross")
    assert solution.iterations < 40
    assert distance(solution, HARD_ATOM.exact) <= 1e-3


@pytest.mark.slow
def test_the_papers_anderson_model_at_strong_coupling():
    solution = qp.solve(replace(PAPER_MODEL, U=3), tol=1e-2)
    assert solution.chi["m"](0) > solution.chi["d"](0) > 0
    assert abs(solution.pauli_error) < 1e-2


def test_a_stall():
    model = qp.AndersonImpurity(U=8, beta=10, bath=qp.FlatBand(V=2, D=10))
    failure(model, "stalled", R=4, engine="dense", max_iterations=1000)


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
@pytest.mark.parametrize(("U", "level"), [(4, None), (-3, 0.8), (4.5, -1)])
def test_tol_holds_where_the_error_exceeds_the_residual(U, level, tol):
    atom, options = (
        qp.HubbardAtom(U, 1, level),
        {"R": 3, "engine": "dense", "irreducible": "parquet"},
    )
    assert distance(qp.solve(atom, tol, **options), qp.solve(atom, 1e-10, **options)) <= tol


@pytest.mark.parametrize(("engine", "R"), [("cross", 3), slow("svd", 3), ("dense", 5)])
def test_damping_the_stiff_modes_changes_the_path_and_not_the_solution(engine, R):
    solution = qp.solve(HARD_ATOM, tol=1e-5, R=R, engine=engine)
    assert solution.iterations < 40
    # Plain steps are slow, but would leave a state that is no solution.
    plain = qp.solve(HARD_ATOM, tol=1e-3, R=R, engine="dense", mixing=0.01, start=solution)
    assert plain.history[0].residual < 1e-3
    assert distance(solution, HARD_ATOM.exact) <= solution.error_estimate
