import hypothesis
import pytest

import qttparquet as qp
from tests.oracles.reference import PAPER_MODEL

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def paper_solution():
    return qp.solve(PAPER_MODEL, tol=1e-3)


@pytest.fixture(scope="session")
def small_solution():
    return qp.solve(PAPER_MODEL, tol=1e-3, R=4)
