"""The basis of several orbitals, whose equations are those of matrices between pairs of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._domain.cones import Cones
from qttparquet._domain.space.stars import Stars, one_cell
from qttparquet._dyson.cell_reference import CellReference
from qttparquet._dyson.free_electrons import FreeElectrons, FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine, OrbitalTensor
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import StoredTensor, Tensor, narrowed
from qttparquet._ladders.frequencies import Extent, Frequencies, frequencies_on
from qttparquet._ladders.orbitals.bubbles import MatrixBubbles
from qttparquet._ladders.orbitals.ladders import (
    GROUPS,
    MatrixLadders,
    MatrixZone,
    bare_matrix,
    factors,
    packed,
)
from qttparquet._ladders.orbitals.rest import MatrixRest
from qttparquet._ladders.orbitals.rungs import ImpurityRungs
from qttparquet._parquet.channels import CHANNELS, HOLE, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.orbitals import OrbitalLoops
from qttparquet._parquet.loops.tadpole import Tadpole
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.resummation import resummed
from qttparquet._parquet.sigma_of_stars import SigmaOfStars
from qttparquet._parquet.state import Channels, Draft, State, StateOf
from qttparquet._parquet.symmetries import ConeSymmetries
from qttparquet._parquet.theory import Theory
from qttparquet._step.basis import Basis, Diagrams
from qttparquet._support.types import Integers, Values
from qttparquet._support.workers import Workers

_BEYOND_REACH = 0.3
"""Of `tol`, for U times the norm of what a plane leaves out of its bubble. Only Σ has that at first
order, and there with a G that is as far out."""


@dataclass(eq=False)
class MatrixBasis(Basis[MatrixLadders]):
    free: FreeElectrons
    reference: CellReference | None = None
    zone: MatrixZone | None = None
    """An impurity has one only around a reference, for its χ."""
    engine: OrbitalEngine = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._last: tuple[State, MatrixLadders] | None = None

    @classmethod
    def of(
        cls,
        mean_field: MatrixPropagator,
        impurity: Reference | None,
        cones: Cones,
        extent: Extent,
        tol: float,
        workers: Workers,
    ) -> Self:
        free, engine = mean_field.free, OrbitalEngine(cones, mean_field.free.components)
        reference = CellReference(impurity, free) if impurity else None
        rung: Channels = (
            reference.vertices(engine, workers)
            if reference
            else {
                r: engine.vertex(free.components.of(free.interaction.vertex(r)), channel.is_pairing)
                for r, channel in CHANNELS.items()
            }
        )
        basis = cls(ConeSymmetries(engine), rung, mean_field.with_sigma, workers, free, reference)
        if reference or isinstance(free, FreeLattice):
            basis.zone = basis._zone(
                basis.electrons(basis.first_state()) if reference else mean_field, extent, tol
            )
        return basis

    def first_state(self) -> State:
        """Φ = 0, with no dynamic Σ or with that of the reference."""
        engine, nodes, static = self.engine, self.engine.box.fine_axis.nodes, None
        phi = {r: engine.vertex(np.zeros(()), x.is_pairing) for r, x in CHANNELS.items()}
        sigma = np.zeros((len(nodes), *self.free.energies.shape), complex)
        if self.reference:
            static, dynamic = self.reference.first_sigma(nodes)
            sigma += dynamic[:, np.newaxis]
        return StateOf(phi, self.sigma(sigma), static=static)

    def electrons(self, state: Draft) -> MatrixPropagator:
        """G, by Dyson's equation."""
        found = self._propagator(
            SelfEnergy(self.engine.box, True, state.sigma, static=state.static)
        )
        assert isinstance(found, MatrixPropagator)
        return found

    def lines(self, electrons: MatrixPropagator) -> Callable[[Integers], Values]:
        """G; or around a reference G̃, which in DMFT is G - g."""
        return (
            partial(self.reference.dual_green, electrons)
            if self.reference
            else electrons.green_of_momenta
        )

    def bubbles(
        self, electrons: MatrixPropagator, lines: Callable[[Integers], Values]
    ) -> MatrixBubbles:
        return self._bubbles(electrons.bounded_at_nodes(lines, self.engine.box), self.free.stars)

    def diagrams(
        self, state: State, theory: Theory, thresholds: Thresholds | None = None
    ) -> Diagrams[MatrixLadders]:
        if not isinstance(self.free, FreeLattice):
            return Diagrams(self._local(state, theory)[0], None)
        ladders = self.ladders(state, theory)
        return Diagrams(ladders.local, ladders)

    def ladders(self, state: State, theory: Theory) -> MatrixLadders:
        """Those of DMFT depend on no state."""
        assert self.zone is not None
        if not (self._last and (self._last[0] is state or not theory.is_iterated)):
            self._last = None  # frees their memory first
            local, bounded = self._local(state, theory)
            bubbles = self._bubbles(bounded, self.free.stars)
            self._last = state, MatrixLadders(state.peaks, local, bubbles, self.zone)
        return self._last[1]

    def rest(self, ladders: MatrixLadders, in_sigma: Mapping[str, float]) -> MatrixRest:
        return MatrixRest(ladders, in_sigma)

    def at_nodes(self, local: Tensor) -> Values:
        return np.asarray(local(self.engine.box.fine_axis.nodes[np.newaxis])[:, np.newaxis])

    def with_sigma(
        self, phi: Mapping[str, Tensor], diagrams: Values, local: Equations, old: State
    ) -> Draft:
        """Around a reference those diagrams are Σ̃ without its Hartree diagram."""
        if self.reference is None:
            return StateOf(phi, self.sigma(diagrams))
        assert isinstance(local.loops, OrbitalLoops)
        nodes, tadpole = self.engine.box.fine_axis.nodes, self._tadpole(local.loops.fitted_green)
        static, dynamic = self.reference.next_sigma(nodes, diagrams, tadpole)
        return StateOf(phi, self.sigma(dynamic), static=static)

    def sigma(self, values: Values) -> LineTensor:
        """Σ for a state, from its values with the axes (n, k, a, b)."""
        if not isinstance(self.free, FreeLattice):
            return self.engine.line(OF_NU, values[:, 0])
        return SigmaOfStars(**vars(self.engine.line(OF_NU, values)), stars=self.free.stars)

    @cached_property
    def _tadpole(self) -> Tadpole:
        assert self.reference is not None
        return self.reference.tadpole(narrowed(self.rung["d"], OrbitalTensor), self.engine.box)

    def _local(self, state: State, theory: Theory) -> tuple[Equations, Values]:
        """With the lines at the fine nodes."""
        electrons, free = self.electrons(state), self.free
        bounded = theory.strength * electrons.bounded_at_nodes(
            self.lines(electrons), self.engine.box
        )
        loops = OrbitalLoops(self.engine, electrons, free.local_part(bounded), free.interaction)
        return Equations(loops, self.rung, state.phi, theory), bounded

    def _bubbles(self, bounded: Values, stars: Stars) -> MatrixBubbles:
        root = np.sqrt(self.free.model.beta)
        return MatrixBubbles(bounded / root, stars, self.engine.box, self.free.components)

    def _zone(self, first: MatrixPropagator, extent: Extent, tol: float) -> MatrixZone:
        """The first lines of a run are the least damped, and tell how far each bubble reaches."""
        free, frequencies = self.free, frequencies_on(extent, self.engine.box.fine_axis)
        planes, of_planes = (
            frequencies.grid.planes,
            dict.fromkeys(frequencies.grid.planes, free.stars),
        )
        if isinstance(free, FreeLattice):
            bubbles = self.bubbles(first, self.lines(first))
            allowed = _BEYOND_REACH * tol / (free.interaction.U or 1 / first.largest_green)
            shapes = {m: bubbles.reach(m, allowed) for m in planes[1:]}
            stars = {x: Stars(x, free.operations) for x in {*shapes.values()} - {free.stars.shape}}
            of_planes |= {m: stars[x] for m, x in shapes.items() if x in stars}
        rungs = self._rungs(self.reference, frequencies) if self.reference else None
        return MatrixZone(
            self.engine,
            free.interaction,
            free.stars,
            frequencies,
            of_planes,
            tol,
            self.workers,
            rungs,
        )

    def _rungs(self, reference: CellReference, frequencies: Frequencies) -> ImpurityRungs:
        cones, cell = self.engine.box, one_cell(self.free.count)
        nodes, groups = cones.fine_axis.nodes, [x for some in GROUPS.values() for x in some]
        pi = self._bubbles(
            (reference.dual_fermions(nodes).g.T * (nodes + 0.5 + cones.scale)).T, cell
        )
        return ImpurityRungs(
            {
                x: packed(self.engine, x, [(w, self.rung[r]) for r, w in factors(x).items()])
                for x in groups
            },
            {
                x: bare_matrix(self.free.interaction, self.free.components, factors(x))
                for x in groups
            },
            lambda x, m: pi.on_plane(CHANNELS[x[0]].direction, frequencies.plane(m), cell),
            reference.chi,
        )


