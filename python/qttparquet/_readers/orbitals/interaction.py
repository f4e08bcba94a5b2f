"""From the terms of a Hamiltonian with spins to the u and the levels that keep SU(2)."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qttparquet._readers.source import POLARISED, SPIN_MIXING, SUPERCONDUCTING, Source
from qttparquet._support.types import Reals, Values

Mode: TypeAlias = tuple[int, int]
"""A spin and an orbital."""
Term: TypeAlias = tuple[complex, Sequence[Mode], Sequence[Mode]]
"""A coefficient, the modes of its c†, and then those of its c."""

_SAME = 1e-4
"""Of the largest term. Levels that were fitted to noisy tails differ a little."""


class Terms(NamedTuple):
    levels: Reals
    u: Reals


def spin_symmetric(source: Source, name: str, count: int, terms: Iterable[Term]) -> Terms:
    h, V = np.zeros((2, count) * 2, complex), np.zeros((2, count) * 4, complex)
    for value, created, removed in terms:
        if len(created) != len(removed):
            raise source.error(f"{name} has {SUPERCONDUCTING}")
        if created:
            (h if len(created) == 1 else V)[sum((*created, *removed[::-1]), ())] += value
    V = _antisymmetric(V.reshape([2 * count] * 4))
    if max(np.abs(x.imag).max() for x in (h, V)) > (
        allowed := _SAME * max(np.abs(x).max() for x in (h, V))
    ):
        raise source.error(
            f"{name} has complex terms, as spin-orbit coupling or complex orbitals give"
        )
    up, down = slice(count), slice(count, None)
    u = V[up, down, up, down].real
    both = np.einsum("abcd,su,tv->satbucvd", u, *[np.eye(2)] * 2).reshape(V.shape)
    if np.abs(_antisymmetric(both) / 2 - V).max() > allowed:
        has_exchange = (
            np.abs(V * (1 - np.abs(_antisymmetric(_of_densities(2 * count))).clip(max=1))).max()
            > allowed
        )
        cause = (
            ""
            if has_exchange
            else ": it has only densities, and lacks the spin flip that goes with Hund's J"
        )
        raise source.error(
            f"the interaction of {name} breaks SU(2){cause}; a model keeps that symmetry"
        )
    return Terms(levels_of(source, name, h, allowed), u)


def levels_of(source: Source, name: str, h: Values, allowed: float = 0) -> Reals:
    """From a matrix with the axes (spin, orbital, spin, orbital)."""
    allowed = max(allowed, _SAME * np.abs(h).max())
    if np.abs(h[0, :, 1]).max() > allowed:
        raise source.error(f"{name} has {SPIN_MIXING}")
    if np.abs(h[0, :, 0] - h[1, :, 1]).max() > 10 * allowed:
        raise source.error(f"in {name}, {POLARISED}")
    mean = (h[0, :, 0] + h[1, :, 1]).real / 2
    return np.asarray((mean + mean.T) / 2)


def _antisymmetric(V: Values) -> Values:
    V = V - V.swapaxes(0, 1)
    return np.asarray(V - V.swapaxes(2, 3))


def _of_densities(modes: int) -> Reals:
    return np.asarray(np.einsum("ac,bd->abcd", *[np.eye(modes)] * 2))
