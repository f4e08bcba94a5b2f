"""The values by which a state with several orbitals is judged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine, OrbitalTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import CHANNELS, crossed_values
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import Channels, Draft
from qttparquet._problems.lattice.monitor import CHI_PER_TOL, PEAK_OVER_EXCHANGE
from qttparquet._support.types import Integers, Reals, Values

_WATCHED_NODES = 6
"""On each axis. What the iteration has yet to change is smooth, and shows on any of them."""
_NORM_OF_SIGMA, _NORM_OF_MARGIN = 12, 10
"""These make up for their few points, in the mixer's inner product; the second times U."""


@dataclass(frozen=True, eq=False)
class OrbitalMonitor(Monitor):
    """It reads each Φ on a few nodes of every axis, Σ at all momenta, and any margins."""

    engine: OrbitalEngine
    rung: Channels
    electrons: Callable[[Draft], MatrixPropagator]
    weights: Reals
    """Those of the momenta."""
    U: float
    takes_all: bool = False

    def thorough(self) -> Monitor:
        return replace(self, takes_all=True)

    def read(self, state: Draft) -> Values:
        axis, electrons = self.engine.box.axis, self.electrons(state)
        phi = [narrowed(state.phi[r], OrbitalTensor).on(axis).array[self._chosen] for r in CHANNELS]
        sigma = electrons.sigma_of_momenta(self.engine.box.fine_axis.nodes)
        sigma = (sigma + electrons.static + electrons.levels) * self._of_sigma
        margins = state.peaks.log_margins if state.peaks else np.zeros(len(CHANNELS))
        return np.concatenate(
            [*(x.ravel() for x in phi), sigma.ravel(), self._of_margins * margins]
        )

    def sizes(self, probed: Values) -> Sizes:
        phi, _, log_margins = self._split(probed)
        basis = self.engine.components.basis
        bare = {r: narrowed(x, OrbitalTensor).array[self._chosen] for r, x in self.rung.items()}
        gamma = {r: _entries(bare[r] + x, basis) for r, x in self._crossed(phi).items()}
        sizes = Sizes.of(self.U, {r: _entries(x, basis) for r, x in phi.items()}, gamma)
        peak = PEAK_OVER_EXCHANGE * self.U * float(np.exp(-log_margins.min()))
        return replace(sizes, vertex=max(sizes.vertex, peak))

    def distance(self, difference: Values, sizes: Sizes) -> float:
        phi, sigma, log_margins = self._split(difference)
        basis, crossed = self.engine.components.basis, self._crossed(phi)
        changes = (x for r in CHANNELS for x in (phi[r], crossed[r], phi[r] + crossed[r]))
        vertex = np.max([np.abs(_entries(x, basis)).max() for x in changes])
        # A margin moves W by its own relative change, which counts if W is the largest vertex.
        share = 1 if sizes.vertex > max(sizes.full.values()) else 1 / CHI_PER_TOL
        of_sigma, of_margins = (np.abs(x).max() for x in (sigma, log_margins))
        return float(np.max([vertex / sizes.vertex, of_sigma / sizes.sigma, share * of_margins]))

    @cached_property
    def _chosen(self) -> tuple[Integers, ...]:
        count = self.engine.box.nodes
        spread = np.linspace(1, count - 1, _WATCHED_NODES - 1).round().astype(np.int64)
        return np.ix_(range(4), *[range(count) if self.takes_all else np.r_[0, spread]] * 3)

    @property
    def _of_sigma(self) -> Reals:
        return np.asarray(_NORM_OF_SIGMA * np.sqrt(self.weights)[:, np.newaxis, np.newaxis])

    @property
    def _of_margins(self) -> float:
        return _NORM_OF_MARGIN * (self.U or 1)

    def _split(self, probed: Values) -> tuple[dict[str, Values], Values, Reals]:
        components, shape = self.engine.components, [x.size for x in self._chosen]
        size = len(CHANNELS) * np.prod(shape) * len(components)
        phi = dict(zip(CHANNELS, probed[:size].reshape(len(CHANNELS), *shape, -1), strict=True))
        sigma = probed[size : -len(CHANNELS)].reshape(
            -1, len(self.weights), *[components.orbitals] * 2
        )
        return phi, sigma / self._of_sigma, probed[-len(CHANNELS) :].real / self._of_margins

    def _crossed(self, phi: dict[str, Values]) -> dict[str, Values]:
        """A change of channel takes the chosen nodes to each other."""
        tensors = {
            r: replace(narrowed(self.rung[r], OrbitalTensor), array=x) for r, x in phi.items()
        }
        return {r: crossed_values(r, lambda source, x: tensors[source].image(x)) for r in CHANNELS}


def _entries(values: Values, basis: Reals) -> Values:
    """Those for all orbitals, from the components."""
    return np.asarray(values.reshape(-1, len(basis)) @ basis)