def local_chi(state: State, theory: Theory, basis: MatrixBasis) -> dict[str, StoredTensor]:
    """χ_d and χ_m for the `quartets` of orbitals on one site."""
    components, nodes, reference = (
        basis.engine.components,
        basis.engine.box.fine_axis.nodes,
        basis.reference,
    )
    if basis.zone is None:
        local = basis.diagrams(state, theory).local
        tasks = {r: partial(local.susceptibility, r, local.loops.bubble()) for r in UP_DOWN}
        chi = {r: x(nodes[np.newaxis]) for r, (x, _) in basis.workers.run(tasks).items()}
    elif reference and not theory.is_iterated:
        chi = {r: reference.chi(r, nodes) for r in UP_DOWN}
    else:
        ladders = basis.ladders(state, theory)
        planes = basis.zone.on_each_plane(partial(_beyond_bubble, ladders))
        added = np.tensordot(basis.zone.frequencies.across_planes(nodes), [*planes.values()], 1)
        chi = {
            r: (reference.chi(r, nodes) if reference else 0)
            - x
            - ladders.local.loops.bubble()(nodes[np.newaxis])
            for r, x in zip(UP_DOWN, np.moveaxis(added, 1, 0), strict=True)
        }
    return {r: basis.engine.line(OF_OMEGA, x @ components.basis) for r, x in chi.items()}


def _beyond_bubble(ladders: MatrixLadders, m: int) -> Values:
    """The mean of -χ - Π in d and m, less the impurity's -χ. That falls as 1/ω²."""
    bubble, excess = ladders.bubble(HOLE, m), []
    for r in UP_DOWN:
        ladder, u, exchange = ladders.solved(r, bubble)
        of_rung = resummed(ladder.rung.polarisation @ u, ladder.rung.polarisation)
        excess.append(exchange.between_pairs - bubble.total - of_rung)
    return ladders.components.of_matrices(np.tensordot(bubble.stars.weights, excess, (0, 1)), False)
