"""What depends on a momentum, worked out from the state of a lattice when it is asked for."""

from functools import cached_property, lru_cache

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.panels import FAR
from qttparquet._dyson.lattice import LatticePropagator
from qttparquet._dyson.lines import Green, of_electrons
from qttparquet._ladders.ladder import Solved
from qttparquet._ladders.ladders import Ladders
from qttparquet._models.lattice import whole_mesh
from qttparquet._models.lattices import cell_of
from qttparquet._parquet.symmetries import choose_symmetries
from qttparquet._parquet.theory import Lines
from qttparquet._problems.lattice.migration import on_cones
from qttparquet._results.record import Record
from qttparquet._step.one_orbital import ScalarBasis
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers, one_blas_thread

_KEPT_PLANES = 16
"""A plane takes some milliseconds again, and up to some tens of megabytes."""


class Response:
    def __init__(self, record: Record) -> None:
        origin = np.zeros((len(OF_VERTEX), 1), np.int64)
        self.is_complex = np.iscomplexobj(record.vertices.reducible["d"](origin))
        self._given, self.theory = record, record.request.theory
        propagator, of_equations = record.propagator_of_result, record.propagator
        assert isinstance(propagator, LatticePropagator)
        assert isinstance(of_equations, LatticePropagator)
        self.propagator, self.of_equations, self.mesh = propagator, of_equations, of_equations.mesh
        """The ladders keep to the Σ of the equations, and to the sites that hold its G."""
        self.whole, self.cell = whole_mesh(propagator.model), cell_of(propagator.model.lattice)
        self.bonds = record.bonds
        self.plane = lru_cache(_KEPT_PLANES)(self._plane)

    @cached_property
    def record(self) -> Record:
        """On cones."""
        given = self._given
        return on_cones(given, self.is_complex) if given.vertices.box.has_edge else given

    @cached_property
    @one_blas_thread()
    def ladders(self) -> Ladders:
        ladders = self.basis(Workers()).diagrams(self.record.state, self.theory, None).ladders
        assert ladders is not None
        return ladders

    @property
    def lines(self) -> Green:
        """The propagator that goes with the vertices: G of the result, or that of dual fermions."""
        is_dual = self.theory.lines is Lines.DUAL
        return self.ladders.bubbles.green if is_dual else of_electrons(self.propagator)

    def basis(self, workers: Workers) -> ScalarBasis:
        request, rung = self.record.request, self.record.vertices.irreducible
        engine = request.settings.new_engine(self.is_complex, has_mirror=True)
        symmetries = choose_symmetries(engine, has_mirror=True, has_pseudospin=False)
        zone = request.system.zone(request, engine, rung, workers)
        return ScalarBasis(
            symmetries, rung, request.system.propagator, workers, request.reference, zone
        )

    def chi(self, r: str, m: Integers, q: Integers) -> Values:
        """`q` has a row for each axis."""
        values, q = np.zeros(len(m)), self.whole.momenta.of(*q)
        for at in groups(np.abs(m)):
            values[at] = -self.screened(r, abs(int(m[at[0]])))[q[at]].real
        return values

    def screened(self, r: str, m: int) -> Values:
        """Π*/(1 - uΠ*) at m ≥ 0 and the momenta of the whole mesh. In d and m it is -χ."""
        return self.plane(r, m).exchange.screened

    def static_chi(self, r: str) -> Reals:
        """χ at ω = 0, at the momenta of the whole mesh."""
        return -self.screened(r, 0).real

    def pair(self, q: Integers, k: Integers, partner: Integers) -> Values:
        """⟨G G⟩/β of the `lines` at one transfer momentum."""
        mesh, momentum = self.propagator.mesh, self.whole.momenta.points[:, q] / self.whole.shape
        first, second = (mesh.to_sites(self.lines.of_momenta(n, mesh)) for n in (k, partner))
        return np.asarray(mesh.phases(momentum) @ (first * second) / self.propagator.beta)

    @one_blas_thread()
    def _plane(self, r: str, m: int) -> Solved:
        """The ladder at m ≥ 0, at the momenta of the whole mesh."""
        return self.ladders.solved(r, min(m, FAR), self.whole)


def groups(keys: Integers) -> list[Integers]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
