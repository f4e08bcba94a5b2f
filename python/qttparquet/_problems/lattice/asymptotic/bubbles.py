"""Sums over the long axis, as products of Fourier transforms."""

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to

from qttparquet._domain.space.mesh import Sites
from qttparquet._parquet.loops.long_axis import Bubbles
from qttparquet._problems.lattice.bubbles import HOLE, LatticeBubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._support.types import Integers, Values


class LongAxisBubbles(LatticeBubbles):
    def __init__(
        self, propagator: LatticePropagator, is_complex: bool, tol: float, threads: int
    ) -> None:
        self._half, self._threads = propagator.box.half, threads
        super().__init__(propagator, is_complex, tol, 2 * self._half)
        upper = super()._interpolated(np.arange(2 * self._half), slice(None))
        self._table = np.hstack([upper, upper[:, ::-1].conj()])
        """G on the sites; a negative index counts from the end."""
        self._spectrum = scipy.fft.fft(self._table, workers=threads)
        self._local = Bubbles(propagator, self.local_green)
        self._totals: dict[int, Values] = {}

    def totals(self, direction: int) -> Values:
        """Π on all sites, for m ≥ 0. Only that of the origin has a tail."""
        if direction not in self._totals:
            spectrum = self._spectrum
            other = np.roll(spectrum[:, ::-1], 1, axis=1) if direction == HOLE else spectrum.conj()
            other *= spectrum
            total = scipy.fft.ifft(other, workers=self._threads, overwrite_x=True)[:, : self._half]
            total = total.copy() if direction == HOLE else total.conj()
            total[0] = self._local.total(direction)[self._half :]
            self._totals[direction] = self._kept(total / self._propagator.beta)
        return self._totals[direction]

    def total(self, direction: int, m: int) -> Values:
        return self.totals(direction)[self.sites_at(m), min(m, self._half - 1)]

    def _interpolated(self, n: Integers, sites: Sites) -> Values:
        return self._table[sites].take(n, axis=1, mode="wrap")
