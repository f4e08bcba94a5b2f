"""The lattice of DMFT on the real axis, from the continued Σ of its impurity.

The poles of a finite bath are no property of the lattice. They lie within the error of Σ on the
Matsubara axis, so the continuation smooths them.
"""

import math
from collections.abc import Iterator

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._exact.dmft.one_orbital import band_energies
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._models.band import band_of
from qttparquet._models.densities import WithoutMomenta, free_green, transport_function
from qttparquet._models.lattice import HubbardModel
from qttparquet._problems.lattice.electrons.conductivity import bubble_conductivity
from qttparquet._results.real_axis.axis import AVERAGE, RealAxis
from qttparquet._results.real_axis.cells import Cells
from qttparquet._support.types import Integers, Reals, Values

_STATES = 256, 4096
"""The fewest and the most energies in a conductivity. Between these they lie T/2 apart."""


class LocalAxis(RealAxis):
    def __init__(self, model: HubbardModel, impurity: ExactImpurity) -> None:
        self._model, propagator = model, impurity.propagator
        largest = np.abs(
            propagator.dynamic_sigma(np.arange(1 + round(model.beta * abs(model.U))))
        ).max()
        error = min(impurity.error_estimate * abs(model.U) / (largest or 1), 1)
        super().__init__(propagator, propagator.sigma, impurity.chi, error, propagator.box.trusted)

    def spectrum(self, cells: Cells, k: int = AVERAGE) -> Reals:
        lattice = self._model.lattice
        if isinstance(lattice, WithoutMomenta):
            inverse = cells.causal(self._without_band(cells.with_edges))
            return cells.spectrum(1 / free_green(lattice, inverse))
        band, inverse = band_of(lattice), self._without_band(cells.with_edges)
        pairs = zip(band.mesh.weights, band.energies(band.mesh), strict=True)
        return np.asarray(sum(weight * cells.spectrum(inverse - x) for weight, x in pairs))

    def conductivity(self, cells: Cells) -> Reals:
        """Of a density of states."""
        model, propagator = self._model, self.propagator
        assert isinstance(model.lattice, WithoutMomenta)
        low, high = model.lattice.edges
        count = int(np.clip(math.ceil(2 * model.beta * (high - low)), *_STATES))
        energies = low + (high - low) * (np.arange(count) + 0.5) / count
        weights = transport_function(model.lattice, energies) * (high - low) / count

        def inverses(z: Values) -> Iterator[Values]:
            without_band = self._without_band(z)
            return (without_band - x for x in energies)

        centres = energies + propagator.level + propagator.hartree
        return bubble_conductivity(model, centres, weights, inverses, cells)

    def _without_band(self, z: Values) -> Values:
        return np.asarray(z - self.propagator.level - self.sigma(z))

    def _free_green(self, n: Integers) -> Values:
        propagator, (energies, weights) = self.propagator, band_energies(self._model)
        z = 1j * fermionic(n, propagator.beta) - propagator.level - propagator.hartree
        return np.asarray(1 / (z[:, np.newaxis] - energies) @ weights)
