"""What form factors add to one cycle. With a single one, each term here vanishes.

They give Φ on the quartets, and the difference between the whole ladder and the on-site one in the
local Φ and in the legs Φ X u of the Schwinger-Dyson equation. V adds its Fock term.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.space.bonds import Bonds
from qttparquet._engines.tensor import Tensor, stored
from qttparquet._models.lattice import interactions
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.symmetries import in_notation
from qttparquet._problems.lattice.bonds.ladders import BondExchange, BondLadders
from qttparquet._problems.lattice.cones.equations import EquationsOnCones
from qttparquet._problems.lattice.dyson import FAR, LatticePropagator
from qttparquet._problems.lattice.equations import IN_SIGMA, Group, Solved
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._support.types import Integers, Reals, Values


class EquationsOnBonds(EquationsOnCones):
    ladders: BondLadders

    def _gather(self, group: Group, solved: Solved, direction: int, m: int) -> None:
        super()._gather(group, solved, direction, m)
        ladders, legs = self.ladders, []
        for r, exchange in solved.exchanges.items():
            assert isinstance(exchange, BondExchange)
            ladder, mesh, u = exchange.ladder, exchange.bubble.mesh, self._gamma.limits[r]
            blocks = ladders.quartets[r].from_momenta(ladder.phi(exchange.W), mesh)
            blocks[0] -= np.tensordot(mesh.weights, ladder.on_site_phi(u, exchange.K1), 1)
            group.rest[_name(r), m] = blocks
            leg, second_order = _added_legs(exchange, u)
            # The cones close the whole local Φ with the local bubble.
            local_bubble = mesh.weights @ ladder.X[:, ladder.site, len(ladder.basis) - 1]
            leg[:, ladder.site, 0] -= u * blocks[0] @ local_bubble
            leg *= r in self._kept
            leg[:, ladder.constants] += self._has_bare_leg(direction) * second_order / 2
            legs.append(IN_SIGMA[r] * leg)
            closing = exchange.bubble
        terms = ladders.bubbles.mesh.resized(closing.closed(np.sum(legs, axis=0)), closing.mesh)
        sites = ladders.bubbles.sites_at(m)
        group.sigma[sites] += self._summed(terms[sites], m, self._sums)
        if m == self._grid.planes[-1]:  # with V a leg falls only as 1/ω
            group.sigma[sites] += self._summed(terms[sites], m, self._gamma.frequencies.sums_beyond)

    def _completed(
        self, rest: Mapping[str, Sequence[Values]], fields: Fields
    ) -> tuple[dict[str, Tensor], Fields]:
        ladders, engine = self.ladders, self._gamma.loops.engine
        phi, fields = super()._completed({r: rest[r] for r in CHANNELS}, fields)
        local, cones = engine.box, ladders.basis(0).cones
        assert isinstance(local, Cones)

        def on_cones(r: str) -> Values:
            blocks = rest[_name(r)]
            added = engine.vertex(self._sampled([x[:1] for x in blocks], local)[0])
            phi[r] = in_notation(r, stored(engine.add([(1, stored(phi[r])), (1, added)])))
            values = self._sampled(blocks, cones)
            values[0] = 0
            return values

        on_bonds = replace(
            ladders.state,
            phi=self._workers.run({r: partial(on_cones, r) for r in CHANNELS}),
            fock=fock_term(ladders.propagator, ladders.state.bonds),
            log_margins=ladders.next_crossed_margins(),
        )
        return phi, replace(fields, on_bonds=on_bonds)

    def _sampled(self, blocks: Sequence[Values], cones: Cones) -> Values:
        """Beyond the last plane Φ falls as 1/ω, at the same distances from its kinks."""
        n, n2, m = cones.points(cones.far).reshape(3, -1)
        planes, last = self._grid.planes, m.clip(max=self._grid.planes[-1])
        points = _moved(n, m, last), _moved(n2, m, last), last
        functions = [self.ladders.basis(x).functions for x in planes]
        values = [
            self._grid.function(p @ x[i] @ p.T for p, x in zip(functions, blocks, strict=True))(
                *points
            )
            for i in range(len(blocks[0]))
        ]
        fall = planes[-1] / m.clip(min=planes[-1])
        return np.reshape(np.array(values) * fall, (len(values), 4, *[cones.nodes] * 3))


def fock_term(propagator: LatticePropagator, bonds: Bonds) -> Reals:
    """-V_b ⟨c†_0 c_b⟩ on each bond."""
    V = np.zeros(len(bonds))
    for R, value in interactions(propagator.model).items():
        V[bonds.index(np.array(R))] += value
    rule, at = falling_off(0, FAR), propagator.mesh.sites.of(*bonds.steps.T)
    green = propagator.green_of_sites(rule.nodes)[at].real if V.any() else 0 * rule.weights
    return np.asarray(-V * 2 / propagator.beta * (green @ rule.weights))


def _added_legs(exchange: BondExchange, u0: complex) -> tuple[Values, Values]:
    """Φ X u = λW - u - Γ X u, and u X u; each less the same of the on-site ladder."""
    ladder, site = exchange.ladder, exchange.ladder.site
    u, constants, basis = ladder.u, ladder.constants, ladder.basis
    closed = ladder.X[..., constants] @ u
    leg = ladder.drive @ (u + u @ exchange.all_screened @ u) - ladder.D @ closed
    leg[:, constants] -= u

    own = u0 * ladder.X[:, site, len(basis) - 1]
    second_order = u @ closed[:, constants]
    second_order[:, 0, 0] -= u0 * own[:, -1]
    closed[:, site, 0] -= own
    local = basis.projector @ ladder.on_site.excess.of_legs @ basis.duals
    leg[:, site] -= local @ closed[:, site]
    leg[:, site, 0] -= ladder.on_site_drive * (u0 + u0**2 * exchange.screened)[:, np.newaxis]
    leg[:, len(basis) - 1, 0] += u0
    leg[:, constants] -= second_order
    return leg, second_order


def _moved(n: Integers, m: Integers, to: Integers) -> Integers:
    is_upper = 2 * n + m + 1 >= 0
    upper = np.where(is_upper, n, -n - m - 1).clip(min=-((to + 1) // 2))
    return np.where(is_upper, upper, -upper - to - 1)


def _name(r: str) -> str:
    return f"{r} on bonds"
