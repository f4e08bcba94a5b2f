import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qttparquet._domain.panels import Panels


@given(st.integers(-3000, -1), st.integers(1, 3000), st.integers(-4000, 4000))
def test_panels_sum_and_interpolate_two_peaks(start, stop, peak):
    def f(n):
        return 1 / (n**2 + 2) + 1 / ((n - peak) ** 2 + 5)

    start, stop = min(start, peak - 1), max(stop, peak + 1)
    panels, n = Panels(start, stop, (0, peak)), np.arange(start, stop)
    assert panels.weights @ f(panels.nodes) == pytest.approx(f(n).sum(), rel=1e-6)
    assert panels.interpolation(n) @ f(panels.nodes) == pytest.approx(f(n), rel=1e-3)
