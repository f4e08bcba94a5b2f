"""A run that continues from another ends where a cold one does, and sooner."""

from dataclasses import replace

import numpy as np
import pytest

import qttparquet as qp
from examples.dmft_bethe import HOPPING, dmft
from tests.marks import ENGINES_WITH_SLOW_SVD, slow
from tests.oracles.distance import distance
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL

ENGINES = ["cross", "svd", "dense"]
SMALL = replace(PAPER_MODEL, beta=4)


@pytest.mark.parametrize("old", ENGINES)
@pytest.mark.parametrize("new", ENGINES_WITH_SLOW_SVD)
def test_from_any_engine_to_any(old, new):
    start = qp.solve(DOPED_MODEL, 1e-6, R=3, engine=old)
    solution = qp.solve(DOPED_MODEL, 1e-5, R=3, engine=new, start=start)
    assert solution.iterations <= 2
    assert distance(solution, start) < 1e-5


@pytest.mark.parametrize("engine", ENGINES_WITH_SLOW_SVD)
@pytest.mark.parametrize(
    ("before", "R", "after"),
    [
        (SMALL, 3, DOPED_MODEL),
        (DOPED_MODEL, 4, SMALL),
        (replace(SMALL, U=0), 5, SMALL),
        (SMALL, 3, replace(SMALL, U=0)),
        (replace(SMALL, U=-2, beta=9), 3, SMALL),
    ],
)
def test_from_another_problem(engine, before, R, after):
    start = qp.solve(before, 1e-3, R=R, engine="dense" if engine == "svd" else "cross")
    solution = qp.solve(after, 1e-5, R=3, engine=engine, start=start)
    assert distance(solution, qp.solve(after, 1e-9, R=3, engine="dense")) <= 1e-5


@pytest.mark.parametrize(
    ("engine", "before", "R"),
    [
        ("dense", replace(SMALL, U=1.02), 5),
        ("dense", SMALL, 6),
        ("dense", SMALL, 4),
        slow("cross", SMALL, 4),
    ],
)
def test_a_near_start_saves_cycles(engine, before, R):
    cold = qp.solve(SMALL, 1e-4, R=5, engine=engine)
    warm = qp.solve(
        SMALL, 1e-4, R=5, engine=engine, start=qp.solve(before, 1e-4, R=R, engine=engine)
    )
    assert warm.iterations < cold.iterations
    assert distance(warm, cold) <= 1e-4


@pytest.mark.slow
def test_a_tighter_tol_on_a_larger_box():
    atom = qp.HubbardAtom(U=1, beta=1)
    start = qp.solve(atom, tol=3e-3, engine="cross")
    solution = qp.solve(atom, tol=3e-4, start=start, engine="cross")
    error = distance(solution, atom.exact)
    assert error <= 3e-4
    assert error <= solution.error_estimate <= 10 * error


@pytest.mark.parametrize("density", [1, slow(0.8)])
def test_the_dmft_example_reaches_self_consistency(density):
    solution = dmft(U=0.6, beta=3, density=density, tol=1e-2)
    assert solution.model.bath.values[:8] == pytest.approx(
        HOPPING**2 * solution.green(np.arange(8)), abs=1e-2 * HOPPING
    )
    assert solution.density == density
    assert 0.9 < solution.quasiparticle_weight < 1
