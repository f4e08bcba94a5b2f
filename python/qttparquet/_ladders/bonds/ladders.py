"""The ladders of the bonds, for a batch of momenta at a time so that their memory is bounded.

Two eigenvalues may reach 1 in each channel: that of uΠ*, as for spin and charge order, and that of
the crossed terms, as for d-wave pairing. Each has a margin in the state.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial

import numpy as np

from qttparquet._domain.space.mesh import Mesh
from qttparquet._ladders.bonds.bubbles import BondBubble
from qttparquet._ladders.bonds.ladder import BondLadder
from qttparquet._ladders.bubbles import Bubbles
from qttparquet._ladders.guards import Margin
from qttparquet._ladders.ladder import Ladder
from qttparquet._ladders.zone import Zone
from qttparquet._parquet.bond_vertices import WIDEST_MARGIN, BondVertices
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.quartets import quartets_of
from qttparquet._support.types import Reals, Values

BATCH = 2**21
"""The entries of the matrices of all momenta that are solved together."""


class BondLadders:
    def __init__(
        self, state: BondVertices, static: Mapping[str, Ladder], bubbles: Bubbles, zone: Zone
    ) -> None:
        """`static` has the on-site ladders of ω = 0."""
        assert zone.pairs is not None
        self.state, self._bubbles, self._zone, self._pairs = state, bubbles, zone, zone.pairs
        self.quartets, workers = quartets_of(state.bonds), zone.workers
        self.crossed = workers.run({r: partial(state.crossed, r) for r in CHANNELS})
        """Γ - Λ on the quartets."""
        self._bare = {
            r: x.bare(zone.rungs.limits[r], zone.interaction.V).reshape(-1, 1, 1)
            for r, x in self.quartets.items()
        }
        self._bubble = lru_cache(2 * workers.threads)(partial(BondBubble, bubbles, zone.pairs))
        self._margins: dict[str, Margin] = {}
        self._kept: dict[str, BondLadder] = {}
        self.static = workers.run({r: partial(self._guarded, r, static[r]) for r in CHANNELS})
        """Π* and u at ω = 0, at every momentum."""

    def solved(self, r: str, on_site: Ladder, mesh: Mesh) -> Iterator[BondLadder]:
        if on_site.plane.m == 0 and r in self._kept:
            yield self._kept[r]
            return
        for batch in self._batches(r, on_site, mesh):
            yield batch.solved(self._margins[r].scale)

    def stoner(self, r: str) -> Reals:
        """The leading eigenvalue of uΠ* at ω = 0, at every momentum."""
        polarisation, u = self.static[r]
        return np.asarray(np.linalg.eigvals(u @ polarisation).real.max(axis=1))

    def next_log_margins(self) -> Reals:
        """Those of the crossed terms."""
        weights = self._zone.whole.weights
        return np.array([self._margins[r].next_logarithm(weights, 1) for r in CHANNELS])

    def _guarded(self, r: str, on_site: Ladder) -> tuple[Values, Values]:
        """A lattice that fits one batch keeps its static ladders, and a larger one does not."""
        whole, eigenvalues = self._zone.whole, []
        for batch in self._batches(r, on_site, whole):
            eigenvalues.append(batch.leading_eigenvalues())
        log_margin = self.state.log_margins[[*CHANNELS].index(r)]
        self._margins[r] = Margin(np.concatenate(eigenvalues), log_margin, 1 - WIDEST_MARGIN)
        if len(eigenvalues) == 1:
            self._kept[r] = batch.solved(self._margins[r].scale)
        parts = ((x.polarisation, x.u) for x in self.solved(r, on_site, whole))
        polarisation, u = map(np.concatenate, zip(*parts, strict=True))
        return polarisation, u

    def _batches(self, r: str, on_site: Ladder, mesh: Mesh) -> Iterator[BondLadder]:
        channel, quartets = CHANNELS[r], self.quartets[r]
        bubble = self._bubble(on_site.plane.m, channel.direction, mesh)
        crossed = bubble.functions.of_cones(r, quartets, self.crossed[r])
        length = max(1, BATCH // (len(self._pairs.bonds) * len(bubble.functions)) ** 2)
        for start in range(0, len(mesh), length):
            at = slice(start, start + length)
            D, u = (quartets.to_momenta(x, mesh, at) for x in (crossed, self._bare[r]))
            yield BondLadder(r, on_site, bubble, at, D, u)
