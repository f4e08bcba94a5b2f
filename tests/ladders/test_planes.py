"""The graded frequencies, and the matrices on them, against plain sums."""

import numpy as np
import pytest

from qttparquet._ladders.frequencies import Extent, Frequencies
from qttparquet._ladders.row_sums import acting
from qttparquet._parquet.resummation import resummed


@pytest.mark.parametrize(("last", "degree"), [(16, 3), (16, 10), (128, 5), (128, 6), (1024, 8)])
def test_the_sums_of_a_plane_tell_all_its_nodes_apart(last, degree):
    """Else the smoothed Γ is far off at single frequencies, while all its sums are right."""
    frequencies = Frequencies(Extent(last, degree))
    for plane in map(frequencies.plane, frequencies.grid.planes):
        scaled = plane.overlaps / np.sqrt(np.outer(plane.spacings, plane.spacings))
        assert np.linalg.cond(scaled) < 1e3


@pytest.mark.parametrize("m", [0, 3, 40])
def test_a_ridge_between_the_nodes_is_summed(m):
    def vertex(points):
        n, k, _ = points
        return 1 / (1 + (n - k) ** 2.0) + (n == k)

    def smooth(k):
        return 1 / ((abs(k + 0.5) + 2) * (abs(k + m + 0.5) + 2))

    plane = Frequencies(Extent(64, 6)).plane(m)
    k = np.arange(plane.n[0], plane.n[-1] + 1)
    expected = vertex(np.broadcast_arrays(plane.n[:, None], k, m)) @ smooth(k)
    assert acting(vertex, plane, "m") @ smooth(plane.n) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("size", [1, 4])
def test_a_ladder_is_its_series_and_can_be_undone(size):
    gamma, X = np.random.default_rng(0).normal(size=(2, 3, size, size)) / 4
    series = sum(np.linalg.matrix_power(gamma @ X, k) for k in range(60)) @ gamma
    assert resummed(gamma @ X, gamma) == pytest.approx(series)
    assert resummed(-series @ X, series) == pytest.approx(gamma)
