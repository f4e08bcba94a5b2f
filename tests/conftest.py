import hypothesis
import pytest
import threadpoolctl

import qttparquet as qp
from tests.oracles.reference import DOPED_MODEL, PAPER_MODEL

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """On a busy machine, BLAS threads spend far longer waiting for each other than they save."""
    with threadpoolctl.threadpool_limits(1):
        yield


@pytest.fixture
def all_cores(monkeypatch):
    """Lifts the limit of one thread that scripts/test sets, for child processes too."""
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.fixture(scope="session")
def small_solution():
    """On a box, for what only that has: trains, edges and the files of both."""
    return qp.solve(PAPER_MODEL, tol=1e-3, R=4, engine="cross")


@pytest.fixture(scope="session")
def paper_solution():
    return qp.solve(PAPER_MODEL, tol=1e-3)


@pytest.fixture(scope="session")
def doped_solution():
    return qp.solve(DOPED_MODEL, tol=1e-2)
