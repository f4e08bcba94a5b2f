"""One cycle on a lattice: the local part of each Φ, and the Schwinger-Dyson equation.

Each channel enters Σ at its own transfer momentum. With the legs L_r = Σ_k Φ_r X,

    Σ(n) = -(U/β) Σ_m [Λ↑↓ X + ½L_d - 3/2 L_m](n, m) G(n+m) + ½L_s(n, m) G(-n-m-1)

holds on each site. A leg has a far part, which does not depend on n, and a near one on the grid.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.tensor import AsymptoticTensor, Parts
from qttparquet._engines.tensor import StoredTensor, narrowed
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._problems.lattice.ladders import Exchange, Ladders
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_IN_SIGMA = {"d": 0.5, "m": -1.5, "s": 0.5, "t": 0.0}
_IN_SIGMA_WITH_TWINS = {"d": 1.5, "m": -1.5}
"""With particle-hole symmetry, the singlet adds twice what the density channel does."""
_GROUPS = 16
"""Of planes, for threads and ranks. It is fixed, so that sums keep their order."""


class _Local(NamedTuple):
    """One channel at one ω, averaged over the momenta."""

    K1: Values
    K2: Values
    K3: Values
    chi: Values


class _Group(NamedTuple):
    local: dict[tuple[str, int], _Local]
    far: dict[tuple[int, int], Values]
    """By direction and m, on the sites."""
    near: Values
    """Its share of the sum in Σ, on the sites and at the nodes."""


class Outcome(NamedTuple):
    phi: dict[str, StoredTensor]
    fields: Fields
    chi: dict[str, Values]
    """The local one, for m ≥ 0."""


@dataclass
class LatticeEquations:
    engine: AsymptoticEngine
    irreducible: Mapping[str, StoredTensor]
    propagator: LatticePropagator
    ladders: Ladders

    def __post_init__(self) -> None:
        channels = self.ladders.gamma
        self._in_sigma = _IN_SIGMA if "s" in channels else _IN_SIGMA_WITH_TWINS
        self._by_direction: dict[int, list[str]] = {}
        for r in channels:
            self._by_direction.setdefault(CHANNELS[r].direction, []).append(r)
        terms = [(weight, self.irreducible[r]) for r, weight in UP_DOWN.items()]
        self._up_down = narrowed(self.engine.add(terms), AsymptoticTensor).parts
        self._axes = self.engine.box.axes(OF_NU)
        self._nodes = Fields.nodes(self._axes)

    def run(self, workers: Workers) -> Outcome:
        reach, bubbles, propagator = self.engine.grid.reach, self.ladders.bubbles, self.propagator
        tasks = {
            f"{i}": partial(self._planes, range(i, reach, _GROUPS))
            for i in range(min(reach, _GROUPS))
        }
        groups = workers.run_on_all_ranks(tasks).values()
        local = {key: x for group in groups for key, x in group.local.items()}
        far = {key: x for group in groups for key, x in group.far.items()}
        sigma, phi, chi = sum(group.near for group in groups), {}, {}
        for direction, channels in self._by_direction.items():
            outer_leg, outer = self._beyond_the_grid(direction)
            leg = np.hstack([np.transpose([far[direction, m] for m in range(reach)]), outer_leg])
            sigma = sigma + bubbles.closed(leg, direction, self._nodes)
            for r in channels:
                K1, K2, K3, inner = map(
                    np.array, zip(*(local[r, m] for m in range(reach)), strict=True)
                )
                line = np.r_[np.zeros(self.engine.box.half), K1, outer[r].K1]
                K1 = self.engine.grid.with_negative_omega(line)
                phi[r] = self.engine.vertex(Parts(0, K1, K2, K2, K3))
                chi[r] = np.r_[inner, -outer[r].screened]
        sigma = np.asarray(-propagator.U / propagator.beta * sigma)
        fields = Fields(
            self._axes,
            bubbles.wedge,
            sigma,
            self.ladders.next_log_margins(),
            self.ladders.peak_K2(),
        )
        return Outcome(dict(phi), fields, chi)

    def _planes(self, planes: range) -> _Group:
        ladders, working = self.ladders, self.ladders.bubbles.wedge
        group = _Group({}, {}, np.zeros((len(working), len(self._nodes)), complex))
        for m in planes:
            wedge = ladders.wedge_at(m)
            for direction, channels in self._by_direction.items():
                bubble = ladders.bubble(direction, m, wedge)
                far = self._bare_leg(direction, bubble.total)
                columns: list[Values] = [bubble.of_momenta]
                rows = [np.zeros_like(bubble.of_frequencies)]
                if direction == HOLE and self._up_down.K3.size:
                    rows[0] += bubble.of_frequencies @ self._up_down.K3[m].T
                for r in channels:
                    ladder = ladders.ladder(r, m, bubble) if m else ladders.static[r]
                    exchange = ladders.exchange(r, ladder.polarisation)
                    group.local[r, m] = _averaged(
                        ladder, exchange, ladders.gamma[r].limit, wedge.weights
                    )
                    if weight := self._in_sigma[r]:
                        far = far + self._far_leg(r, exchange, bubble.total)
                        dressing = 1 + ladders.gamma[r].limit * exchange.screened
                        columns.append(dressing[:, np.newaxis] * ladder.coefficients)
                        rows.append(weight / CHANNELS[r].bubble * ladder.basis)
                        rows[0] -= weight * bubble.of_frequencies @ ladder.excess.T
                of_sites = working.resized(wedge.to_sites(np.column_stack([far, *columns])), wedge)
                group.far[direction, m] = of_sites[:, 0].copy()
                self._add_near(group.near, of_sites[:, 1:], np.vstack(rows), direction, m)
        return group

    def _add_near(
        self, total: Values, columns: Values, rows: Values, direction: int, m: int
    ) -> None:
        """The plane -m is the mirror image of this one, and ω = 0 its own."""
        n = self.engine.grid.n[m]
        for is_image in (False, True) if m else (False,):
            at = -1 - n if is_image else n
            _, wanted, nodes = np.intersect1d(
                at, self._nodes, assume_unique=True, return_indices=True
            )
            terms = columns @ rows[:, wanted] * self.ladders.bubbles.green(n[wanted] + m, direction)
            total[:, nodes] += terms.conj() if is_image else terms

    def _beyond_the_grid(self, direction: int) -> tuple[Values, dict[str, Exchange]]:
        """There Γ is u. The far leg on the sites, and the local exchange of each channel."""
        reach, half, bubbles = self.engine.grid.reach, self.engine.box.half, self.ladders.bubbles
        panels, wedge = falling_off(reach, half), bubbles.wedge
        to_all = panels.to_all.T
        total = wedge.to_momenta(bubbles.totals(direction)[:, panels.nodes])
        far, local = self._bare_leg(direction, total), {}
        for r in self._by_direction[direction]:
            exchange = self.ladders.exchange(r, CHANNELS[r].bubble * total)
            far = far + self._far_leg(r, exchange, total)
            local[r] = Exchange(*(wedge.weights @ x @ to_all for x in exchange))
        return wedge.to_sites(far) @ to_all, local

    def _bare_leg(self, direction: int, total: Values) -> Values:
        return np.asarray((direction == HOLE) * self._up_down.limit * total)

    def _far_leg(self, r: str, exchange: Exchange, total: Values) -> Values:
        u = self.ladders.gamma[r].limit
        return np.asarray(self._in_sigma[r] * u * (exchange.screened / CHANNELS[r].bubble - total))


def _averaged(ladder: Ladder, exchange: Exchange, u: complex, weights: Reals) -> _Local:
    """K2 = W (λ - 1) and K3 = T - I + (λ - 1) W (λ - 1)ᵀ"""
    weighted = (weights * (u + exchange.K1))[:, np.newaxis] * ladder.coefficients
    K3: Values = np.tensordot(ladder.interpolation(weights), ladder.at_pivots - ladder.excess, 1)
    K3 += ladder.basis.T @ (ladder.coefficients.T @ weighted) @ ladder.basis
    return _Local(
        weights @ exchange.K1, weighted.sum(axis=0) @ ladder.basis, K3, -weights @ exchange.screened
    )
