"""One cycle on a lattice: the local part of each Φ, and the Schwinger-Dyson equation.

Each channel enters Σ at its own transfer momentum. With the legs L_r = Σ_k Φ_r X,

    Σ(n) = -(U/β) Σ_m [Λ↑↓ X + ½L_d - 3/2 L_m](n, m) G(n+m) + ½L_s(n, m) G(-n-m-1)

holds on each site. A leg has a far part, which does not depend on n, and a near one that falls off.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._problems.lattice.ladders import Exchange, Ladders
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

Result = TypeVar("Result")

_IN_SIGMA = {"d": 0.5, "m": -1.5, "s": 0.5, "t": 0.0}
_IN_SIGMA_WITH_TWINS = {"d": 1.5, "m": -1.5}
"""With particle-hole symmetry, the singlet adds twice what the density channel does."""
_GROUPS = 16
"""Of planes, for threads and ranks. It is fixed, so that sums keep their order."""


class Local(NamedTuple):
    """One channel at one ω, averaged over the momenta."""

    K1: Values
    K2: Values
    K3: Values
    chi: Values

    def at_nodes(self) -> Values:
        """Φ"""
        return np.asarray(self.K1 + self.K2 + self.K2[:, np.newaxis] + self.K3)


class Leg(NamedTuple):
    """far + near(n) = far + columns · rows, on the sites and at the nodes of a plane."""

    far: Values
    columns: Values
    rows: Values


class Solved(NamedTuple):
    """The channels of one direction at one ω."""

    ladders: dict[str, Ladder | None]
    local: dict[str, Local]
    leg: Leg


class LatticeEquations(ABC):
    def __init__(self, ladders: Ladders, workers: Workers) -> None:
        self.ladders, self._workers = ladders, workers
        limits = ladders.gamma.limits
        self._in_sigma = _IN_SIGMA if "s" in limits else _IN_SIGMA_WITH_TWINS
        self._up_down = sum(weight * limits[r] for r, weight in UP_DOWN.items())
        assert ladders.propagator.fields is not None
        self._old = ladders.propagator.fields
        self._nodes = Fields.nodes(self._old.axes)

    @abstractmethod
    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        """The Φ are those of the channels that Γ has."""

    @abstractmethod
    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        """The local ones of d and m; and by how much they miss the Pauli sum rule."""

    def _in_groups(
        self, function: Callable[[Sequence[int]], Result], planes: Sequence[int]
    ) -> list[Result]:
        count = min(len(planes), _GROUPS)
        tasks = {f"{i}": partial(function, planes[i::_GROUPS]) for i in range(count)}
        return list(self._workers.run_on_all_ranks(tasks).values())

    def _fields(self, closed_legs: Values) -> Fields:
        ladders, propagator = self.ladders, self.ladders.propagator
        sigma = -propagator.U / propagator.beta * closed_legs
        margins, peak = ladders.next_log_margins(), ladders.peak_K2()
        return replace(self._old, sigma=sigma, log_margins=margins, peak_K2=peak)

    def _solved(self, direction: int, m: int) -> Solved:
        ladders, gamma, mesh = self.ladders, self.ladders.gamma, self.ladders.mesh_at(m)
        bubble = ladders.bubble(direction, m, mesh)
        far, found, local = self._bare_leg(direction, bubble.total), {}, {}
        columns: list[Values] = []
        rows: list[Values] = []
        if m < gamma.reach:
            columns, rows = [bubble.of_momenta], [np.zeros_like(bubble.of_frequencies)]
            if direction == HOLE and (up_down := gamma.up_down(m)) is not None:
                rows[0] += bubble.of_frequencies @ up_down.T
        for r in ladders.by_direction[direction]:
            found[r], exchange = ladder, _ = ladders.solved(r, m, bubble)
            local[r] = averaged(ladder, exchange, gamma.limits[r], mesh.weights)
            far = far + self._far_leg(r, exchange, bubble.total)
            if ladder is not None and (weight := self._in_sigma[r]):
                dressing = 1 + gamma.limits[r] * exchange.screened
                columns.append(dressing[:, np.newaxis] * ladder.coefficients)
                rows.append(weight / CHANNELS[r].bubble * ladder.basis)
                rows[0] -= weight * bubble.of_frequencies @ ladder.excess.acting.T
        of_sites = mesh.to_sites(np.column_stack([far, *columns]))
        of_sites = ladders.bubbles.mesh.resized(of_sites, mesh)[ladders.bubbles.sites_at(m)]
        near = np.vstack(rows) if rows else np.zeros((0, 1))
        return Solved(found, local, Leg(of_sites[:, 0].copy(), of_sites[:, 1:], near))

    def _bare_leg(self, direction: int, total: Values) -> Values:
        return np.asarray((direction == HOLE) * self._up_down * total)

    def _far_leg(self, r: str, exchange: Exchange, total: Values) -> Values:
        u = self.ladders.gamma.limits[r]
        return np.asarray(self._in_sigma[r] * u * (exchange.screened / CHANNELS[r].bubble - total))


def averaged(ladder: Ladder | None, exchange: Exchange, u: complex, weights: Reals) -> Local:
    """K2 = W (λ - 1) and K3 = T - I + (λ - 1) W (λ - 1)ᵀ"""
    K1, chi = weights @ exchange.K1, -weights @ exchange.screened
    if ladder is None:
        return Local(K1, np.zeros(1), np.zeros((1, 1)), chi)
    weighted = (weights * (u + exchange.K1))[:, np.newaxis] * ladder.coefficients
    K3: Values = np.einsum("p,pnk->nk", weights @ ladder.interpolation, ladder.at_pivots)
    K3 += ladder.basis.T @ (ladder.coefficients.T @ weighted) @ ladder.basis
    return Local(K1, weighted.sum(axis=0) @ ladder.basis, K3, chi)
