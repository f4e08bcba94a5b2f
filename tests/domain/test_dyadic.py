"""Sums of products of interpolated functions, against NumPy."""

import numpy as np
import pytest

from qttparquet._domain.dyadic import DyadicRule


@pytest.mark.parametrize("marks", [[-101, -30, -2, -1, 0, 1, 9, 77], [0, 1, 5, 255], [-64, 63]])
def test_the_square_of_a_polynomial(marks):
    def cubic(k):
        return (k / 50) ** 3 - k / 20 + 1

    rule, everywhere = DyadicRule(np.array(marks), 4), np.arange(marks[0], marks[-1] + 1)
    assert len(rule.nodes) < len(everywhere) / 2
    weights = rule.weighted(cubic(rule.nodes)[:, None])[:, 0]
    assert weights @ cubic(rule.nodes) == pytest.approx((cubic(everywhere) ** 2).sum())
