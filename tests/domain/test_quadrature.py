import numpy as np
import pytest

from qttparquet._domain.quadrature import matsubara_quadrature


@pytest.mark.parametrize("width", [0.3, 200, 1e6])
def test_sums_a_lorentzian_of_any_width(width):
    n, weights = matsubara_quadrature()
    total = weights @ (1 / ((n + 0.5) ** 2 + width**2))
    assert total == pytest.approx(np.pi * np.tanh(np.pi * width) / (2 * width), rel=1e-11)
