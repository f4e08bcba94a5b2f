"""The basis of several orbitals, whose equations are those of matrices between pairs of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._domain.cones import Cones
from qttparquet._domain.space.stars import Stars
from qttparquet._dyson.free_electrons import FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._ladders.frequencies import Extent, frequencies_on
from qttparquet._ladders.orbitals.bubbles import MatrixBubbles
from qttparquet._ladders.orbitals.ladders import MatrixLadders, MatrixZone
from qttparquet._ladders.orbitals.rest import MatrixRest
from qttparquet._parquet.channels import CHANNELS, HOLE, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.orbitals import OrbitalLoops
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.sigma_of_stars import SigmaOfStars
from qttparquet._parquet.state import Draft, State, StateOf
from qttparquet._parquet.symmetries import ConeSymmetries
from qttparquet._parquet.theory import Theory
from qttparquet._step.basis import Basis, Diagrams
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_BEYOND_REACH = 0.3
"""Of `tol`, for U times the norm of what a plane leaves out of its bubble. Only Σ has that at first
order, and there with a G that is as far out."""


@dataclass(eq=False)
class MatrixBasis(Basis[MatrixLadders]):
    zone: MatrixZone | None
    engine: OrbitalEngine = field(init=False)

    @classmethod
    def of(
        cls,
        mean_field: MatrixPropagator,
        cones: Cones,
        extent: Extent,
        tol: float,
        workers: Workers,
    ) -> Self:
        """The G of the mean field is the least damped, and so tells how far each bubble reaches."""
        free, zone = mean_field.free, None
        engine, interaction = OrbitalEngine(cones, free.components), free.interaction
        rung = {
            r: engine.vertex(free.components.of(interaction.vertex(r)), channel.is_pairing)
            for r, channel in CHANNELS.items()
        }
        if isinstance(free, FreeLattice):
            frequencies = frequencies_on(extent, cones.fine_axis)
            bubbles = _bubbles(mean_field, mean_field.bounded_at_nodes(cones), cones)
            allowed = _BEYOND_REACH * tol / (interaction.U or 1 / mean_field.largest_green)
            shapes = {m: bubbles.reach(m, allowed) for m in frequencies.grid.planes[1:]}
            stars = {x: Stars(x, free.operations) for x in {*shapes.values()} - {free.stars.shape}}
            of_planes = {
                m: stars.get(shapes.get(m, ()), free.stars) for m in frequencies.grid.planes
            }
            zone = MatrixZone(engine, interaction, free.stars, frequencies, of_planes, tol, workers)
        return cls(ConeSymmetries(engine), rung, mean_field.with_sigma, workers, zone)

    def electrons(self, state: Draft) -> MatrixPropagator:
        """G, by Dyson's equation."""
        found = self._propagator(SelfEnergy(self.engine.box, True, state.sigma))
        assert isinstance(found, MatrixPropagator)
        return found

    def diagrams(
        self, state: State, theory: Theory, thresholds: Thresholds | None = None
    ) -> Diagrams[MatrixLadders]:
        electrons, cones = self.electrons(state), self.engine.box
        free, bounded = electrons.free, electrons.bounded_at_nodes(cones)
        local_green = np.tensordot(free.weights, bounded, (0, 1))
        fitted = np.tensordot(local_green, free.components.one_particle, ((1, 2), (1, 2)))
        loops = OrbitalLoops(self.engine, electrons, fitted, free.interaction)
        local = Equations(loops, self.rung, state.phi, theory)
        if self.zone is None:
            return Diagrams(local, None)
        bubbles = _bubbles(electrons, bounded, cones)
        return Diagrams(local, MatrixLadders(state.peaks, local, bubbles, self.zone))

    def rest(self, ladders: MatrixLadders, in_sigma: Mapping[str, float]) -> MatrixRest:
        return MatrixRest(ladders, in_sigma)

    def at_nodes(self, local: Tensor) -> Values:
        return np.asarray(local(self.engine.box.fine_axis.nodes[np.newaxis])[:, np.newaxis])

    def with_sigma(
        self, phi: Mapping[str, Tensor], diagrams: Values, local: Equations, old: State
    ) -> Draft:
        return StateOf(phi, self.sigma(diagrams))

    def sigma(self, values: Values) -> LineTensor:
        """Σ for a state, from its values with the axes (n, k, a, b)."""
        if self.zone is None:
            return self.engine.line(OF_NU, values[:, 0])
        return SigmaOfStars(**vars(self.engine.line(OF_NU, values)), stars=self.zone.whole)


def _bubbles(electrons: MatrixPropagator, bounded: Values, cones: Cones) -> MatrixBubbles:
    free = electrons.free
    assert isinstance(free, FreeLattice)
    return MatrixBubbles(bounded / np.sqrt(electrons.beta), free.stars, cones, free.components)


def local_chi(state: State, theory: Theory, basis: MatrixBasis) -> dict[str, StoredTensor]:
    """χ_d and χ_m for the `quartets` of orbitals on one site."""
    (local, ladders), components = basis.diagrams(state, theory), basis.engine.components
    bubble, nodes = local.loops.bubble(), basis.engine.box.fine_axis.nodes
    if ladders is None:
        tasks = {r: partial(local.susceptibility, r, bubble) for r in UP_DOWN}
        chi = {r: x(nodes[np.newaxis]) for r, (x, _) in basis.workers.run(tasks).items()}
    else:
        planes, grid = (
            ladders.zone.on_each_plane(partial(_beyond_bubble, ladders)),
            ladders.zone.frequencies,
        )
        added = np.tensordot(grid.across_planes(nodes), [*planes.values()], 1)
        chi = dict(zip(UP_DOWN, -np.moveaxis(added, 1, 0) - bubble(nodes[np.newaxis]), strict=True))
    return {r: basis.engine.line(OF_OMEGA, x @ components.basis) for r, x in chi.items()}


def _beyond_bubble(ladders: MatrixLadders, m: int) -> Values:
    """The mean of -χ - Π in d and m, which falls as 1/ω²."""
    bubble = ladders.bubble(HOLE, m)
    excess = [ladders.solved(r, bubble).exchange.between_pairs - bubble.total for r in UP_DOWN]
    return ladders.components.of_matrices(np.tensordot(bubble.stars.weights, excess, (0, 1)), False)
