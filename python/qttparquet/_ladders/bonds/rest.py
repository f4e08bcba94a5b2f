"""What form factors add to one step. With a single one, each term here vanishes.

They give Φ on the quartets, and the difference between the whole ladder and the on-site one in the
local Φ and in the legs Φ X u of the Schwinger-Dyson equation. V adds its Fock term.
"""

from collections.abc import Sequence

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.bonds import Bonds
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.lattice import LatticePropagator
from qttparquet._ladders.bonds.ladder import BondLadder
from qttparquet._ladders.ladder import Exchange
from qttparquet._ladders.zone import Zone
from qttparquet._models.model import interaction_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.quartets import quartets_of
from qttparquet._parquet.sigma_on_sites import Fock
from qttparquet._support.types import Integers, Values


class BondRest:
    """Gathers the batches of the channels of one direction and one ω."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._batches: list[tuple[Values, Values, Values, Values]] = []
        self._legs: list[Values] = []

    def add_batch(self, ladder: BondLadder, exchange: Exchange) -> None:
        weights, self._bubble = self._mesh.weights[ladder.at], ladder.bubble
        self._u = ladder.on_site.gamma.u
        quartets = quartets_of(ladder.bubble.bonds)[ladder.r]
        blocks = quartets.from_momenta(ladder.phi(exchange.W), self._mesh, ladder.at)
        blocks[0] -= np.tensordot(weights, ladder.on_site_phi(exchange.K1), 1)
        local_bubble = weights @ ladder.X[:, ladder.site, ladder.site.stop - 1]
        self._batches.append((blocks, local_bubble, *_added_legs(ladder, exchange)))

    def end_channel(self, r: str, in_sigma: float) -> Values:
        """Φ on each quartet, less the on-site ladder's. It enters Σ with that weight."""
        blocks, local_bubble, reducible, irreducible = zip(*self._batches, strict=True)
        phi, leg, self._batches = np.sum(blocks, axis=0), np.concatenate(reducible), []
        # The cones close the whole local Φ with the local bubble.
        leg[:, : len(phi[0]), 0] -= self._u * phi[0] @ sum(local_bubble)
        of_lambda = CHANNELS[r].in_sigma / 2 * (not CHANNELS[r].is_pairing)
        self._legs.append(in_sigma * leg + of_lambda * np.concatenate(irreducible))
        return np.asarray(phi)

    def closed(self) -> Values:
        """The legs of all channels times the third propagator, on the sites and at the nodes."""
        return self._bubble.closed(np.sum(self._legs, axis=0))


def on_cones(blocks: Sequence[Values], cones: Cones, zone: Zone) -> Values:
    """From the matrices of each plane and quartet to the nodes of cones.

    Beyond the last plane Φ falls as 1/ω, at the same distances from its kinks.
    """
    assert zone.pairs is not None
    (n, n2, m), grid = cones.points(cones.far).reshape(3, -1), zone.frequencies.grid
    last = m.clip(max=grid.planes[-1])
    points = _moved(n, m, last), _moved(n2, m, last), last
    functions = [zone.pairs.functions(x).values for x in grid.planes]
    values = [
        grid.function(p @ x[i] @ p.T for p, x in zip(functions, blocks, strict=True))(*points)
        for i in range(len(blocks[0]))
    ]
    fall = grid.planes[-1] / m.clip(min=grid.planes[-1])
    return np.reshape(np.array(values) * fall, (len(values), 4, *[cones.nodes] * 3))


def fock_term(electrons: LatticePropagator, bonds: Bonds) -> Fock:
    """-V_b ⟨c†_0 c_b⟩ on each bond."""
    V = np.zeros(len(bonds))
    for R, value in interaction_of(electrons.model).V.items():
        V[bonds.index(np.array(R))] += value
    rule, at = falling_off(0, FAR), electrons.mesh.sites.of(*bonds.steps.T)
    green = electrons.green_of_sites(rule.nodes)[at].real if V.any() else 0 * rule.weights
    return Fock(bonds, -V * 2 / electrons.beta * (green @ rule.weights))


def _added_legs(ladder: BondLadder, exchange: Exchange) -> tuple[Values, Values]:
    """Φ X u = λW - u - Γ X u, and Λ X u; each less the same of the on-site ladder."""
    u, site, constants, functions = ladder.u, ladder.site, ladder.constants, ladder.functions
    (u0, rung, gamma, _, _), one = ladder.on_site.gamma, site.stop - 1
    closed = ladder.X[..., constants] @ u
    leg = ladder.hedin @ (u + u @ exchange.between_pairs @ u) - ladder.D @ closed
    leg[:, constants] -= u
    leg[:, site, 0] -= ladder.on_site_hedin * (u0 + u0**2 * exchange.screened)[:, np.newaxis]
    leg[:, one, 0] += u0

    own = u0 * ladder.X[:, site, one]
    irreducible = np.zeros_like(leg)
    irreducible[:, constants] = u @ closed[:, constants]
    irreducible[:, one, 0] -= u0 * own[:, -1]
    closed[:, site, 0] -= own  # what is left of X u on the site comes from V
    local = functions.of_vertex(rung)
    local[one, one] -= u0
    irreducible[:, site] += local @ closed[:, site]
    leg[:, site] -= functions.projector @ (gamma.T - rung.T) @ functions.duals @ closed[:, site]
    return leg - irreducible, irreducible


def _moved(n: Integers, m: Integers, to: Integers) -> Integers:
    is_upper = 2 * n + m + 1 >= 0
    upper = np.where(is_upper, n, -n - m - 1).clip(min=-((to + 1) // 2))
    return np.where(is_upper, upper, -upper - to - 1)
