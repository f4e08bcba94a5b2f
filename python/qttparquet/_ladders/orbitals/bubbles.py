"""Products of two matrices G, which on a lattice are local in real space.

    X(Q; n)[(c, d), (a, b)] = (1/β) Σ_R exp(-iQR) G_ca(R, n) G_db(R, partner)

That is the bubble at the transfer q = -Q, for a particle and a hole and for two particles alike.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._domain.cones import Cones
from qttparquet._domain.panels import FAR, Panels
from qttparquet._domain.space.stars import Stars, near_origin, rotated
from qttparquet._ladders.frequencies import Plane
from qttparquet._parquet.channels import HOLE
from qttparquet._support.types import Integers, Reals, Values

_AT_ONCE = 2**21
"""Entries on the whole lattice, which bounds the memory."""


class Bubble(NamedTuple):
    """Between the combinations of pairs, which are the last two axes of each array."""

    stars: Stars
    plane: Plane
    local: Values
    """X₀(n), which has both lines on one site."""
    rest: Values
    """X(Q; n) - X₀(n)"""
    total: Values
    """Π(Q), the sum over all n."""
    local_total: Values


class MatrixBubbles:
    def __init__(self, bounded: Values, stars: Stars, cones: Cones, components: Components) -> None:
        """`bounded` has G (n + ½ + c)/√β at the fine nodes, with the axes (n, k, a, b)."""
        self.stars, self.cones, self.components = stars, cones, components
        self._of_sites: Reals = stars.to_sites(np.moveaxis(bounded, 0, -1)).view(np.float64)
        """Its Re and Im at each node are the last axis."""

    def lines(self, n: Integers, shape: tuple[int, ...]) -> Values:
        """G/√β on the sites of a lattice of that shape, with the axes (R, a, b, n)."""
        reals, weights = self._near(shape), _weights(self.cones, n).view(np.float64)
        values = (reals.reshape(-1, len(weights)) @ weights).view(complex)
        return np.asarray(values.reshape(*reals.shape[:-1], -1))

    def on_plane(self, direction: int, plane: Plane, stars: Stars) -> Bubble:
        components, (pairs, adapted) = (
            self.components,
            (self.components.pairs, self.components.adapted),
        )
        same_site = components.same_site
        upper = self.between(pairs, pairs, direction, plane.m, plane.upper, stars)
        local = self._at_origin(direction, plane) * same_site[..., np.newaxis]
        total, local_total = self.total(pairs, direction, plane.m, stars)
        local, local_total = (
            rotated(adapted.T, x[np.newaxis])[0] for x in (local, local_total * same_site)
        )
        upper = rotated(adapted.T, upper)
        image = stars.opposite(upper, components.on_pairs).conj() if direction == HOLE else upper
        parities = components.parities(slice(None))
        signs = np.outer(parities, parities)[..., np.newaxis]
        whole = np.concatenate([signs * image[..., : -1 - len(plane.n) // 2 : -1], upper], axis=-1)
        rest = np.ascontiguousarray(np.moveaxis(whole - local, -1, 1))
        return Bubble(
            stars, plane, np.moveaxis(local, -1, 0), rest, rotated(adapted.T, total), local_total
        )

    def between(
        self, rows: Integers, columns: Integers, direction: int, m: int, n: Integers, stars: Stars
    ) -> Values:
        """X between any plain pairs, with the axes (Q, row, column, n)."""
        first, second = (self.lines(x, stars.shape) for x in (n, partners(direction, m, n)))
        count = 1 + len(first) * rows.shape[1] * columns.shape[1] * len(n) // _AT_ONCE
        found = []
        for some in np.array_split(np.arange(len(n)), min(count, len(n))):
            part = slice(some[0], some[-1] + 1)
            products = first[:, rows[0, :, np.newaxis], columns[0], part]
            products *= second[:, rows[1, :, np.newaxis], columns[1], part]
            found.append(
                stars.on_zone(products.reshape(*stars.shape, *products.shape[1:]))[stars.positions]
            )
        return np.concatenate(found, axis=-1)

    def total(self, pairs: Integers, direction: int, m: int, stars: Stars) -> tuple[Values, Values]:
        """Π between plain pairs at each momentum, and at R = 0."""
        reals, (a, b) = self._near(stars.shape), pairs
        count = reals.shape[1]
        lines, sums = reals.reshape(len(reals), count**2, -1), _sums(self.cones, direction, m)
        halves = [lines @ x @ lines.swapaxes(1, 2) for x in (sums.real.copy(), sums.imag.copy())]
        first, second = (x[:, np.newaxis] * count + x for x in (a, b))
        of_sites = halves[0][:, first, second] + 1j * halves[1][:, first, second]
        on_zone = stars.on_zone(of_sites.reshape(*stars.shape, *of_sites.shape[1:]))
        return on_zone[stars.positions], of_sites[0]

    def reach(self, m: int, allowed: float) -> tuple[int, ...]:
        """The smallest odd lattice beyond which Π of this ω has no larger norm than that."""
        sizes = np.linalg.norm(self._of_sites.view(complex), axis=(-3, -2))
        squares = (sizes @ _sums_of_moduli(self.cones, m) * sizes).sum(axis=-1) ** 2
        shape = []
        for axis, size in enumerate(self.stars.shape):
            layers = np.moveaxis(squares, axis, 0).reshape(size, -1).sum(axis=1)
            by_distance = np.bincount(np.minimum(np.arange(size), size - np.arange(size)), layers)
            beyond = by_distance[::-1].cumsum()[::-1]
            shape.append(max(2 * int((beyond > allowed**2).sum()) - 1, 3))
        is_mixed = np.any([x.matrix for x in self.stars.operations], axis=0)
        return tuple(np.minimum((is_mixed * shape).max(axis=1), self.stars.shape).tolist())

    def _at_origin(self, direction: int, plane: Plane) -> Values:
        one, (a, b) = (1,) * len(self.stars.shape), self.components.pairs
        first, second = (
            self.lines(x, one)[0] for x in (plane.n, partners(direction, plane.m, plane.n))
        )
        return np.asarray(first[np.ix_(a, a)] * second[np.ix_(b, b)])

    def _near(self, shape: tuple[int, ...]) -> Reals:
        whole = self._of_sites
        near = whole if shape == self.stars.shape else whole[near_origin(shape, self.stars.shape)]
        return near.reshape(-1, *whole.shape[-3:])


def partners(direction: int, m: int, n: Integers) -> Integers:
    """The indices of the second line."""
    return n + m if direction == HOLE else -n - m - 1


def _weights(cones: Cones, n: Integers) -> Values:
    """From Re and Im of the bounded G at each fine node to G at any indices."""
    upper = np.where(n < 0, -1 - n, n)
    weights = cones.fine_axis.weights(upper).T / (upper + 0.5 + cones.scale)
    both = np.stack([weights, 1j * np.sign(n + 0.5) * weights], axis=1)
    return np.ascontiguousarray(both.reshape(-1, len(n)))


@lru_cache(maxsize=512)
def _sums(cones: Cones, direction: int, m: int) -> Values:
    """The bilinear form in those that gives Σ_n G(n) G(partner)."""
    rule = Panels(-m - FAR, FAR, (0, -m))
    first, second = (_weights(cones, n) for n in (rule.nodes, partners(direction, m, rule.nodes)))
    return np.asarray(first * rule.weights @ second.T)


def _sums_of_moduli(cones: Cones, m: int) -> Reals:
    return np.asarray(_sums(cones, HOLE, m)[::2, ::2].real)
