"""The accessors of a solution."""

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.reference import PAPER_MODEL


def test_indices_broadcast(small_solution):
    n, m = np.arange(-8, 8, dtype=np.int8), [[0], [7]]
    block = small_solution.Gamma["m"](n, -8, m)
    assert block.shape == (2, 16)
    assert block[1, 3] == pytest.approx(small_solution.Gamma["m"](-5, -8, 7), rel=1e-13)
    assert isinstance(small_solution.F["d"](0, 0, 0), float)
    assert isinstance(small_solution.sigma(0), complex)
    assert small_solution.Phi["t"]([], 0, 0).shape == small_solution.chi["d"]([]).shape == (0,)


def test_the_accessors_agree(small_solution):
    solution, n = small_solution, np.arange(-8, 8)
    nu = (2 * n + 1) * np.pi / 10
    assert 1 / solution.green(n) == pytest.approx(
        1j * nu + 0.5 - PAPER_MODEL.bath(nu) - solution.sigma(n)
    )
    for r, bare in zip("dmst", (1, -1, 2, 0), strict=True):
        assert solution.F[r](n, 1, 2) == pytest.approx(
            solution.Gamma[r](n, 1, 2) + solution.Phi[r](n, 1, 2)
        )
        assert solution.Lambda[r](n, 1, 2) == pytest.approx(bare)


def test_history_is_what_progress_saw():
    seen = []
    solution = qp.solve(PAPER_MODEL, tol=1e-2, R=4, engine="cross", progress=seen.append)
    assert solution.history == tuple(seen)
    assert [cycle.iteration for cycle in seen] == list(range(1, solution.iterations + 1))
    assert seen[-1].residual < 1e-2 < seen[0].residual
    assert f"converged after {solution.iterations} cycles" in repr(solution)
