"""Infinite Matsubara sums from a thousand terms."""

from functools import cache

import numpy as np

from qttparquet._support.types import Integers, Reals

_DIRECT_BITS = 7
"""From n = 128 on, an octave has room for its nodes at distinct integers."""
_LAST_BIT = 60
"""So that the sum of a node and an index of any box fits 64 bits."""
_NODES_PER_OCTAVE = 16
"""With these, the tests sum a Lorentzian of any width to 1e-11."""


@cache
def matsubara_quadrature() -> tuple[Integers, Reals]:
    """Integer nodes and weights for Σ_{n≥0} f(n), if f is smooth on a log scale beyond n = 128."""
    nodes = [np.arange(1 << _DIRECT_BITS)]
    weights = [np.ones(1 << _DIRECT_BITS)]
    for bit in range(_DIRECT_BITS, _LAST_BIT):
        offsets, octave_weights = _rule(1 << bit)
        nodes.append(offsets + (1 << bit))
        weights.append(octave_weights)
    return np.concatenate(nodes), np.concatenate(weights)


def _rule(length: int) -> tuple[Integers, Reals]:
    """Sums polynomials exactly over 0 .. length-1, from Chebyshev nodes rounded to integers."""
    chebyshev = np.polynomial.chebyshev.chebpts1(_NODES_PER_OCTAVE)
    nodes = np.floor((chebyshev + 1) / 2 * length).astype(np.int64)
    x = (2 * nodes + 1) / length - 1
    # Gram's polynomials are orthogonal on these integers, so all but the first sum to zero.
    gram = [np.ones_like(x), x]
    for k in range(1, _NODES_PER_OCTAVE - 1):
        gram.append(x * gram[k] - k**2 * (1 - (k / length) ** 2) / (4 * k**2 - 1) * gram[k - 1])
    return nodes, np.linalg.solve(gram, length * np.eye(_NODES_PER_OCTAVE)[0])
