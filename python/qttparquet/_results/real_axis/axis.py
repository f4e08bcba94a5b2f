"""Σ, χ and the spectrum of one result on the real axis, with a row for each member."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from qttparquet._domain.matsubara import bosonic, fermionic
from qttparquet._domain.probes import log_spaced
from qttparquet._parquet.propagator import Propagator
from qttparquet._results.real_axis.cells import Cells
from qttparquet._results.real_axis.continuation import Continuation
from qttparquet._results.real_axis.grid import RealGrid
from qttparquet._results.real_axis.levels import has_few_levels
from qttparquet._support.types import Integers, Reals, Values

AVERAGE = -1
"""Stands in the place of a momentum."""
_WITH_BATH = "Σ + Δ"
_OVER_ENERGY = 100
"""The highest frequency of the data, which fixes the tail."""
_NEARLY_STATIC = 0.15
"""Times T, a frequency that stands for zero. It lies beyond the node that holds a δ(ω)."""
_CHI_OVER_ERROR = 2
"""χ is more sensitive than any vertex."""


class RealAxis:
    """That of one orbital."""

    misfit = 1.0
    """The most by which a causal function has missed the data, over their error."""

    def __init__(
        self,
        propagator: Propagator,
        sigma: Callable[[Integers], Values],
        chi: Callable[[str, Integers], Values],
        error: float,
        trusted: int,
        error_of_green: float | None = None,
    ) -> None:
        """The functions hold up to the index `trusted`, with that relative error."""
        self._errors: dict[Hashable, float] = (
            {} if error_of_green is None else {_WITH_BATH: error_of_green}
        )
        self.propagator, self._sigma, self._chi, self._error = propagator, sigma, chi, error
        energy = abs(propagator.U) + 1 / propagator.largest_green
        highest = round(_OVER_ENERGY * (1 + propagator.beta * energy / np.pi))
        n = log_spaced(min(trusted, highest))[0]
        self._n: Integers = n[n >= 0]
        self._fits: dict[Hashable, tuple[RealGrid, Reals]] = {}

    def places(self, name: str, momentum: object) -> Integers:
        """What the other methods take for these momenta."""
        if momentum is not None:
            raise ValueError(f"{name} is a momentum of a lattice, and this is one orbital")
        return np.array(AVERAGE)

    def sigma(self, z: Values, k: int = AVERAGE) -> Values:
        hartree: float = self.propagator.hartree
        return hartree + self._continued("sigma", lambda n: self._sigma(n) - hartree, z)

    def chi(self, r: str, z: Values, q: int = AVERAGE) -> Values:
        return self._continued(r, lambda m: self._chi(r, m), z, is_chi=True)

    def static_chi(self, r: str, q: int = AVERAGE) -> float:
        return float(self._chi(r, np.zeros(1, np.int64))[0].real)

    def retarded_sigma(self, cells: Cells, k: int = AVERAGE) -> Values:
        values = cells.values(lambda z: self.sigma(z, k))
        return np.asarray(values.real + 1j * values.imag.clip(max=0))

    def retarded_chi(self, r: str, cells: Cells, q: int = AVERAGE) -> Values:
        """At ω = 0 it is the static χ, which has the δ(ω) of a conserved charge or spin too."""
        values, sign = cells.values(lambda z: self.chi(r, z, q)), np.sign(cells.omega)
        values = values.real + 1j * sign * (sign * values.imag).clip(min=0)
        return values if cells.broadening else np.where(sign, values, self.static_chi(r, q))

    def absorption(self, key: Hashable, chi: Callable[[Integers], Values], cells: Cells) -> Reals:
        """Im χ(ω)/ω of any susceptibility, which the key tells from others."""
        omega = np.abs(cells.omega).clip(min=_NEARLY_STATIC / self.propagator.beta)
        return np.asarray(
            self._continued(key, chi, omega + 0j, is_chi=True).imag.clip(min=0) / omega
        )

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        propagator, z = self.propagator, cells.with_edges
        if (delta := propagator.retarded_delta(z)) is not None:
            return cells.spectrum(z - propagator.level - delta - self.sigma(z))
        level = propagator.level + propagator.hartree

        def with_bath(n: Integers) -> Values:
            return np.asarray(1j * fermionic(n, propagator.beta) - level - 1 / propagator.green(n))

        return cells.spectrum(z - level - self._continued(_WITH_BATH, with_bath, z))

    def _free_green(self, n: Integers) -> Values:
        return np.asarray(1 / (1 / self.propagator.green(n) + self.propagator.dynamic_sigma(n)))

    @cached_property
    def _is_discrete(self) -> bool:
        """Then Σ and χ are a few poles too, and must not be taken for smooth."""
        return has_few_levels(fermionic(self._n, self.propagator.beta), self._free_green(self._n))

    def _continued(
        self, key: Hashable, function: Callable[[Integers], Values], z: Values, is_chi: bool = False
    ) -> Values:
        if key not in self._fits:
            values = function(self._n)
            if not values.any():
                return np.zeros((1, len(z)), complex)
            # On a box, the noise of a tail is that of the largest value.
            sizes = np.abs(values) + self.propagator.box.has_edge * np.abs(values).max()
            frequencies = (bosonic if is_chi else fermionic)(self._n, self.propagator.beta)
            if is_chi:  # where χ falls, it is what is left of larger terms
                sizes = _CHI_OVER_ERROR * np.sqrt(sizes * sizes.max())
            error = self._errors.get(key, self._error)
            continuation = Continuation(frequencies, np.abs(values), error * sizes)
            weights, factor = continuation.fit(values)
            if self._is_discrete:
                weights = np.vstack([weights, continuation.sharpest(values, factor)])
            self._fits[key], self.misfit = (continuation.grid, weights), max(self.misfit, factor)
        grid, weights = self._fits[key]
        return np.asarray(weights @ grid.kernel(z, is_chi).T)
