"""What depends on a momentum, worked out from the state of a lattice when it is asked for."""

from functools import cached_property, lru_cache

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.space.mesh import Mesh
from qttparquet._models.lattice import whole_mesh
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.state import StateOf
from qttparquet._parquet.symmetries import choose_symmetries
from qttparquet._problems.base import Thresholds
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.lattice.bethe_salpeter.average import averaged
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange, Ladders
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.bonds.schemes import scheme_for
from qttparquet._problems.lattice.schemes import precision_for
from qttparquet._results.record import Record
from qttparquet._support.types import Integers, Points, Values
from qttparquet._support.workers import Workers

_KEPT_PLANES = 16
"""A plane takes some milliseconds again, and up to some tens of megabytes."""


class Response:
    def __init__(self, record: Record) -> None:
        assert isinstance(record.propagator, LatticePropagator)
        self.propagator, self.vertices = record.propagator, record.vertices
        self.whole, self._record = whole_mesh(self.propagator.model), record
        self.plane = lru_cache(_KEPT_PLANES)(self._plane)

    @cached_property
    def ladders(self) -> Ladders:
        request, threshold = self._record.request, self._record.restart.threshold
        phi, irreducible, workers = self.vertices.reducible, self.vertices.irreducible, Workers()
        is_complex = np.iscomplexobj(phi["d"](np.zeros((len(OF_VERTEX), 1), np.int64)))
        engine = request.settings.new_engine(is_complex, has_mirror=True)
        symmetries = choose_symmetries(engine, has_mirror=True, has_pseudospin=False)
        monitor = ImpurityMonitor(
            probes_on(engine.box), irreducible, self.propagator.U, lambda _: 0, workers
        )
        sizes = monitor.sizes(monitor.read(StateOf(phi, self.propagator.dynamic_sigma.stored())))
        precision = precision_for(Thresholds(threshold, threshold, sizes), self.propagator)
        scheme = scheme_for(request)(request, symmetries, irreducible, workers)
        return scheme.ladders(phi, self.propagator, precision)

    def chi(self, r: str, m: Integers, q: Integers) -> Values:
        values = np.zeros(len(m))
        for transfer in np.unique(np.abs(m)).tolist():
            at = np.abs(m) == transfer
            values[at] = -self.plane(r, transfer, self.whole)[1].screened[q[at]].real
        return values

    def phi(self, r: str, n: Integers, n2: Integers, m: Integers, q: Integers) -> Values:
        values = self.vertices.reducible[r](np.array([n, n2, m]))
        n, n2 = (np.where(m < 0, -1 - x, x) for x in (n, n2))
        for at in _groups(np.abs(m)) if r in self.ladders.gamma.limits else ():
            nonlocal_part = self._nonlocal(r, abs(int(m[at[0]])), n[at], n2[at], q[at])
            values[at] += np.where(m[at] < 0, nonlocal_part.conj(), nonlocal_part)
        return values

    def _nonlocal(self, r: str, m: int, n: Integers, n2: Integers, q: Integers) -> Values:
        """Φ(Q) - ⟨Φ⟩ on a plane m ≥ 0."""
        (ladder, exchange), u = self.plane(r, m, self.whole), self.ladders.gamma.limits[r]
        local = averaged(ladder, exchange, u, self.whole.weights)
        values = exchange.K1[q] - local.K1
        if ladder is None:
            return np.asarray(values)
        distinct, which = np.unique([n, n2], return_inverse=True)
        rows, columns = which.reshape(2, -1)
        to_distinct, mean = ladder.plane.interpolation(distinct), local.at_nodes() - local.K1
        for at in _groups(q):
            rungs, shift = ladder.exactly(q[at[0]])
            exchanged = (u + exchange.K1[q[at[0]]]) * (np.outer(1 + shift, 1 + shift) - 1)
            left = to_distinct @ (rungs + exchanged - mean)
            values[at] += _entries(left, to_distinct, rows[at], columns[at])
        return np.asarray(values)

    def of_reference(self, r: str, points: Points) -> Values:
        """Its Φ. The stored Φ lacks that, and the stored Λ has it and its crossed terms."""
        if (reference := self._record.request.reference) is None:
            return np.zeros(())
        return np.asarray(self.vertices.irreducible[r](points) - reference.gamma(r, points))

    def pair(self, q: Integers, k: Integers, partner: Integers) -> Values:
        """⟨G G⟩/β at one transfer momentum."""
        propagator, momentum = self.propagator, self.whole.momenta.points[:, q] / self.whole.shape
        weights = propagator.mesh.phases(momentum) / propagator.beta
        return np.asarray(
            weights @ (propagator.green_of_sites(k) * propagator.green_of_sites(partner))
        )

    def _plane(self, r: str, m: int, mesh: Mesh) -> tuple[Ladder | None, Exchange]:
        """For m ≥ 0."""
        m = min(m, self.ladders.gamma.farthest)
        return self.ladders.solved(r, m, self.ladders.bubble(CHANNELS[r].direction, m, mesh), mesh)


def _groups(keys: Integers) -> list[Integers]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _entries(left: Values, right: Values, rows: Integers, columns: Integers) -> Values:
    """Of left · rightᵀ, which is built only if that takes less memory."""
    if len(left) * len(right) < len(rows) * left.shape[1]:
        return np.asarray((left @ right.T)[rows, columns])
    return np.asarray((left[rows] * right[columns]).sum(axis=1))
