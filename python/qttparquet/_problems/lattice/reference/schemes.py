"""The parquet and the ladder form of the dynamical vertex approximation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qttparquet._domain.axes import OF_NU
from qttparquet._engines.tensor import Tensor
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import LEAST_DENSITY, varied
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.state import Channels, empty_state
from qttparquet._parquet.symmetries import in_notation
from qttparquet._problems.lattice.bethe_salpeter.ladders import Ladders
from qttparquet._problems.lattice.cones.equations import sigma_at
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._problems.lattice.graded.gamma import GradedGamma
from qttparquet._problems.lattice.reference.equations import EquationsOnReference
from qttparquet._problems.lattice.reference.gamma import GammaOnReference
from qttparquet._problems.lattice.reference.ladders import LaddersOnReference, MoriyaLadders
from qttparquet._problems.lattice.reference.rungs import Rungs
from qttparquet._problems.lattice.schemes import LocalPropagator, OnCones
from qttparquet._support.types import Integers, Values

_LOG_MARGIN = -4.0
"""Stands for that of the ladder, which sets how finely its static plane is solved."""


class ParquetDga(OnCones):
    _ladders_type: type[Ladders] = LaddersOnReference
    _equations_type = EquationsOnReference
    _impurity: tuple[ConeLoops, Values] | None = None

    @property
    def _reference(self) -> Reference:
        assert self._request.reference is not None
        return self._request.reference

    @cached_property
    def _rungs(self) -> Rungs:
        return Rungs(self._reference, self._irreducible, self._frequencies)

    def first_sigma(self, n: Integers) -> Values:
        return self._reference.propagator.dynamic_sigma(n)

    def equations(self, ladders: Ladders) -> LatticeEquations:
        if self._impurity is None:
            assert isinstance(ladders.gamma, GammaOnReference)
            propagator, n = self._reference.propagator, Fields.nodes(self.box.axes(OF_NU))
            local = LocalPropagator(propagator, propagator.green, self._engine.is_complex)
            loops = ConeLoops(self._engine, local, ladders.gamma.loops.precision)
            alone = Equations(loops, self._irreducible, empty_state(self._engine).phi)
            self._impurity = loops, self.first_sigma(n) - sigma_at(n, alone)
        return self._equations_type(ladders, self._symmetries, self._workers, *self._impurity)

    def _gamma(
        self, phi: Channels, local: Propagator, precision: Precision, frequencies: Frequencies
    ) -> GradedGamma:
        rung = Equations(ConeLoops(self._engine, local, precision), self._irreducible, phi)
        return GammaOnReference(rung, frequencies, self._channels, self._rungs)


class NoStep(EquationsOnReference):
    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        return dict(self._gamma.local.phi), self._old


class Isolated(ParquetDga):
    """Without hopping X = π, and Φ̃ = 0 solves the equations. A cycle would only magnify its own
    round-off by f², which is 1e14 for a cold atom.
    """

    _equations_type = NoStep


class _OneStep(EquationsOnReference):
    """The pairing channels stay the impurity's, and nothing depends on the state."""

    _found: tuple[dict[str, Tensor], Fields] | None = None

    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        self._found = self._found or super().next_state()
        return self._found

    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        return {**self._gamma.local.phi, **super()._reducible(rest)}


class LadderDga(ParquetDga):
    """The ladders of d and m, with Ĩ = 0 and with DMFT's G, at the density of the result."""

    _ladders_type: type[Ladders] = MoriyaLadders
    _equations_type: type[EquationsOnReference] = _OneStep
    _ladders: Ladders | None = None
    _equations: LatticeEquations | None = None

    @property
    def _channels(self) -> str:
        return "dm"

    def ladders(
        self, phi: Channels, propagator: LatticePropagator, precision: Precision
    ) -> Ladders:
        if self._ladders is None:
            fields = propagator.fields
            assert fields is not None
            sigma = np.outer(
                np.eye(len(fields.mesh), 1), self.first_sigma(fields.nodes(fields.axes))
            )
            first = replace(fields, sigma=sigma, log_margins=np.full(len(CHANNELS), _LOG_MARGIN))
            model, box = self._at_one_density(propagator), propagator.box
            frozen = LatticePropagator(model, SelfEnergy(box, True, first), fields.mesh)
            zero = {r: in_notation(r, x) for r, x in empty_state(self._engine).phi.items()}
            self._ladders = super().ladders(zero, frozen, precision)
        return self._ladders

    def equations(self, ladders: Ladders) -> LatticeEquations:
        self._equations = self._equations or super().equations(ladders)
        return self._equations

    def _at_one_density(self, propagator: LatticePropagator) -> HubbardModel:
        """At a fixed level that is the impurity's, unless the band is too empty or full to tell."""
        model, density = propagator.model, self._reference.propagator.density
        is_of_format_3 = propagator.fields and propagator.fields.hartree_density is not None
        is_known = model.density is not None or is_half_filled(model) or is_of_format_3
        if is_known or min(density, 2 - density) < LEAST_DENSITY:
            return model
        return varied(model, level=None, density=density)
