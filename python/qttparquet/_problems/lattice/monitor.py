"""The probe points of a lattice's state."""

import copy
from dataclasses import replace

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._domain.probes import log_spaced
from qttparquet._domain.space.mesh import Mesh
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.bond_vertices import BondVertices
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.quartets import quartets_of
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.state import PEAK_FREQUENCIES, Draft
from qttparquet._support.types import Values

PEAK_OVER_EXCHANGE = 0.7
"""The largest F in the window is at least this share of the largest W, u over its margin."""
_HIGHEST_PROBE = 2**20
"""Beyond it, Σ has long had its tail."""
CHI_PER_TOL = 3
"""χ is promised within so many `tol` of its largest value."""
_NORM_OF_SIGMA, _NORM_OF_MARGIN = 8, 10
"""These make up for their few points, in the mixer's inner product; the second times U."""
_NORM_OF_K2 = 1e-3
"""K2 follows from the rest, and so need not steer the mixer."""
_LOWEST, _OTHERS = 2, 100
"""The nodes of each axis that are all read, and those of the cones that are drawn by lot."""
_NORM_OF_NUMBERS = 8
"""Makes up for the few margins and Fock terms, in the mixer's inner product."""


class LatticeMonitor(Monitor):
    """The probed values are those of the local state, Σ at every momentum, and the peaks."""

    def __init__(self, local: Monitor, mesh: Mesh, U: float) -> None:
        n = log_spaced(_HIGHEST_PROBE, per_octave=2)[0]
        self._local, self._mesh, self._n, self._U = local, mesh, n[n >= 0], abs(U)
        self._low = self._n[self._n < PEAK_FREQUENCIES]
        self._sigma_weight = _NORM_OF_SIGMA / np.sqrt(len(mesh))
        self._margin_weight = _NORM_OF_MARGIN * (abs(U) or 1)

    def thorough(self) -> Monitor:
        other = copy.copy(self)
        other._local = self._local.thorough()  # noqa: SLF001
        return other

    def read(self, state: Draft) -> Values:
        assert state.peaks is not None
        of_momenta = narrowed(state.sigma, SigmaOnSites).at_momenta(self._n, self._mesh)
        sigma = self._sigma_weight * of_momenta.ravel()
        K2 = _NORM_OF_K2 * state.peaks.peak_K2[:, self._low].ravel()
        margins = self._margin_weight * state.peaks.log_margins
        return np.concatenate([self._local.read(state), sigma, K2, margins])

    def sizes(self, probed: Values) -> Sizes:
        local, _, _, log_margins = self._split(probed)
        sizes = self._local.sizes(local)
        peak = PEAK_OVER_EXCHANGE * self._U * float(np.exp(-log_margins.min()))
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


class BondMonitor(Monitor):
    """Beside the on-site values it reads Φ on the quartets, the Fock term and the margins.

    The error of a vertex is its root mean square over the momenta.
    """

    def __init__(self, on_site: Monitor, like: BondVertices, is_thorough: bool = False) -> None:
        self._on_site, self._like = on_site, like
        nodes = np.indices(like.phi["d"].shape[1:]).reshape(4, -1)
        is_read = (nodes[1:].max(axis=0) < _LOWEST) | is_thorough
        is_read[np.random.default_rng(0).choice(len(is_read), _OTHERS)] = True
        self._nodes = np.flatnonzero(is_read)
        self._weights = {
            r: np.sqrt(x.counts)[:, np.newaxis] for r, x in quartets_of(like.bonds).items()
        }
        lengths = [len(x) * len(self._nodes) for x in self._weights.values()]
        self._ends = np.cumsum([*lengths, len(like.bonds), len(CHANNELS)])

    def thorough(self) -> Monitor:
        return BondMonitor(self._on_site.thorough(), self._like, is_thorough=True)

    def read(self, state: Draft) -> Values:
        fock = narrowed(state.sigma, SigmaOnSites).fock
        assert state.bonds is not None
        assert fock is not None
        found = state.bonds.moved_to(self._like.bonds, self._like.axis)
        phi = (
            w * found.phi[r].reshape(len(w), -1)[:, self._nodes] for r, w in self._weights.items()
        )
        numbers = _NORM_OF_NUMBERS * np.r_[fock.values, found.log_margins]
        return np.concatenate([*(x.ravel() for x in phi), numbers, self._on_site.read(state)])

    def sizes(self, probed: Values) -> Sizes:
        return self._on_site.sizes(probed[self._ends[-1] :])

    def distance(self, difference: Values, sizes: Sizes) -> float:
        *phi, fock, margins, on_site = np.split(difference, self._ends)
        vertex = max(np.linalg.norm(x.reshape(-1, len(self._nodes)), axis=0).max() for x in phi)
        return float(
            max(
                self._on_site.distance(on_site, sizes),
                vertex / sizes.vertex,
                np.abs(fock).sum() / _NORM_OF_NUMBERS / sizes.sigma,
                np.abs(margins).max() / _NORM_OF_NUMBERS / CHI_PER_TOL,
            )
        )
