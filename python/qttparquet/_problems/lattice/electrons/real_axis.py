"""A lattice on the real axis: each momentum is continued by itself."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import scipy  # it loads its filters at their first use

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.space.momenta import checked_momentum
from qttparquet._models.band import band_of
from qttparquet._problems.lattice.results.response import Response
from qttparquet._results.real_axis.axis import AVERAGE, RealAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.progress import counter
from qttparquet._support.types import Integers, Reals, Values

_SHARE_OF_SHIFT, _REACH_OF_SHIFT = 0.25, 1 / 8
"""The second is the share of the zone over which the error of an approximation is alike."""


class LatticeAxis(RealAxis):
    def __init__(
        self,
        response: Response,
        chi: Callable[[str, Integers], Values],
        error: float,
        trusted: int,
    ) -> None:
        super().__init__(response.propagator, response.propagator.sigma, chi, error, trusted)
        self.response, propagator, whole = response, response.propagator, response.whole
        self._fock = propagator.fock.of_momenta(whole) if propagator.fock else np.zeros(len(whole))
        self.energies: Reals = propagator.level + band_of(propagator.model.lattice).energies(whole)
        self._chi_of_momenta: dict[str, Reals] = {}
        if propagator is not response.of_equations:
            self._errors |= dict(enumerate(self._errors_of_shift().clip(min=error).tolist()))

    def places(self, name: str, momentum: object) -> Integers:
        if momentum is None:
            return np.array(AVERAGE)
        whole = self.response.whole
        return whole.momenta.of(*checked_momentum(name, momentum, whole.shape))

    def sigma(self, z: Values, k: int = AVERAGE) -> Values:
        if k == AVERAGE or self.response.propagator.is_local:
            return super().sigma(z)
        static = self.propagator.hartree + self._fock[k]
        return np.asarray(static + self._continued(k, lambda _: self._dynamic_sigma[k], z))

    def chi(self, r: str, z: Values, q: int = AVERAGE) -> Values:
        if q == AVERAGE:
            return super().chi(r, z)
        if r not in self._chi_of_momenta:
            planes = [self.response.screened(r, m) for m in self._n.tolist()]
            self._chi_of_momenta[r] = -np.real(planes).T
        return self._continued((r, q), lambda _: self._chi_of_momenta[r][q], z, is_chi=True)

    def static_chi(self, r: str, q: int = AVERAGE) -> float:
        return super().static_chi(r) if q == AVERAGE else float(self.response.static_chi(r)[q])

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        if k == AVERAGE:
            weights = self.response.whole.weights
            return np.asarray(
                sum(weights[x] * self.spectrum(cells, x) for x in self.each_momentum())
            )
        return cells.spectrum(self.inverse_green(cells.with_edges, k))

    def inverse_green(self, z: Values, k: int) -> Values:
        return np.asarray(z - self.energies[k] - self.sigma(z, k))

    def each_momentum(self) -> Iterator[int]:
        """Shows the progress."""
        with counter("real axis: momentum", len(self.energies), None) as advance:
            for k in range(len(self.energies)):
                yield k
                advance()

    def _errors_of_shift(self) -> Reals:
        """Where Σ was moved, and beside that, it barely is causal and so has a few sharp poles.
        They are no property of the model, whose Σ lies at least that shift away.
        """
        whole, sigma = self.response.whole, self._dynamic_sigma
        given = self.response.of_equations.sigma_of_momenta(self._n, whole)
        shifts = whole.on_zone(np.abs(sigma + self._fock[:, np.newaxis] - given).max(axis=1))
        reach = _REACH_OF_SHIFT * np.array(whole.shape)
        widened = scipy.ndimage.maximum_filter(shifts, 2 * reach.astype(int) + 1, mode="wrap")
        smooth = scipy.ndimage.gaussian_filter(widened, reach / 4, mode="wrap")
        return np.asarray(
            _SHARE_OF_SHIFT * smooth[*whole.momenta.points] / np.abs(sigma).max(axis=1)
        )

    def _free_green(self, n: Integers) -> Values:
        z = 1j * fermionic(n, self.propagator.beta) - self.propagator.hartree
        return np.asarray(1 / (z[:, np.newaxis] - self.energies) @ self.response.whole.weights)

    @cached_property
    def _dynamic_sigma(self) -> Values:
        sigma = self.response.propagator.sigma_of_momenta(self._n, self.response.whole)
        return np.asarray(sigma - self._fock[:, np.newaxis])
