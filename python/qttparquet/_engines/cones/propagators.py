"""G wherever the sums on cones need it. What does not depend on G is worked out once."""

from functools import lru_cache

import numpy as np

from qttparquet._domain.cones import INFINITY, Cones, NodeAxis, times
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._engines.cones.tensors import mirror_image
from qttparquet._support.types import Integers, Reals, Values


class Fit:
    """Least squares, and not the values at the nodes: the noise of a table then averages out."""

    def __init__(self, axis: NodeAxis, offset: float) -> None:
        n, weights = matsubara_quadrature()
        self.n: Integers = n[n < INFINITY]
        root = np.sqrt(weights[n < INFINITY] / (self.n + 1))  # each octave counts alike
        inverse = np.linalg.pinv(root[:, np.newaxis] * axis.weights(self.n))
        self._matrix = inverse * root * (self.n + 0.5 + offset)

    def __call__(self, green: Values) -> Values:
        """G (|n + ½| + c) at the nodes, from G at `n`."""
        return times(self._matrix, green)


class Reader:
    """Takes a fitted G to fixed places n, which have either sign and need not be integers."""

    def __init__(self, cones: Cones, n: Integers | Reals) -> None:
        upper, which = np.unique(np.where(n < 0, -1 - n, n), return_inverse=True)
        self._weights, self._falls = cones.fine_axis.weights(upper), upper + 0.5 + cones.scale
        self._which = which.reshape(n.shape) + len(upper) * (n < 0)

    def bounded(self, fitted: Values) -> Values:
        """G (|n + ½| + c)"""
        return self._placed(times(self._weights, fitted))

    def __call__(self, fitted: Values) -> Values:
        return self._placed((times(self._weights, fitted).T / self._falls).T)

    def _placed(self, upper: Values) -> Values:
        return np.concatenate([upper, mirror_image(upper)])[self._which]


@lru_cache(maxsize=16)
def fit_on(axis: NodeAxis, offset: float) -> Fit:
    return Fit(axis, offset)
