"""Sums of two propagators over all frequencies, for every ω of a long axis at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from qttparquet._domain.quadrature import tail_quadrature
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Values

_TAIL_NODES = 12
"""The tail is smooth in ω, and each node lowers the error of its polynomial by a factor of 3.7."""


class Bubble(NamedTuple):
    """X(k, m) = (c/β) G(k) G(partner), with the factor c of its channel."""

    on_grid: Values
    total: Values
    """Π(m) = Σ_k X(k, m), on the long axis."""


def correlation(long: Values, short: Values) -> Values:
    """result[i] = Σ_j short[j] long[i + j], wherever `short` fits."""
    is_real = np.isrealobj(long) and np.isrealobj(short)
    forward, backward = (np.fft.rfft, np.fft.irfft) if is_real else (np.fft.fft, np.fft.ifft)
    size = len(long)
    return np.asarray(backward(forward(long) * forward(short[::-1], size), size)[len(short) - 1 :])


class Bubbles:
    """In the convention of stored propagators, and without the factor 1/β."""

    def __init__(
        self, propagator: Propagator, green: Callable[[Integers], Values] | None = None
    ) -> None:
        """`green` is a quicker way to the stored G, if there is one."""
        self._propagator, self._function = propagator, green or propagator.stored_green
        self._half = propagator.box.half
        self._green = self._function(np.arange(-3 * self._half, 3 * self._half))
        self._tails = self._tails_beyond(2 * self._half)

    def green(self, n: Integers) -> Values:
        """For indices up to three times those of the long axis."""
        return np.asarray(self._green[n + 3 * self._half])

    def green_within(self, halves: int) -> Values:
        """On so many times the long axis."""
        return self._green[(3 - halves) * self._half : (3 + halves) * self._half]

    def total(self, direction: int) -> Values:
        """Σ_k G(k) G(k+m) for the direction +1, and Σ_k G(k) G(-k-m-1) for -1."""
        inner = correlation(self._green[::direction], self.green_within(2))[:-1]
        return np.asarray(inner + self._tails[direction])

    def of_channel(self, r: str, grid: CentredGrid) -> Bubble:
        """This alone has all its factors."""
        channel, propagator = CHANNELS[r], self._propagator
        (partner,) = channel.partner(grid.n, grid.n, grid.m[:, np.newaxis])
        weight = channel.bubble * propagator.pair_sign / propagator.beta
        total = weight * self.total(channel.direction)
        total[0] = 0  # this ω has no mirror image
        return Bubble(weight * self.green(grid.n) * self.green(partner) * grid.is_used, total)

    def in_box(self) -> Values:
        """Σ_k G(k) G(k+m) over the long axis alone."""
        return correlation(self.green_within(2), self.green_within(1))[:-1]

    def _tails_beyond(self, edge: int) -> dict[int, Values]:
        """Out there Σ is a real constant, so G(-ν) = G(ν)* gives the side of negative k."""
        (k, weights), sign = tail_quadrature(edge), self._propagator.pair_sign
        nodes = (self._half * chebyshev.chebpts1(_TAIL_NODES)).round().astype(np.int64)
        first = weights * self._function(k)
        second = self._function(k + nodes[:, np.newaxis])
        m, tails = np.arange(-self._half, self._half), {}
        for direction, partner in ((1, second), (-1, sign * second.conj())):
            upper = partner @ first
            tails[direction] = Chebyshev.fit(nodes, upper + upper[::-1].conj(), _TAIL_NODES - 1)(m)
        return tails
