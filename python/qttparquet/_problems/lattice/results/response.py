"""What depends on a momentum, worked out from the state of a lattice when it is asked for."""

from functools import cached_property, lru_cache

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.space.mesh import Mesh
from qttparquet._models.lattice import whole_mesh
from qttparquet._models.lattices import cell_of
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.state import StateOf
from qttparquet._parquet.symmetries import choose_symmetries
from qttparquet._problems.base import Thresholds
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange, Ladders
from qttparquet._problems.lattice.choice import scheme_for
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.schemes import Scheme, precision_for
from qttparquet._results.record import Record
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers, one_blas_thread

_KEPT_PLANES = 16
"""A plane takes some milliseconds again, and up to some tens of megabytes for each bond."""


class Response:
    def __init__(self, record: Record) -> None:
        propagator, of_equations = record.propagator_of_result, record.propagator
        assert isinstance(propagator, LatticePropagator)
        assert isinstance(of_equations, LatticePropagator)
        self.propagator, self.vertices = propagator, record.vertices
        self.of_equations, self.mesh = of_equations, of_equations.mesh
        """The ladders keep to the Σ of the equations, and to the sites that hold its G."""
        self.whole, self._record = whole_mesh(self.propagator.model), record
        self.has_reference = record.request.reference is not None
        self.cell = cell_of(self.propagator.model.lattice)
        form_factors = len(self.propagator.on_bonds.bonds) if self.propagator.on_bonds else 1
        self.plane = lru_cache(-(-_KEPT_PLANES // form_factors))(self._plane)
        origin = np.zeros((len(OF_VERTEX), 1), np.int64)
        self.is_complex = np.iscomplexobj(self.vertices.reducible["d"](origin))

    @cached_property
    @one_blas_thread()
    def ladders(self) -> Ladders:
        return self.solved_with(Workers())[1]

    def solved_with(self, workers: Workers) -> tuple[Scheme, Ladders]:
        request, threshold = self._record.request, self._record.restart.threshold
        phi, irreducible = self.vertices.reducible, self.vertices.irreducible
        engine = request.settings.new_engine(self.is_complex, has_mirror=True)
        symmetries = choose_symmetries(engine, has_mirror=True, has_pseudospin=False)
        propagator, probes = self.of_equations, probes_on(engine.box)
        monitor = ImpurityMonitor(probes, irreducible, propagator.U, lambda _: 0, workers)
        sizes = monitor.sizes(monitor.read(StateOf(phi, propagator.dynamic_sigma.stored())))
        precision = precision_for(Thresholds(threshold, threshold, sizes), propagator)
        scheme = scheme_for(request)(request, symmetries, irreducible, workers)
        return scheme, scheme.ladders(phi, propagator, precision)

    def chi(self, r: str, m: Integers, q: Integers) -> Values:
        """`q` has a row for each axis."""
        values, q = np.zeros(len(m)), self.whole.momenta.of(*q)
        for transfer in np.unique(np.abs(m)).tolist():
            at = np.abs(m) == transfer
            values[at] = -self.plane(r, transfer, self.whole)[1].screened[q[at]].real
        return values

    def static_chi(self, r: str) -> Reals:
        """At the momenta of the whole mesh."""
        return -self.plane(r, 0, self.whole)[1].screened.real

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

    @one_blas_thread()
    def _plane(self, r: str, m: int, mesh: Mesh) -> tuple[Ladder | None, Exchange]:
        """For m ≥ 0."""
        m = min(m, self.ladders.gamma.farthest)
        return self.ladders.solved(r, m, self.ladders.bubble(CHANNELS[r].direction, m, mesh), mesh)


def groups(keys: Integers) -> list[Integers]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
