import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qttparquet._domain.momenta import Wedge
from qttparquet._domain.panels import Panels


@given(st.integers(-3000, -1), st.integers(1, 3000), st.integers(-4000, 4000))
def test_panels_sum_and_interpolate_two_peaks(start, stop, peak):
    def f(n):
        return 1 / (n**2 + 2) + 1 / ((n - peak) ** 2 + 5)

    start, stop = min(start, peak - 1), max(stop, peak + 1)
    panels, n = Panels(start, stop, (0, peak)), np.arange(start, stop)
    assert panels.weights @ f(panels.nodes) == pytest.approx(f(n).sum(), rel=1e-6)
    assert panels.interpolation(n) @ f(panels.nodes) == pytest.approx(f(n), rel=1e-3)


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_the_wedge_transforms_as_the_whole_zone_does(size):
    wedge = Wedge(size)
    values = np.random.default_rng(0).normal(size=(len(wedge), 3, 2)) @ [1, 1j]
    zone = wedge.on_zone(values)
    assert wedge.on_zone(wedge.to_momenta(values)) == pytest.approx(np.fft.fft2(zone, axes=(0, 1)))
    assert wedge.weights @ values == pytest.approx(zone.mean(axis=(0, 1)))
