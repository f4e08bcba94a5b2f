"""What depends on a momentum, worked out from the state of a lattice when it is asked for."""

from functools import cached_property, lru_cache

import numpy as np

from qttparquet._domain.momenta import Wedge
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.tensor import AsymptoticTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._problems.lattice.ladders import Exchange, Ladders
from qttparquet._results.record import Record
from qttparquet._support.types import Integers, Values
from qttparquet._support.workers import Workers

_KEPT_PLANES = 16
"""A plane takes some milliseconds again, and up to some tens of megabytes."""


class Response:
    def __init__(self, record: Record) -> None:
        assert isinstance(record.propagator, LatticePropagator)
        self.propagator, self.vertices = record.propagator, record.vertices
        self.whole, self._tol = (
            Wedge(self.propagator.model.lattice.size),
            record.request.settings.tol,
        )
        self.plane = lru_cache(_KEPT_PLANES)(self._plane)

    @cached_property
    def ladders(self) -> Ladders:
        phi, irreducible = self.vertices.reducible, self.vertices.irreducible
        is_complex = np.iscomplexobj(narrowed(phi["d"], AsymptoticTensor).parts.K1)
        engine = AsymptoticEngine(
            self.vertices.box, is_complex=is_complex, max_bond=None, has_mirror=True
        )
        return Ladders(
            engine, irreducible, phi, self.propagator, self._tol, Workers(), "".join(CHANNELS)
        )

    def chi(self, r: str, m: Integers, q: Integers) -> Values:
        values = np.zeros(len(m))
        for transfer in np.unique(np.abs(m)).tolist():
            at = np.abs(m) == transfer
            values[at] = -self.plane(r, transfer, self.whole)[1].screened[q[at]].real
        return values

    def phi(self, r: str, n: Integers, n2: Integers, m: Integers, q: Integers) -> Values:
        grid, gamma = self.ladders.grid, self.ladders.gamma[r]
        values, transfers = np.zeros(len(m), gamma.K3.dtype), np.abs(m)
        # Positions in arrays that have a zero on either side of the grid
        rows, columns = (
            (np.where(m < 0, -1 - x, x) + grid.size // 2 + transfers // 2 + 1).clip(
                0, grid.size + 1
            )
            for x in (n, n2)
        )
        keys = transfers * len(self.whole) + q
        order = np.argsort(keys, kind="stable")
        for at in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(m) else ():
            ladder, exchange = self.plane(r, int(transfers[at[0]]), self.whole)
            values[at] = K1 = exchange.K1[q[at[0]]]
            if ladder is not None:
                (T,), (shift,) = ladder.exactly(q[at[:1]])
                left, right = (np.pad(shift, 1)[x[at]] for x in (rows, columns))
                values[at] += (gamma.limit + K1) * (left + right + left * right)
                values[at] += np.pad(T - ladder.excess, 1)[rows[at], columns[at]]
        return np.where(m < 0, values.conj(), values)

    def pair(self, q: Integers, k: Integers, partner: Integers) -> Values:
        """⟨G G⟩/β at one transfer momentum."""
        propagator, momentum = (
            self.propagator,
            2 * np.pi / self.whole.size * self.whole.points[:, q],
        )
        x, y = (np.cos(np.outer(momentum, sites)) for sites in propagator.wedge.points)
        phases = (x[0] * y[1] + x[1] * y[0]) / 2
        weights = phases * propagator.wedge.weights * propagator.wedge.size**2 / propagator.beta
        return np.asarray(
            weights @ (propagator.green_of_sites(k) * propagator.green_of_sites(partner))
        )

    def _plane(self, r: str, m: int, wedge: Wedge) -> tuple[Ladder | None, Exchange]:
        """For m ≥ 0; beyond the grid there is no ladder but that of u."""
        ladders, direction = self.ladders, CHANNELS[r].direction
        if m >= ladders.grid.reach:
            totals = ladders.bubbles.totals(direction)
            of_sites = wedge.resized(totals[:, min(m, totals.shape[1] - 1)], ladders.bubbles.wedge)
            return None, ladders.exchange(r, CHANNELS[r].bubble * wedge.to_momenta(of_sites))
        ladder = ladders.ladder(r, m, ladders.bubble(direction, m, wedge))
        return ladder, ladders.exchange(r, ladder.polarisation)
