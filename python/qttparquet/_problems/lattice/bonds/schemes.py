"""The schemes with form factors."""

from collections.abc import Callable
from functools import cached_property, lru_cache

from qttparquet._problems.lattice.bethe_salpeter.ladders import Ladders
from qttparquet._problems.lattice.bonds.basis import Basis
from qttparquet._problems.lattice.bonds.equations import EquationsOnBonds
from qttparquet._problems.lattice.bonds.ladders import BondLadders
from qttparquet._problems.lattice.bonds.shells import basis_count, bond_cones
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.graded.bubbles import GradedBubbles
from qttparquet._problems.lattice.graded.gamma import GradedGamma
from qttparquet._problems.lattice.reference.equations import EquationsOnReference
from qttparquet._problems.lattice.reference.ladders import LaddersOnReference
from qttparquet._problems.lattice.reference.schemes import ParquetDga
from qttparquet._problems.lattice.schemes import OnCones

_KEPT_PLANES = 128
"""More than have a ladder; each takes a few megabytes."""


class WithBonds(OnCones):
    _bond_ladders_type = BondLadders

    @cached_property
    def _basis(self) -> Callable[[int], Basis]:
        settings, plane = self._request.settings, self._frequencies.plane
        cones, count = bond_cones(settings), basis_count(settings)
        return lru_cache(_KEPT_PLANES)(lambda m: Basis(plane(m), cones, count))

    def _ladders_of(
        self, gamma: GradedGamma, bubbles: GradedBubbles, propagator: LatticePropagator
    ) -> Ladders:
        kind = self._bond_ladders_type
        return kind(gamma, bubbles, propagator, self._tol, self._workers, self._basis)

    def equations(self, ladders: Ladders) -> LatticeEquations:
        return EquationsOnBonds(ladders, self._symmetries, self._workers)


class _BondLaddersOnReference(BondLadders, LaddersOnReference):
    pass


class _BondEquationsOnReference(EquationsOnBonds, EquationsOnReference):
    pass


class DgaWithBonds(ParquetDga, WithBonds):
    _bond_ladders_type, _equations_type = _BondLaddersOnReference, _BondEquationsOnReference
