"""The ladders of all channels with form factors, kept clear of their poles.

Two eigenvalues may reach 1 in each channel: that of uΠ*, as for spin and charge order, and that of
the crossed terms, as for d-wave pairing. Each has a margin in the state.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from qttparquet._domain.space.mesh import Mesh
from qttparquet._models.lattice import interactions
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange, Ladders
from qttparquet._problems.lattice.bethe_salpeter.plane import LocalGamma
from qttparquet._problems.lattice.bonds.basis import Basis
from qttparquet._problems.lattice.bonds.bubbles import BondBubble
from qttparquet._problems.lattice.bonds.guard import WIDEST_MARGIN, Guard
from qttparquet._problems.lattice.bonds.ladder import BondLadder
from qttparquet._problems.lattice.bonds.quartets import quartets_of
from qttparquet._problems.lattice.bubbles import Factored, LatticeBubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers


@dataclass(frozen=True)
class BondExchange(Exchange):
    """As an `Exchange`, it is the on-site part of the whole ladder."""

    ladder: BondLadder
    bubble: BondBubble
    W: Values
    all_screened: Values
    """Π*/(1 - uΠ*) between any two bonds."""

    def added_phi(self, u: complex) -> Values:
        """To that of the on-site ladder, whose bare interaction is u."""
        phi, site = self.ladder.phi(self.W), self.ladder.site
        phi[:, site, site] -= self.ladder.on_site_phi(u, self.K1)
        return phi


class BondLadders(Ladders):
    def __init__(
        self,
        gamma: LocalGamma,
        bubbles: LatticeBubbles,
        propagator: LatticePropagator,
        tol: float,
        workers: Workers,
        basis: Callable[[int], Basis],
    ) -> None:
        super().__init__(gamma, bubbles, propagator, tol, workers)
        assert propagator.on_bonds is not None
        self.state, self.basis, V = propagator.on_bonds, basis, interactions(propagator.model)
        self.quartets = quartets_of(self.state.bonds)
        self.crossed = workers.run({r: partial(self.state.crossed, r) for r in CHANNELS})
        self.bare = {r: x.bare(np.real(gamma.limits[r]), V) for r, x in self.quartets.items()}
        self._bubble = lru_cache(2 * workers.threads)(self._on_bonds)
        self._of_crossed: dict[str, Guard] = {}
        self._of_bare: dict[str, Guard] = {}
        self._static_exchanges = workers.run({r: partial(self._guarded, r) for r in CHANNELS})

    def solved(self, r: str, m: int, bubble: Factored, mesh: Mesh) -> tuple[Ladder, BondExchange]:
        on_site = self._ladder(r, m, bubble)
        if not m:
            return on_site, self._static_exchanges[r]
        ladder, closing = self._bond_ladder(r, on_site, mesh)
        ladder.solve(self._of_crossed[r].scale)
        return on_site, self._exchange(r, ladder, closing)

    def static_exchange(self, r: str) -> BondExchange:
        return self._static_exchanges[r]

    def first_log_margins(self) -> Reals:
        return np.minimum(super().first_log_margins(), np.log(WIDEST_MARGIN))

    def next_log_margins(self) -> Reals:
        weights, guards = self.whole.weights, self._of_bare
        return np.array(
            [guards[r].next_log_margin(weights, self._local_margin(r)) for r in CHANNELS]
        )

    def next_crossed_margins(self) -> Reals:
        weights = self.whole.weights
        return np.array([self._of_crossed[r].next_log_margin(weights, 1) for r in CHANNELS])

    def _guarded(self, r: str) -> BondExchange:
        ladder, closing = self._bond_ladder(r, self._static[r], self.whole)
        log_margin = self.state.log_margins[[*CHANNELS].index(r)]
        self._of_crossed[r] = Guard(ladder.leading_eigenvalues(), log_margin)
        ladder.solve(self._of_crossed[r].scale)
        eigenvalues = np.linalg.eigvals(ladder.u @ ladder.polarisation).real.max(axis=1)
        self._of_bare[r] = Guard(eigenvalues, np.log(self._margins[r]))
        return self._exchange(r, ladder, closing)

    def _exchange(self, r: str, ladder: BondLadder, closing: BondBubble) -> BondExchange:
        u, scale = ladder.u, self._of_bare[r].scale
        inverse = np.linalg.inv(np.eye(u.shape[1]) - scale * u @ ladder.polarisation)
        screened = ladder.polarisation @ inverse
        K1 = scale * self.gamma.limits[r] ** 2 * screened[:, 0, 0]
        own = np.array([K1, screened[:, 0, 0]])
        own = own if np.iscomplexobj(ladder.on_site.polarisation) else own.real
        return BondExchange(own[0], own[1], ladder, closing, inverse @ u, screened)

    def _bond_ladder(self, r: str, on_site: Ladder, mesh: Mesh) -> tuple[BondLadder, BondBubble]:
        channel, m, quartets = CHANNELS[r], on_site.plane.m, self.quartets[r]
        basis, (closing, X) = self.basis(m), self._bubble(channel.direction, m, mesh)
        D = quartets.to_momenta(basis.of_cones(r, quartets, self.crossed[r]), mesh)
        u = quartets.to_momenta(self.bare[r].reshape(-1, 1, 1), mesh)
        X = X if channel.bubble == 1 else channel.bubble * X
        return BondLadder(on_site, basis, X, D, u, has_limit=r != "t"), closing

    def _on_bonds(self, direction: int, m: int, mesh: Mesh) -> tuple[BondBubble, Values]:
        bubble = BondBubble(self.bubbles, self.state.bonds, self.basis(m), direction, mesh)
        total = mesh.resized(self.bubbles.total(direction, m), self.bubbles.mesh_at(m))
        return bubble, bubble.matrices(self.propagator.beta, mesh.to_momenta(total))
