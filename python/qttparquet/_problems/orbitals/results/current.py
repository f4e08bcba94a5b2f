"""The response of the current of several orbitals, in Peierls's approximation.

The current is i J, with J[a, b] = t_R[a, b] (R + r_b - r_a) along its direction. Without a centre
of inversion, G J G has a part on each site, which the ladder at rest sees.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._domain.panels import Panels
from qttparquet._domain.space.stars import near_origin, rotated
from qttparquet._dyson.free_electrons import FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._models.lattices import matrices_of
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.theory import Lines, Theory
from qttparquet._problems.orbitals.results.crossed import phi_between
from qttparquet._problems.orbitals.results.response import MatrixResponse
from qttparquet._results.current import Current, Legs
from qttparquet._support.types import Integers, Reals, Values

_ROUND_OFF = 1e-10


class _Ends(NamedTuple):
    rule: Panels
    values: Values
    """With an axis for each direction, and then (a, b, n). The orbital a lies at R, and b at 0."""


class MatrixCurrent(Current[_Ends]):
    def __init__(
        self,
        response: MatrixResponse,
        electrons: MatrixPropagator,
        theory: Theory,
        direction: Reals,
    ) -> None:
        super().__init__(theory, lambda: response.ladders.zone.frequencies.extent, not electrons.U)
        assert isinstance(electrons.free, FreeLattice)
        self._response, self._electrons, self._stars = response, electrons, electrons.free.stars
        lattice = electrons.free.model.lattice
        steps, values = hoppings = matrices_of(lattice)
        places = lattice.positions @ (along := lattice.vectors @ direction)
        lengths = (steps @ along).reshape(-1, 1, 1) + places - places[:, np.newaxis]
        on_zone = hoppings._replace(values=values * lengths).on_zone(lattice.shape)
        self._J = on_zone.reshape(-1, *values.shape[1:])

    def _bubble(self, m: int, rule: Panels) -> float:
        total = 0.0
        for at in np.array_split(np.arange(len(rule.nodes)), 1 + self._J.size // 2**12):
            n = rule.nodes[at]
            both = self._between(*(self._electrons.green_of_momenta(x) for x in (n, n + m)))
            total -= np.tensordot(self._J.conj(), both, 3).real @ rule.weights[at]
        return total / len(self._J)

    def _ends(self, m: int, rule: Panels) -> _Ends:
        shape = self._stars.shape
        both = self._between(self._line("screened", rule.nodes), self._line("leg", rule.nodes + m))
        return _Ends(
            rule, scipy.fft.ifftn(both.reshape(*shape, *both.shape[1:]), axes=range(len(shape)))
        )

    def _direct(self, m: int, ends: _Ends) -> float:
        ladders, local = self._response.ladders, ends.values[(0,) * len(self._stars.shape)]
        local = ladders.components.adapted.T @ local[*ladders.components.pairs]
        if np.abs(local).max() <= _ROUND_OFF * np.abs(ends.values).max():
            return 0
        ladder, _, exchange = ladders.solved("d", ladders.bubble(HOLE, m, ladders.zone.whole))
        plane = ladder.bubble.plane
        a = ends.rule.interpolation(plane.n) @ local.T
        weighted, first = (
            plane.weights[:, np.newaxis] * a,
            ladder.local_T(a[np.newaxis, ..., np.newaxis]),
        )
        scattered = first + ladder.local_T(ladder.Y(first, slice(1)))
        boson = np.tensordot(weighted, ladder.hedin[0])
        return -float(
            (np.tensordot(weighted, scattered[0, ..., 0]) + boson @ exchange.W[0] @ boson).real
        )

    def _crossed(
        self, direction: int, plane: int, legs: Mapping[int, Legs], ends: Mapping[int, _Ends]
    ) -> list[float]:
        ladders, found = self._response.ladders, []
        components, of_planes = ladders.components, ladders.zone.of_planes
        stars = of_planes[max(x for x in of_planes if x <= plane)]
        bubble, (a, b) = ladders.bubble(direction, plane, stars), components.pairs
        solved = {x: ladders.solved(x, bubble) for x in ladders.groups[direction]}
        shares = {r: x for x, r, _ in CHANNELS["d"].crossed}
        for m, (n, n2, weights) in legs.items():
            if direction == HOLE:
                phi = sum(
                    shares[r] * phi_between(x, components, n, n + m) for r, x in solved.items()
                )
            else:  # the singlet and the triplet share a ladder, and differ in their parity
                own, image = (phi_between(solved["st"], components, n, x) for x in (n2, n + m))
                image *= components.parities(slice(None))
                phi = sum(
                    shares[r] / CHANNELS[r].bubble * (own + CHANNELS[r].parity * image) / 2
                    for r in "st"
                )
            of_sites = stars.to_sites(np.moveaxis(np.asarray(phi), 1, -1), components.on_pairs)
            of_sites = of_sites.reshape(-1, *of_sites.shape[-3:])
            of_sites[0, components.same_site] = 0
            rule, values = ends[m]
            near = near_origin(stars.shape, self._stars.shape)
            first = values[near].reshape(-1, *values.shape[-3:]) @ rule.interpolation(n).T
            near = near if direction == HOLE else tuple(-x for x in near)
            second = values[near].reshape(-1, *values.shape[-3:]) @ rule.interpolation(n2).T
            if direction == HOLE:
                products = first[:, a[:, np.newaxis], a] * second[:, b[:, np.newaxis], b]
            else:
                products = first[:, a[:, np.newaxis], b] * second[:, a, b[:, np.newaxis]]
            terms = np.einsum("rpqn,rpqn->n", rotated(components.adapted, of_sites), products)
            found.append(float(terms.real @ weights))
        return found

    def _between(self, left: Values, right: Values) -> Values:
        """left · J · right/β on the whole zone, with the axes (k, a, b, n)."""
        every = np.arange(len(self._J))
        left, right = (self._stars.at(np.moveaxis(x, 0, -1), every) for x in (left, right))
        both = np.einsum("kabn,kbc,kcdn->kadn", left, self._J, right, optimize=True)
        return np.asarray(both / self._electrons.beta)

    def _line(self, name: str, n: Integers) -> Values:
        """From an electron to the vertex or back. That may be the vertex of dual fermions."""
        if self._theory.lines is Lines.DUAL:
            return self._response.to_dual(name, n)
        return self._electrons.green_of_momenta(n)
