"""Loops on cones with several orbitals, in which each product is one of matrices between pairs.

The bubble is X[(c, d), (a, b)] = G_ca G_db/β. As the local G is symmetric, that holds for a
particle and a hole and for two particles alike.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from qttparquet._core import Numbers
from qttparquet._domain.axes import OF_OMEGA
from qttparquet._engines.base import Terms
from qttparquet._engines.cones.orbitals import OrbitalEngine, OrbitalTensor
from qttparquet._engines.cones.sums import ConeLeg, sums_on
from qttparquet._engines.cones.tensors import LineTensor
from qttparquet._engines.tensor import StoredTensor, Tensor, narrowed
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.loops.base import Loops
from qttparquet._parquet.loops.cones import ConeLoops, Halves
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Reals, Values


class OrbitalLoops(ConeLoops):
    """Each half of a factor is a matrix from the smaller of its frequencies to the larger."""

    engine: OrbitalEngine

    def __init__(
        self,
        engine: OrbitalEngine,
        propagator: Propagator,
        fitted_green: Values,
        interaction: OrbitalInteraction,
    ) -> None:
        """`fitted_green` has G (n + ½ + c) at the fine nodes, in the basis `one_particle`."""
        Loops.__init__(self, engine, propagator, Precision.unused())
        self._sums, self._components = sums_on(engine.box), engine.components
        self.fitted_green, self._at_nodes = fitted_green, self._sums.at_nodes.bounded(fitted_green)
        unit = interaction.U or 1
        self._bare = {r: self._components.of(interaction.vertex(r)) / unit for r in UP_DOWN}
        self._up_down = np.asarray(sum(x * self._bare[r] for r, x in UP_DOWN.items()))

    def bare_up_down(self) -> StoredTensor:
        return self.engine.vertex(self._up_down, is_pairing=False)

    def with_bubble(self, packed: Values, group: str) -> Halves:
        is_pairing, (first, second) = "s" in group, self._at_nodes
        smaller, larger = self._pair(first, second.conj() if is_pairing else second, is_pairing)
        product = self._components.product
        return (
            product(self.pair_weight * smaller, packed, is_pairing),
            product(packed, self.pair_weight * larger, is_pairing),
        )

    def product(self, low: Halves, high: Halves, group: str) -> Values:
        """Block by block."""
        components, is_pairing = self._components, "s" in group
        halves = [components.to_blocks(x, is_pairing) for x in (*low, *high)]
        products = []
        for block, *own in zip(components.distinct, *halves, strict=True):
            left, right = ((own[i].swapaxes(0, 1).copy(), own[i + 1]) for i in (0, 2))
            numbers, parities = self._numbers(is_pairing), components.parities(block)
            found = self._sums.products.product(left, right, numbers, parities)
            products.append(found.reshape(own[0].shape))
        return components.from_blocks(products, is_pairing)

    def bubble(self) -> LineTensor:
        return self._summed_over_nu(
            self.pair_weight * self._pair(*self._sums.pairs(self.fitted_green))
        )

    def leg(self, name: str, vertex: Terms) -> ConeLeg:
        return self._summed(*self.with_bubble(self.packed({"d": vertex}), "d"))

    def closed_over_omega(
        self, full: Mapping[str, Terms], closing: Mapping[str, Tensor]
    ) -> LineTensor:
        """The bubble stands between the two vertices."""
        product, halves = self._components.product, []
        for r, vertex in full.items():
            smaller, larger = self.with_bubble(self.packed({r: vertex}), r)
            c = narrowed(closing[r], OrbitalTensor).array * self._components.transposition
            halves.append(
                CHANNELS[r].in_sigma / 2 * np.array([product(c, smaller), product(larger, c)])
            )
        return self._with_partner(
            self._sums.over_omega.of_leg(self._summed(*np.sum(halves, axis=0)))
        )

    def _summed(self, smaller: Values, larger: Values) -> ConeLeg:
        """Times i, a component that is odd under the mirror is a function that it conjugates."""
        components, size = self._components, self.engine.box.nodes
        phases = np.where(components.reversal > 0, 1, 1j)
        sums = [
            self._sums.products.sum(
                (phase * sign * smaller[..., i], phase * larger[..., i]), Numbers.conjugated
            )
            for i, (phase, sign) in enumerate(zip(phases, components.transposition, strict=True))
        ]
        return ConeLeg(*(np.transpose(sums) / phases).reshape(2, size, size, -1))

    def bubble_over_omega(self, bubble: Tensor) -> LineTensor:
        values = self._sums.over_omega.of_line(narrowed(bubble, LineTensor))
        return self._over_omega(self._components.product(self._up_down, values))

    def over_nu(self, name: str, leg: ConeLeg) -> LineTensor:
        bubble = self._pair(*self._sums.pairs(self.fitted_green))
        return self._summed_over_nu(
            self._components.product(bubble, self._sums.over_nu.of_leg(leg))
        )

    def _over_omega(self, values: Values) -> LineTensor:
        return self._with_partner(self._components.product(values, self._bare["d"]))

    def _with_partner(self, closed: Values) -> LineTensor:
        """Σ[a, e] = Σ_m L[a, b, e, d] G[b, d], with the pairs reversed where m < 0."""
        components, sums = self._components, self._sums
        closed[:, sums.upper_terms :] *= components.reversal
        lines = sums.over_omega.weights[..., np.newaxis] * sums.partners(self.fitted_green)
        sigma = np.tensordot(lines.swapaxes(1, 2) @ closed, self._closing)
        return self._of_nu(np.tensordot(sigma, components.one_particle, 1))

    def _summed_over_nu(self, values: Values) -> LineTensor:
        """The other half of the terms are their conjugates, with the pairs reversed."""
        half = np.einsum("rt,rtc->rc", self._sums.over_nu.weights, values)
        return self.engine.line(OF_OMEGA, half + self._components.reversal * half.conj())

    def _pair(self, first: Values, second: Values, is_pairing: bool = False) -> Values:
        """The components of the product of two G."""
        products = first[..., np.newaxis] * second[..., np.newaxis, :]
        return np.tensordot(products, self._of_two_lines[is_pairing])

    @cached_property
    def _of_two_lines(self) -> list[Reals]:
        components = self._components
        (a, b), lines, adapted = components.pairs, components.one_particle, components.adapted
        plain = lines[:, np.newaxis, a[:, np.newaxis], a] * lines[:, b[:, np.newaxis], b]
        return [components.of_matrices(adapted.T @ plain @ adapted, x) for x in (False, True)]

    @cached_property
    def _closing(self) -> Reals:
        """From a G and a component of a leg to Σ."""
        return self._of_two_lines[False].transpose(1, 2, 0)
