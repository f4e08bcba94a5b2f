"""A diagonalised impurity on the real axis, as the sum of its poles."""

from functools import cache, cached_property, partial

import numpy as np

from qttparquet._exact.impurity import ExactImpurity
from qttparquet._results.real_axis.axis import AVERAGE, RealAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.types import Reals, Values

_AT_ONCE = 2**22
"""Terms, which bounds the memory."""


class ExactAxis(RealAxis):
    def __init__(self, impurity: ExactImpurity) -> None:
        self._impurity, self.propagator = impurity, impurity.propagator
        self._poles_of_chi = cache(partial(impurity.two_point.poles_of_chi, orbital=0))

    def sigma(self, z: Values, k: int = AVERAGE) -> Values:
        inverse = 1 / _summed(*self._poles, z)
        sigma = z - self.propagator.level - self._impurity.bath(-1j * z) - inverse
        return np.asarray(sigma.real + 1j * sigma.imag.clip(max=0))

    def chi(self, r: str, z: Values, q: int = AVERAGE) -> Values:
        gaps, weights = self._poles_of_chi(r)
        poles = gaps / self.propagator.beta
        return np.asarray(-_summed(poles, weights, z) - _summed(poles, weights, -z))

    def static_chi(self, r: str, q: int = AVERAGE) -> float:
        return float(self._impurity.chi(r, np.zeros(1, np.int64))[0])

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        return spectrum_of_poles(cells, *self._poles)

    @cached_property
    def _poles(self) -> tuple[Reals, Reals]:
        gaps, weights = self._impurity.two_point.poles_of_green(0)
        return gaps / self.propagator.beta, weights


def spectrum_of_poles(cells: Cells, poles: Reals, weights: Reals) -> Reals:
    if cells.broadening:
        return np.asarray(-cells.values(partial(_summed, poles, weights)).imag.clip(max=0) / np.pi)
    return cells.histogram(poles, weights)[np.newaxis]


def _summed(poles: Reals, weights: Reals, z: Values) -> Values:
    """As one row."""
    parts = np.array_split(z, 1 + len(z) * len(poles) // _AT_ONCE)
    return np.concatenate([1 / (x[:, np.newaxis] - poles) @ weights for x in parts])[np.newaxis]
