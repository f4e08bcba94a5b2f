"""Loops as contractions over a box, on trains or on plain grids."""

from collections.abc import Mapping
from functools import partial

from qttparquet._domain.axes import OF_NU, OF_NU_AND_OMEGA
from qttparquet._domain.box import Box
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.base import BoxEngine, Terms
from qttparquet._engines.tensor import Expression, StoredTensor, Tensor, Truncation
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.loops.base import Factors, Loops
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.workers import After, Task

# The index of a propagator: n ↦ n, (n, m) ↦ n, (n, m) ↦ n+m and (n, k, m) ↦ k
_ONLY = ArgumentMap(((1,),), (0,), OF_NU)
_FIRST_OF_TWO = ArgumentMap(((1, 0),), (0,), OF_NU_AND_OMEGA)
_SUM_OF_TWO = ArgumentMap(((1, 1),), (0,), OF_NU_AND_OMEGA)
SECOND_OF_THREE = ArgumentMap(((0, 1, 0),), (0,))
PRODUCT = "nkm,klm->nlm"


class BoxLoops(Loops[Tensor]):
    """No sum runs over a truncated product of two propagators.

    An error ε in its tail would be added 2^R times. With one G in each factor, the error grows as
    ε R + ε² 2^R.
    """

    engine: BoxEngine

    def __init__(
        self, symmetries: Symmetries, propagator: Propagator, precision: Precision
    ) -> None:
        engine, self.symmetries = symmetries.engine, symmetries
        super().__init__(engine, propagator, precision)
        # One more bit, so that a sum of two indices does not wrap.
        sampled = engine.sample(propagator.stored_green, Box(engine.box.R + 1).axes(OF_NU))
        self._green = engine.store(sampled, precision.green("G"))

    def products(self, factors: Mapping[str, Factors]) -> dict[str, Task[Tensor]]:
        tasks: dict[str, Task[Tensor]] = {}
        # The costly channels go first, so that the cheap ones fill the gaps.
        for r in sorted(factors, key="dsmt".index):
            tasks[f"right {r}"] = partial(self.right_factor, r, factors[r].right)
            tasks[f"left {r}"] = partial(self.left_factor, r, factors[r].left)
            tasks[r] = After((f"left {r}", f"right {r}"), partial(self.product, r))
        return tasks

    def left_factor(self, r: str, vertex: Terms) -> StoredTensor:
        """vertex(n, k, m) G(k)"""
        return self.times_green(vertex, SECOND_OF_THREE, self.precision.left_factor(r))

    def right_factor(self, r: str, vertex: Terms) -> Tensor:
        """G(partner of k) vertex(k, n', m)"""
        return self.times_green(vertex, CHANNELS[r].partner, self.precision.right_factor(r))

    def product(self, r: str, left: Tensor, right: Tensor, rest: Terms = ()) -> Tensor:
        """Of two such factors, plus the rest."""
        engine, symmetries = self.engine, self.symmetries
        terms = [(CHANNELS[r].bubble * self.pair_weight, engine.contract(PRODUCT, left, right))]
        total = engine.add([*terms, *rest])
        return symmetries.view(symmetries.store(total, self.precision.phi(r)))

    def times_green(
        self, vertex: Terms, index: ArgumentMap, truncation: Truncation
    ) -> StoredTensor:
        engine, symmetries = self.engine, self.symmetries
        green = symmetries.part(self._green_at(index))
        return symmetries.store(engine.multiply(engine.add(vertex), green), truncation)

    def bubble(self) -> Tensor:
        engine = self.engine
        total = engine.contract("k,km->m", self._green_at(_ONLY), self._green_at(_SUM_OF_TWO))
        return engine.store(engine.add([(self.pair_weight, total)]), self.precision.green("bubble"))

    def leg(self, name: str, vertex: Terms) -> Tensor:
        engine, symmetries, truncation = self.engine, self.symmetries, self.precision.leg(name)
        summand = self.times_green(vertex, SECOND_OF_THREE, self.precision.summand(name))
        total = engine.contract("nkm,km->nm", summand, self._green_at(_SUM_OF_TWO))
        return symmetries.whole(
            symmetries.store(engine.add([(self.pair_weight, total)]), truncation)
        )

    def bubble_over_omega(self, bubble: Tensor) -> Expression:
        return self.engine.contract("m,nm->n", bubble, self._green_at(_SUM_OF_TWO))

    def over_omega(self, leg: Tensor) -> Expression:
        return self.engine.contract("nm,nm->n", leg, self._green_at(_SUM_OF_TWO))

    def over_nu(self, name: str, leg: Tensor) -> Expression:
        engine, truncation = self.engine, self.precision.dressed_leg(name)
        dressed = engine.store(engine.multiply(self._green_at(_FIRST_OF_TWO), leg), truncation)
        return engine.contract("nm,nm->m", dressed, self._green_at(_SUM_OF_TWO))

    def _green_at(self, arguments: ArgumentMap) -> Expression:
        return self.engine.mapped(self._green, arguments)
