"""A matrix Δ[a, b] from the baths that the orbitals a, b and a + b see.

Each of those is the causal bath of one orbital, and is checked, continued and stored as such.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from qttparquet._support.types import Values

Pair: TypeAlias = tuple[int, int]

_ASYMMETRY, _ROUND_OFF = 1e-9, 1e-14
"""Of the largest entry."""


def joined(sizes: Values) -> list[Pair]:
    """Each orbital with itself, and with the later ones where that matrix does not vanish."""
    pairs = combinations_with_replacement(range(len(sizes)), 2)
    return [(a, b) for a, b in pairs if a == b or sizes[a, b]]


def seen_by_combinations(delta: Values) -> dict[Pair, Values]:
    """From a matrix for each frequency."""
    if np.abs(delta - delta.swapaxes(1, 2)).max() > _ASYMMETRY * np.abs(delta).max():
        raise ValueError(
            "the bath must have Δ[a, b] = Δ[b, a], as real hoppings give; any other breaks time "
            "reversal"
        )
    seen = {
        (a, b): delta[:, [*{a, b}]][..., [*{a, b}]].sum(axis=(1, 2))
        for a, b in joined(np.abs(delta).max(axis=0))
    }
    least = _ROUND_OFF * np.abs(delta).max()  # of a sum whose damping vanishes
    return {
        key: x - 1j * x.imag * (np.abs(x.imag) < least) * (x.imag > 0) for key, x in seen.items()
    }


def assembled(seen: Mapping[Pair, Values]) -> Values:
    count = sum(a == b for a, b in seen)
    delta = np.zeros((*seen[0, 0].shape, count, count), complex)
    for (a, b), x in seen.items():
        delta[..., a, b] = delta[..., b, a] = x if a == b else (x - seen[a, a] - seen[b, b]) / 2
    return delta
