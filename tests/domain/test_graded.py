"""Graded frequencies, against a function that is known everywhere."""

import numpy as np
import pytest

from qttparquet._domain.graded import GradedGrid


def line(n, m):
    """Like a bubble, it jumps at ν = 0 and at ν = -ω."""
    first, second = (1j * (x + 0.5 + 3 * np.sign(x + 0.5)) - 2 for x in (n, n + m))
    return 20 / first / second + 1 / first


def points(reach):
    random = np.random.default_rng(0)
    m, *distances = np.expm1(np.log(reach) * random.random((3, 4000))).astype(int)
    kinks, sides = -m * random.integers(2, size=(2, 4000)), random.choice([-1, 1], (2, 4000))
    return *(kinks + sides * distances).clip(-m - reach, reach - 1), m


@pytest.mark.parametrize("reach", [32, 1024, 2**20])
@pytest.mark.parametrize(("degree", "error"), [(4, 2e-2), (6, 5e-4), (10, 2e-6)])
def test_interpolation(reach, degree, error):
    grid, (n, k, m) = GradedGrid.of(reach, degree, [reach]), points(reach)
    known = [line(nodes, plane) for plane, nodes in grid.nodes.items()]
    assert grid.shares(n, m) @ np.concatenate(known) == pytest.approx(line(n, m), abs=error)
    product = grid.function(np.outer(x, x.conj()) for x in known)
    assert product(n, k, m) == pytest.approx(line(n, m) * line(k, m).conj(), abs=2 * error)
    assert not product(n, k, -1 - m).any()


def test_the_nodes_grow_as_the_logarithm_of_the_reach():
    small, large = (GradedGrid.of(2**bits, 5, [2**bits]) for bits in (10, 20))
    assert len(large.planes) < 2.5 * len(small.planes)
    assert len(large.nodes[2**20]) < 2.5 * len(small.nodes[2**10])
