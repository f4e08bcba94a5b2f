"""Loops on cones, summed over all frequencies.

The bubble has the kinks of a vertex. Less its decay, which the sums know, it is smooth and bounded,
and so is multiplied into one factor at the nodes.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

from qttparquet._core import Numbers
from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._engines.base import Terms
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.cones.propagators import fit_on
from qttparquet._engines.cones.sums import ConeLeg, sums_on
from qttparquet._engines.cones.tensors import ConeTensor, LineTensor, mirror_image
from qttparquet._engines.tensor import Tensor, narrowed
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.loops.base import Factors, Loops
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Values
from qttparquet._support.workers import After, Task


class ConeLoops(Loops[ConeLeg]):
    engine: ConeEngine

    def __init__(self, engine: ConeEngine, propagator: Propagator, precision: Precision) -> None:
        super().__init__(engine, propagator, precision)
        self._sums, fit = sums_on(engine.box), fit_on(engine.box.fine_axis, engine.box.scale)
        self._green = fit(propagator.stored_green(fit.n))
        first, second = self._sums.at_nodes.bounded(self._green)
        first *= self.pair_weight
        self._bubbles = {False: first * second, True: first * mirror_image(second)}
        """By whether they are of two particles; each for k = n and for k = n'."""

    def products(self, factors: Mapping[str, Factors]) -> dict[str, Task[Tensor]]:
        """Two real channels go through the kernel as one complex one does, and so do s and t."""
        tasks: dict[str, Task[Any]] = {}
        for group in ("d", "m", "st") if self.engine.is_complex else ("dm", "st"):
            if together := {r: factors[r] for r in group if r in factors}:
                product = self._pairing if group == "st" else self._particle_hole
                tasks[f"product {group}"] = partial(product, together)
                tasks |= {r: After((f"product {group}",), itemgetter(r)) for r in together}
        return tasks

    def bubble(self) -> LineTensor:
        return self._over_nu(self.pair_weight)

    def leg(self, name: str, vertex: Terms) -> ConeLeg:
        values = self._sums.products.sum(self._with_bubble([vertex], False), self._numbers(False))
        size = self.engine.box.nodes
        return ConeLeg(*(values if self.engine.is_complex else values.real).reshape(2, size, size))

    def bubble_over_omega(self, bubble: Tensor) -> LineTensor:
        return self._over_omega(self._sums.over_omega.of_line(narrowed(bubble, LineTensor)))

    def over_omega(self, leg: ConeLeg) -> LineTensor:
        return self._over_omega(self._sums.over_omega.of_leg(leg))

    def over_nu(self, name: str, leg: ConeLeg) -> LineTensor:
        return self._over_nu(self._sums.over_nu.of_leg(leg))

    def _over_omega(self, values: Values) -> LineTensor:
        terms = self._sums.over_omega.weights * values * self._sums.partners(self._green)
        return self.engine.line(OF_NU, terms.sum(axis=1))

    def _over_nu(self, values: Values | float) -> LineTensor:
        first, second = self._sums.pairs(self._green)
        terms = self._sums.over_nu.weights * values * first * second
        return self.engine.line(OF_OMEGA, 2 * terms.real.sum(axis=1))

    def _particle_hole(self, factors: Mapping[str, Factors]) -> dict[str, ConeTensor]:
        values = self._product([_scaled(r, x) for r, x in factors.items()], is_pairing=False)
        parts = [values] if self.engine.is_complex else [values.real, values.imag]
        vertices = (self.engine.vertex(x, is_pairing=False).symmetrised(0) for x in parts)
        return dict(zip(factors, vertices, strict=False))

    def _pairing(self, factors: Mapping[str, Factors]) -> dict[str, ConeTensor]:
        """The singlet is even in each frequency and the triplet odd, so their sums do not mix."""
        singlet, triplet = (_scaled(r, factors[r]) for r in "st")
        both = Factors([*singlet.left, *triplet.left], [*singlet.right, *triplet.right])
        total = self.engine.vertex(self._product([both], is_pairing=True), is_pairing=True)
        return {r: total.symmetrised(CHANNELS[r].parity) for r in factors}

    def _product(self, factors: Sequence[Factors], is_pairing: bool) -> Values:
        """The kernel gives one half, |ν| ≤ |ν'| about the centre, and symmetry the other.

        Short of a solution the halves of Γ X F differ, and that with the low frequency on F
        converges in fewer cycles. So the transpose is taken.
        """
        first = _side_by_side([self._array(x.right) for x in factors])
        second = self._with_bubble([x.left for x in factors], is_pairing)
        values = self._sums.products.product((first, first), second, self._numbers(is_pairing))
        return values.reshape(first.shape)

    def _with_bubble(self, vertices: Sequence[Terms], is_pairing: bool) -> tuple[Values, Values]:
        arrays = [self._array(vertex) for vertex in vertices]
        smaller, larger = (
            _side_by_side([X * x for x in arrays]) for X in self._bubbles[is_pairing]
        )
        return smaller, larger

    def _array(self, vertex: Terms) -> Values:
        return narrowed(self.engine.add(vertex), ConeTensor).array

    def _numbers(self, is_pairing: bool) -> Numbers:
        if not self.engine.is_complex:
            return Numbers.two_reals
        return Numbers.even if is_pairing else Numbers.conjugated


def _scaled(r: str, factors: Factors) -> Factors:
    """With the factor that the bubble has in that channel."""
    return factors._replace(right=[(CHANNELS[r].bubble * w, x) for w, x in factors.right])


def _side_by_side(arrays: Sequence[Values]) -> Values:
    """One complex array, or one or two real ones as the parts of one."""
    packed = arrays[0].astype(complex, copy=False)
    if len(arrays) > 1:
        packed.imag = arrays[1]
    return packed
