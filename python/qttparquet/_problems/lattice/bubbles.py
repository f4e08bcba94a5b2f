"""Products of two propagators, which on a lattice are local in real space."""

from typing import NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use, which an impurity never comes to

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.momenta import Wedge
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._models.lattice import band
from qttparquet._problems.impurity.bubbles import Bubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._support.types import Integers, Reals, Values

HOLE = +1
"""The direction of a second line with the index k+m. That at -k-m-1 is its conjugate."""


class Factored(NamedTuple):
    """X(Q; k) = Σ_a of_momenta[Q, a] of_frequencies[a, k] on one plane of the grid.

    The first term is the local bubble.
    """

    of_momenta: Reals
    of_frequencies: Values
    total: Values
    """Π(Q), the sum over all k."""


class LatticeBubbles:
    """With the factor 1/β, but without that of a channel."""

    def __init__(
        self, propagator: LatticePropagator, grid: CentredGrid, is_complex: bool, threads: int
    ) -> None:
        self.wedge, self._grid, self._threads = propagator.wedge, grid, threads
        self._propagator, self._is_complex = propagator, is_complex
        self._half = half = propagator.box.half
        panels, n = falling_off(0, 2 * half), np.arange(2 * half)
        weights = (panels.nodes[:, np.newaxis] + 0.5) * panels.to_all.T / (n + 0.5)
        upper = _times_real(propagator.green_of_sites(panels.nodes), weights)  # νG is the smoother
        self._green = np.hstack([upper, upper[:, ::-1].conj()])
        """On the sites; a negative index counts from the end."""
        self._spectrum = scipy.fft.fft(self._green, workers=threads)
        self._local = Bubbles(propagator, self._local_green)
        self._totals: dict[int, Values] = {}

    def green(self, n: Integers, direction: int = HOLE) -> Values:
        """On the sites."""
        values = self._green.take(n, axis=1, mode="wrap")
        return np.asarray(values if direction == HOLE else values.conj())

    def totals(self, direction: int) -> Values:
        """Π on the sites, for m ≥ 0. Only that of the origin has a tail."""
        if direction not in self._totals:
            spectrum = self._spectrum
            other = np.roll(spectrum[:, ::-1], 1, axis=1) if direction == HOLE else spectrum.conj()
            other *= spectrum
            total = scipy.fft.ifft(other, workers=self._threads, overwrite_x=True)[:, : self._half]
            total = total.copy() if direction == HOLE else total.conj()
            total[0] = self._local.total(direction)[self._half :]
            self._totals[direction] = self._kept(total / self._propagator.beta)
        return self._totals[direction]

    def on_plane(self, direction: int, m: int, wedge: Wedge, threshold: float) -> Factored:
        """To that absolute error. ν ↦ -ν-ω gives the other half of the plane."""
        used = self._grid.size - m % 2
        n = np.arange((used + 1) // 2) - self._grid.size // 2 - m // 2
        products = self._kept(self.green(n) * self.green(n + m, direction) / self._propagator.beta)
        reals = np.ascontiguousarray(products).view(np.float64)
        weighted = reals[1:] * (self.wedge.size * np.sqrt(self.wedge.weights[1:, np.newaxis]))
        squares, vectors = np.linalg.eigh(weighted.T @ weighted)
        vectors = vectors[:, squares > threshold**2]
        of_sites = np.hstack([np.zeros((len(reals), 1)), reals @ vectors])
        of_sites[0] = np.eye(1, of_sites.shape[1])
        lower = np.ascontiguousarray(np.vstack([reals[0], vectors.T])).view(products.dtype)
        upper = lower[:, used // 2 - 1 :: -1]
        rows = np.zeros((len(lower), self._grid.size), lower.dtype)
        rows[:, :used] = np.hstack([lower, upper.conj() if direction == HOLE else upper])
        of_momenta, total = (
            wedge.to_momenta(wedge.resized(x, self.wedge))
            for x in (of_sites, self.totals(direction)[:, m])
        )
        return Factored(of_momenta, rows, total)

    def closed(self, leg: Values, direction: int, n: Integers) -> Values:
        """Σ_m leg(m) G(partner of n) on the sites, for a leg that is given at m ≥ 0."""
        is_hole = direction == HOLE
        product = scipy.fft.hfft(
            leg.conj() if is_hole else leg, 4 * self._half, workers=self._threads
        )
        values = scipy.fft.ifft(product * self._spectrum, workers=self._threads, overwrite_x=True)[
            :, n
        ]
        return np.asarray(values if is_hole else values.conj())

    def _local_green(self, n: Integers) -> Values:
        """Beyond the table, the first moments of the band give it."""
        propagator, z = self._propagator, 1j * fermionic(n, self._propagator.beta)
        energies = band(propagator.model.lattice, self.wedge)
        mean, square = (self.wedge.weights @ energies**power for power in (1, 2))
        tail = 1 / (z - propagator.hartree_level - mean - (square - mean**2) / z)
        return np.where(np.abs(n + 0.5) < 2 * self._half, self._green[0].take(n, mode="wrap"), tail)

    def _kept(self, values: Values) -> Values:
        return values if self._is_complex else values.real


def _times_real(values: Values, matrix: Reals) -> Values:
    return np.asarray(values.real @ matrix + 1j * (values.imag @ matrix))
