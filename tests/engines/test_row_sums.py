"""Sums along the rows of a train, against NumPy."""

import numpy as np
import pytest

from qttparquet._domain.box import Box
from qttparquet._engines.trains.row_sums import DyadicRule


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("m", [0, 5, -17])
def test_a_rough_train_times_a_polynomial(m, phase):
    box, random = Box(8), np.random.default_rng(0)
    bonds = [1, *[3] * (box.R - 1), 1]
    shapes = [(bonds[i], 8, bonds[i + 1]) for i in range(box.R)]
    cores = [random.normal(size=x) + phase * random.normal(size=x) for x in shapes]

    def value(n, k):
        row = np.ones(1)
        for core, *bits in zip(cores, *(f"{x + box.half:08b}" for x in (n, k, m)), strict=True):
            row = row @ core[:, int("".join(bits), 2)]
        return row[0]

    def cubic(k):
        return (k / 50) ** 3 - k / 20 + 1

    rule, rows = DyadicRule(box, np.array([-101, -30, -2, -1, 0, 1, 9, 77]), 4), [-128, -3, 0, 90]
    everywhere = np.arange(-101, 78)
    expected = [sum(value(n, k) * cubic(k) for k in everywhere) for n in rows]
    assert len(rule.nodes) < len(everywhere) / 2
    assert rule.row_sums(cores, np.array(rows), m) @ cubic(rule.nodes) == pytest.approx(expected)
    weights = rule.weighted(cubic(rule.nodes)[:, None])[:, 0]
    assert weights @ cubic(rule.nodes) == pytest.approx((cubic(everywhere) ** 2).sum())
