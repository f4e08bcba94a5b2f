"""The probe points of a lattice's state."""

import copy
from dataclasses import replace

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._domain.box import Box
from qttparquet._domain.probes import log_spaced
from qttparquet._domain.space.mesh import Mesh
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import Draft
from qttparquet._problems.lattice.fields import PEAK_FREQUENCIES, Fields
from qttparquet._support.types import Values

_PEAK_OVER_EXCHANGE = 0.7
"""The largest F in the window is at least this share of the largest W, u over its margin."""
_HIGHEST_PROBE = 2**20
"""Beyond it, Σ has long had its tail."""
CHI_PER_TOL = 3
"""χ is promised within so many `tol` of its largest value."""
_NORM_OF_SIGMA, _NORM_OF_MARGIN = 8, 10
"""These make up for their few points, in the mixer's inner product; the second times U."""
_NORM_OF_K2 = 1e-3
"""K2 follows from the rest, and so need not steer the mixer."""


class LatticeMonitor(Monitor):
    """The probed values are those of the local state, Σ at every momentum, and the peaks."""

    def __init__(self, local: Monitor, box: Box, mesh: Mesh, U: float) -> None:
        n = log_spaced(min(box.trusted, _HIGHEST_PROBE), per_octave=2)[0]
        self._local, self._mesh, self._n, self._U = local, mesh, n[n >= 0], abs(U)
        self._low = self._n[self._n < PEAK_FREQUENCIES]
        self._sigma_weight = _NORM_OF_SIGMA / np.sqrt(len(mesh))
        self._margin_weight = _NORM_OF_MARGIN * (abs(U) or 1)

    def thorough(self) -> Monitor:
        other = copy.copy(self)
        other._local = self._local.thorough()  # noqa: SLF001
        return other

    def read(self, state: Draft) -> Values:
        fields = narrowed(state.sigma, Fields)
        sigma = self._sigma_weight * fields.interpolated(fields.of_momenta, self._n).ravel()
        K2 = _NORM_OF_K2 * fields.peak_K2[:, self._low].ravel()
        margins = self._margin_weight * fields.log_margins
        return np.concatenate([self._local.read(state), sigma, K2, margins])

    def sizes(self, probed: Values) -> Sizes:
        local, _, _, log_margins = self._split(probed)
        sizes = self._local.sizes(local)
        peak = _PEAK_OVER_EXCHANGE * self._U * float(np.exp(-log_margins.min()))
        return replace(sizes, vertex=max(sizes.vertex, peak))

    def distance(self, difference: Values, sizes: Sizes) -> float:
        local, *others = self._split(difference)
        sigma, K2, log_margins = (float(np.abs(x).max()) for x in others)
        # A margin moves W by its own relative change, which counts if W is the largest vertex.
        share = 1 if sizes.vertex > max(sizes.full.values()) else 1 / CHI_PER_TOL
        of_peak = max(share * log_margins, 2 * K2 / sizes.vertex)  # F has K2 twice
        return max(self._local.distance(local, sizes), sigma / sizes.sigma, of_peak)

    def _split(self, probed: Values) -> tuple[Values, Values, Values, Values]:
        lengths = len(CHANNELS), len(CHANNELS) * len(self._low), len(self._mesh) * len(self._n)
        local, sigma, K2, margins = np.split(probed, len(probed) - np.cumsum(lengths)[::-1])
        return (
            local,
            sigma / self._sigma_weight,
            K2 / _NORM_OF_K2,
            margins.real / self._margin_weight,
        )
