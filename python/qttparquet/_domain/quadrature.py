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
_TAIL_OCTAVES = 12
"""What follows is 2⁻¹² of a tail, and is known to about that share of itself."""


@cache
def matsubara_quadrature() -> tuple[Integers, Reals]:
    """Integer nodes and weights for Σ_{n≥0} f(n), if f is smooth on a log scale beyond n = 128."""
    nodes = [np.arange(1 << _DIRECT_BITS)]
    weights = [np.ones(1 << _DIRECT_BITS)]
    for bit in range(_DIRECT_BITS, _LAST_BIT):
        offsets, octave_weights = summation_rule(1 << bit)
        nodes.append(offsets + (1 << bit))
        weights.append(octave_weights)
    return np.concatenate(nodes), np.concatenate(weights)


@cache
def tail_quadrature(start: int) -> tuple[Integers, Reals]:
    """The same for Σ_{n≥start} f(n) with a start beyond 128, if f also falls at least as 1/n²."""
    rules = [(start << octave, *summation_rule(start << octave)) for octave in range(_TAIL_OCTAVES)]
    nodes = np.concatenate([first + offsets for first, offsets, _ in rules])
    weights = np.concatenate([weights for _, _, weights in rules])
    weights[-_NODES_PER_OCTAVE:] *= 2  # each further octave would add half as much as the last
    return nodes, weights


def summation_rule(length: int, count: int = _NODES_PER_OCTAVE) -> tuple[Integers, Reals]:
    """Sums polynomials exactly over 0 .. length-1, from Chebyshev nodes rounded to integers."""
    chebyshev = np.polynomial.chebyshev.chebpts1(count)
    nodes = np.floor((chebyshev + 1) / 2 * length).astype(np.int64)
    x = (2 * nodes + 1) / length - 1
    # Gram's polynomials are orthogonal on these integers, so all but the first sum to zero.
    gram = [np.ones_like(x), x]
    for k in range(1, count - 1):
        gram.append(x * gram[k] - k**2 * (1 - (k / length) ** 2) / (4 * k**2 - 1) * gram[k - 1])
    return nodes, np.linalg.solve(gram, length * np.eye(count)[0])
