from types import SimpleNamespace

import numpy as np
import pytest

import qttparquet as qp
from tests.oracles.diagonalisation import Diagonalised
from tests.oracles.two_particle import box


@pytest.fixture(scope="session")
def sample():
    return qp.read_vertex("examples/g2_triqs.h5", U=2)


@pytest.fixture(scope="session")
def small():
    """Another doped impurity, on a box that is quick to read."""
    U, beta, points = 1.5, 2.5, box(8, 3)
    exact = Diagonalised(U, beta, -0.3, [-0.4], [0.6])
    values, green = exact.two_particle(*points), exact.green(np.arange(200))
    vertex = qp.read_vertex(values, green=green, U=U, beta=beta)
    return SimpleNamespace(
        U=U, beta=beta, points=points, exact=exact, values=values, green=green, vertex=vertex
    )
