"""Loops on cones, summed over all frequencies.

The bubble has the kinks of a vertex. Less its decay, which the sums know, it is smooth and bounded,
and so is multiplied into one factor at the nodes.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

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

Halves: TypeAlias = tuple[Values, Values]
"""Of a factor: where the frequency of the sum is the smaller of its two, and the larger."""


class ConeLoops(Loops[ConeLeg]):
    engine: ConeEngine

    def __init__(self, engine: ConeEngine, propagator: Propagator, precision: Precision) -> None:
        super().__init__(engine, propagator, precision)
        self._sums, fit = sums_on(engine.box), fit_on(engine.box.fine_axis, engine.box.scale)
        self.fitted_green = fit(propagator.stored_green(fit.n))
        first, second = self._sums.at_nodes.bounded(self.fitted_green)
        first *= self.pair_weight
        self._bubbles = {False: first * second, True: first * mirror_image(second)}
        """By whether they are of two particles; each for k = n and for k = n'."""

    def products(self, factors: Mapping[str, Factors]) -> dict[str, Task[Tensor]]:
        """The kernel gives one half, |ν| ≤ |ν'| about the centre, and symmetry the other.

        Short of a solution the halves of Γ X F differ, and that with the low frequency on F
        converges in fewer cycles. So the transpose is taken.
        """

        def product(group: str) -> Values:
            left = self.packed({r: factors[r].left for r in group})
            right = self.packed({r: with_factor(r, factors[r].right) for r in group})
            return self.product((right, right), self.with_bubble(left, group), group)

        return self.in_groups(factors, product)

    def in_groups(
        self, channels: Collection[str], compute: Callable[[str], Values]
    ) -> dict[str, Task[Tensor]]:
        """A task for each channel, from a function that gives the packed array of several."""
        tasks: dict[str, Task[Any]] = {}
        for group in ("d", "m", "st") if self.engine.is_complex else ("dm", "st"):
            if together := "".join(r for r in group if r in channels):
                tasks[name := f"product {group}"] = partial(compute, together)
                tasks |= {r: After((name,), partial(self._unpacked, r, together)) for r in together}
        return tasks

    def packed(self, vertices: Mapping[str, Terms]) -> Values:
        """Two real channels go through the kernel as the parts of a complex one.

        The singlet is even in each frequency and the triplet odd, so that they may be added.
        """
        first, *others = (narrowed(self.engine.add(x), ConeTensor).array for x in vertices.values())
        return np.asarray(first + (1 if "s" in vertices else 1j) * sum(others), complex)

    def with_bubble(self, packed: Values, group: str) -> Halves:
        smaller, larger = self._bubbles["s" in group]
        return smaller * packed, larger * packed

    def product(self, low: Halves, high: Halves, group: str) -> Values:
        """Σ_k low(ν, k) high(ν', k) for |ν| ≤ |ν'|. One of the two must have the bubble."""
        values = self._sums.products.product(low, high, self._numbers("s" in group), [1])
        return values.reshape(low[0].shape)

    def bubble(self) -> LineTensor:
        return self._over_nu(self.pair_weight)

    def leg(self, name: str, vertex: Terms) -> ConeLeg:
        halves = self.with_bubble(self.packed({"d": vertex}), "d")
        values = self._sums.products.sum(halves, self._numbers(False))
        size = self.engine.box.nodes
        return ConeLeg(*(values if self.engine.is_complex else values.real).reshape(2, size, size))

    def bubble_over_omega(self, bubble: Tensor) -> LineTensor:
        return self._over_omega(self._sums.over_omega.of_line(narrowed(bubble, LineTensor)))

    def over_omega(self, leg: ConeLeg) -> LineTensor:
        return self._over_omega(self._sums.over_omega.of_leg(leg))

    def closed_over_omega(
        self, full: Mapping[str, Terms], closing: Mapping[str, Tensor]
    ) -> LineTensor:
        """`over_omega` of the leg of [F·c], for a closing vertex that depends on frequencies."""
        return self.over_omega(self.leg("sigma", [(1, closed(self.engine, full, closing))]))

    def over_nu(self, name: str, leg: ConeLeg) -> LineTensor:
        return self._over_nu(self._sums.over_nu.of_leg(leg))

    def _over_omega(self, values: Values) -> LineTensor:
        terms = self._sums.over_omega.weights * values * self._sums.partners(self.fitted_green)
        return self._of_nu(terms.sum(axis=1))

    def _of_nu(self, values: Values) -> LineTensor:
        """No rule reaches from ω = 0 to an infinite ν, so the last finite node gives the tail."""
        line = self.engine.line(OF_NU, values)
        line.bounded[-1] = line.bounded[-2]
        return line

    def _over_nu(self, values: Values | float) -> LineTensor:
        first, second = self._sums.pairs(self.fitted_green)
        terms = self._sums.over_nu.weights * values * first * second
        return self.engine.line(OF_OMEGA, 2 * terms.real.sum(axis=1))

    def _unpacked(self, r: str, group: str, values: Values) -> ConeTensor:
        channel = CHANNELS[r]
        own = values.imag if group == "dm" and r == "m" else values
        return self.engine.vertex(own, channel.is_pairing).symmetrised(channel.parity)

    def _numbers(self, is_pairing: bool) -> Numbers:
        if not self.engine.is_complex:
            return Numbers.two_reals
        return Numbers.even if is_pairing else Numbers.conjugated


def with_factor(r: str, vertex: Terms) -> Terms:
    """Times the factor that the bubble has in that channel."""
    return [(CHANNELS[r].bubble * weight, x) for weight, x in vertex]


def closed(
    engine: ConeEngine, vertex: Mapping[str, Terms], closing: Mapping[str, Tensor]
) -> ConeTensor:
    """[F·c] = ¼ F_d c_d + ¾ F_m c_m: the sum over the spins where a vertex c closes Σ."""
    products = (
        CHANNELS[r].in_sigma
        * narrowed(engine.add(x), ConeTensor).array
        * narrowed(closing[r], ConeTensor).array
        for r, x in vertex.items()
    )
    return engine.vertex(np.asarray(sum(products)) / 2, is_pairing=False)
