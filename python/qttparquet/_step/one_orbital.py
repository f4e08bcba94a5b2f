"""The basis of one orbital, whose equations are those of numbers and so are the fastest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._dyson.dual import DualFermions
from qttparquet._dyson.lattice import LatticePropagator, of_dmft
from qttparquet._dyson.lines import of_dual_fermions, of_electrons
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._ladders.bubbles import Bubbles
from qttparquet._ladders.ladders import Ladders
from qttparquet._ladders.rest import Rest
from qttparquet._ladders.zone import Zone
from qttparquet._parquet.equations import Equations, Subtracted
from qttparquet._parquet.loops.base import Loops
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.loops.tadpole import Tadpole
from qttparquet._parquet.precision import Precision, Thresholds
from qttparquet._parquet.propagator import GivenLines, Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.state import Channels, Draft, State, StateOf, empty_state
from qttparquet._parquet.stiffness import DampedLoops
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.theory import Closing, Lines, Theory
from qttparquet._step.basis import Basis, Diagrams
from qttparquet._support.types import Integers, Values


@dataclass(eq=False)
class ScalarBasis(Basis[Ladders]):
    impurity: Reference | None = None
    zone: Zone | None = None
    damping: Channels = field(default_factory=dict)
    """For the stiff modes of a box."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fixed: Diagrams[Ladders] | None = None

    def electrons(self, state: Draft, theory: Theory, symmetrise: bool = False) -> Propagator:
        """G, by Dyson's equation."""
        impurity = self.impurity.propagator if self.impurity else None
        filling = None
        if impurity and theory.closing is Closing.NONE:
            filling = impurity.density, impurity.level
        is_complex = self.engine.is_complex or self.zone is not None
        box, density = self.engine.box, state.hartree_density
        return self._propagator(
            SelfEnergy(box, is_complex, state.sigma, symmetrise, density, filling)
        )

    def diagrams(
        self, state: State, theory: Theory, thresholds: Thresholds | None
    ) -> Diagrams[Ladders]:
        if self._fixed:
            return self._fixed
        electrons, bubbles = self.electrons(state, theory), None
        if theory.lines is Lines.DMFT:
            electrons, state = self._of_dmft(electrons), replace(state, phi=self.no_phi)
        lines = electrons
        if self.zone:
            bubbles = self._bubbles(electrons, theory, self.zone)
            lines = GivenLines(electrons, bubbles.local_green, self.engine.is_complex)
        elif theory.lines is Lines.DUAL:
            lines = GivenLines(
                electrons, partial(self._dual_green, electrons, theory), self.engine.is_complex
            )
        subtracted = self._subtracted if theory.subtracts_impurity else None
        loops = self.loops(lines, state, thresholds)
        found: Diagrams[Ladders] = Diagrams(
            Equations(loops, self.rung, state.phi, theory, subtracted), None
        )
        if self.zone and bubbles:
            ladders = Ladders(state, found.local, bubbles, self.zone, self.channels(theory))
            found = found._replace(ladders=ladders)
        self._fixed = found if theory.lines is Lines.DMFT else None
        return found

    def rest(self, ladders: Ladders, in_sigma: Mapping[str, float]) -> Rest:
        return Rest(ladders, in_sigma)

    def with_sigma(
        self, phi: Mapping[str, Tensor], diagrams: Values, local: Equations, old: State
    ) -> Draft:
        """Around an impurity those diagrams are Σ - σ, or Σ̃ without its Hartree diagram."""
        if self.impurity is None:
            return StateOf(phi, self.sigma(diagrams, old.sigma))
        impurity, n = self.impurity.propagator, self.nodes_of_sigma
        if local.theory.lines is not Lines.DUAL:
            return StateOf(phi, self.sigma(impurity.dynamic_sigma(n) + diagrams, old.sigma))
        assert isinstance(local.loops, ConeLoops)
        limit, rest = self.tadpole(local.loops.fitted_green / impurity.beta)
        static = float(limit) * self.engine.is_complex  # particle-hole symmetry leaves none
        tadpole = static + self.at_nodes(self._cones.line(OF_NU, rest))
        added = self.dual_fermions(n).added_sigma(diagrams + tadpole)
        sigma = self.sigma(impurity.dynamic_sigma(n) + added - static, old.sigma)
        return StateOf(phi, sigma, impurity.density + 2 * static / (impurity.U or 1))

    def loops(self, lines: Propagator, state: State, thresholds: Thresholds | None) -> Loops[Any]:
        if isinstance(self.engine, ConeEngine):
            return ConeLoops(self.engine, lines, Precision.unused())
        assert thresholds is not None
        precision = Precision(*thresholds, lines.largest_green, lines.beta)
        return DampedLoops(self.symmetries, lines, precision, self.damping, state.phi)

    def dual_fermions(self, n: Integers) -> DualFermions:
        assert self.impurity is not None
        return DualFermions.of(self.impurity.propagator, n)

    @cached_property
    def no_phi(self) -> Channels:
        """Φ = 0 on cones."""
        return {r: in_notation(r, x) for r, x in empty_state(self.engine).phi.items()}

    @cached_property
    def tadpole(self) -> Tadpole:
        return Tadpole(self.rung["d"], self._cones.box)

    @property
    def nodes_of_sigma(self) -> Integers:
        """The indices n ≥ 0 at which cones or a lattice keep Σ."""
        return (
            self.zone.frequencies.nodes_of_sigma if self.zone else self._cones.box.fine_axis.nodes
        )

    def at_nodes(self, local: Tensor) -> Values:
        return np.asarray(
            (1 if self.engine.is_complex else 1j) * local(self.nodes_of_sigma[np.newaxis])
        )

    def sigma(self, of_momenta: Values, like: Tensor) -> StoredTensor:
        """Σ for a state, from its values at the nodes and at the momenta of another one."""
        if isinstance(like, SigmaOnSites):
            return replace(like, values=like.mesh.to_sites(of_momenta))
        return self._cones.line(OF_NU, of_momenta if self.engine.is_complex else of_momenta.imag)

    @cached_property
    def _subtracted(self) -> Subtracted:
        assert self.impurity is not None
        g = self.impurity.propagator
        lines = GivenLines(g, g.green, self.engine.is_complex)
        loops = ConeLoops(self._cones, lines, Precision.unused())
        return Subtracted(loops, Equations(loops, self.rung, self.no_phi).schwinger_dyson())

    def _dual_green(self, electrons: Propagator, theory: Theory, n: Integers) -> Values:
        return theory.strength * self.dual_fermions(n).green(electrons.green(n), electrons.sigma(n))

    def _of_dmft(self, electrons: Propagator) -> LatticePropagator:
        assert self.impurity is not None
        assert isinstance(electrons, LatticePropagator)
        return of_dmft(electrons, self.impurity.propagator)

    def _bubbles(self, electrons: Propagator, theory: Theory, zone: Zone) -> Bubbles:
        assert isinstance(electrons, LatticePropagator)
        green = of_electrons(electrons)
        if self.impurity and theory.lines is Lines.DUAL:
            green = of_dual_fermions(electrons, self.impurity.propagator, theory.strength)
        reach = zone.frequencies.extent.reach
        return Bubbles(green, electrons, self.engine.is_complex, zone.tol, reach)

    @property
    def _cones(self) -> ConeEngine:
        assert isinstance(self.engine, ConeEngine)
        return self.engine
