import numpy as np
import pytest

from qttparquet._domain.axes import OF_NU, OF_NU_AND_OMEGA, OF_VERTEX, Axis, contracted_axes
from qttparquet._domain.box import Box
from qttparquet._domain.maps import mirror
from qttparquet._domain.matsubara import bosonic, fermionic


def test_the_mirror_changes_the_sign_of_each_frequency():
    n = np.arange(-5, 5)
    first, second = mirror(OF_NU_AND_OMEGA)(n, n)
    assert np.array_equal(fermionic(first, 2), -fermionic(n, 2))
    assert np.array_equal(bosonic(second, 2), -bosonic(n, 2))


@pytest.mark.parametrize(("shape", "R"), [((2, 2, 1), 1), ((8, 8, 3), 3), ((8, 8, 9), 4)])
def test_the_box_around_unequal_axes(shape, R):
    assert Box.around(tuple(map(Axis, OF_VERTEX, shape))).R == R


def test_a_contraction_keeps_frequencies_of_two_kinds_apart():
    leg = Box(3).axes(OF_NU_AND_OMEGA)
    assert contracted_axes("nm,nm->n", leg, leg) == Box(3).axes(OF_NU)
    with pytest.raises(ValueError, match="m is both"):
        contracted_axes("nm,mn->n", leg, leg)
