"""The few functions of ν in which the bonds are solved on one plane of ω.

What the bonds add is small, and so needs fewer numbers than the on-site ladder has nodes. Between
its kinks it is a sum of poles, whose leading singular vectors are the basis p_i. A vertex is
Σ p_i(ν) D_ij p_j(ν'), with the D that comes nearest under the weight of a bubble.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.space.bonds import Bonds
from qttparquet._ladders.frequencies import Frequencies, Plane
from qttparquet._ladders.gamma import SingleBoson
from qttparquet._ladders.row_sums import from_kink, gap_rule
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.quartets import Quartets
from qttparquet._support.types import Integers, Reals, Values

_POLES, _NEAREST_POLE, _FARTHEST_OVER_SCALE = 48, 0.3, 3
"""They lie evenly on a log scale behind a kink. Farther ones would spoil the limit at large ν."""
_KEPT_PLANES = 128
"""More than have a ladder; each takes a few megabytes."""


class Functions:
    """The p_i of one plane. The last is the constant, which only the bare interaction has."""

    def __init__(self, plane: Plane, cones: Cones, count: int) -> None:
        """With `count` functions on each side of the kinks, and at most as many between them."""
        self.plane, self.cones = plane, cones
        n, m, scale = plane.n, plane.m, cones.scale
        weight = 1 / ((np.abs(n + 0.5) + scale) * (np.abs(n + m + 0.5) + scale))
        poles = np.geomspace(_NEAREST_POLE, _FARTHEST_OVER_SCALE * scale, _POLES)

        def leading(family: Reals, most: int) -> Reals:
            weighted = np.sqrt(weight * plane.spacings)[:, np.newaxis] * family
            norms = np.linalg.norm(weighted, axis=0)
            _, sizes, mixtures = np.linalg.svd(weighted / norms, full_matrices=False)
            return np.asarray(family / norms @ mixtures[:most].T / sizes[:most])

        is_inner = (n < 0) & (n >= -m)
        behind = 1 / (np.where(n < 0, -1 - n, n)[:, np.newaxis] + poles)
        outer = leading((n >= 0)[:, np.newaxis] * behind, count)
        inner = [
            leading(is_inner[:, np.newaxis] * (behind + sign * behind[::-1]), most)
            for sign in (1, -1)
            if (most := min(count // 2, (is_inner.sum() + (sign > 0)) // 2))
        ]
        functions = np.hstack([outer, outer[::-1], *inner])
        duals = weight[:, np.newaxis] * functions
        for block in np.split(duals, [count, 2 * count], axis=1):
            own = block / weight[:, np.newaxis]
            block[:] = block @ np.linalg.inv(own.T @ plane.overlaps @ block)
        self.values = np.column_stack([functions, np.ones(len(n))])
        """The functions at the nodes of the plane."""
        self.duals = np.column_stack([duals, np.zeros(len(n))])
        self.projector = self.duals.T @ plane.overlaps
        """From the values of a smooth function at those nodes to its coefficients."""
        self._mirror = self.projector[:, ::-1] @ self.values

    def __len__(self) -> int:
        return len(self.projector)

    def at(self, n: Integers) -> Reals:
        """The functions at any indices."""
        return np.asarray(self.plane.grid.shares(n, self.plane.m) @ self.values)

    def of_vertex(self, vertex: SingleBoson) -> Values:
        """The D of a local vertex."""
        hedin = self.projector @ (vertex.hedin - 1) + np.eye(len(self))[-1]
        return np.asarray(
            self.projector @ vertex.T @ self.duals + vertex.w * np.outer(hedin, hedin)
        )

    @cached_property
    def between(self) -> Reals:
        """Takes X at the nodes to Σ p_i X p_j."""
        weighted = self.plane.weights[:, np.newaxis] * self.values
        return _outer(weighted, self.values)

    def of_cones(self, r: str, quartets: Quartets, arrays: Values) -> Values:
        """The D of each orbit. The cones hold t, u ≥ 0, and other quartets the other signs."""
        size, found = len(self), np.zeros((len(self) ** 2, len(arrays)), complex)
        for cone, (entries, matrix) in enumerate(self._from_cones):
            columns = np.ascontiguousarray(arrays[:, cone].reshape(len(arrays), -1).T)
            found[entries] += (matrix @ columns.view(np.float64)).view(complex)
        quarter = found.T.reshape(-1, size, size)
        half = quarter + quarter[quartets.flipped(np.array([1, -1, 1]))].swapaxes(1, 2)
        other = self._mirror @ half[quartets.flipped(np.array([1, -1, -1]))] @ self._mirror.T
        return np.asarray(half + (other if CHANNELS[r].is_pairing else other.conj()))

    @cached_property
    def _from_cones(self) -> list[tuple[Integers, Reals]]:
        """For each cone, the entries of D that it feeds, and the matrix from its nodes to those."""
        n, n2, weights = map(np.concatenate, zip(*self._quarter(), strict=True))
        m, axis = self.plane.m, self.cones.axis
        t, u = n2 - n, n + n2 + m + 1
        weights = weights * np.where(t, 1, 0.5) * np.where(u, 1, 0.5)
        cones, coordinates = self.cones.coordinates(np.full_like(n, m), t, u)
        left, right = (self.plane.grid.shares(x, m) @ self.duals for x in (n, n2))
        found = []
        for at in (cones == cone for cone in range(4)):
            rows, columns = (np.flatnonzero(x[at].any(axis=0)) for x in (left, right))
            tests = _outer(weights[at, np.newaxis] * left[at][:, rows], right[at][:, columns])
            first, second, third = (axis.weights(x[at]) for x in coordinates)
            matrix = _outer(tests, first).T @ _outer(second, third)
            entries = (len(self) * rows[:, np.newaxis] + columns).ravel()
            found.append((entries, matrix.reshape(len(entries), len(axis) ** 3)))
        return found

    def _quarter(self) -> Iterator[tuple[Integers, Integers, Reals]]:
        """The terms of the sum over ν and ν' with t, u ≥ 0, which follow kinks and ridges."""
        m, order, middle = self.plane.m, self.plane.grid.degree + 1, int(self.plane.upper[0])
        inner, inner_weights = gap_rule(-middle, order)
        outer, outer_weights = from_kink(self.plane.grid.reach, order)
        for n2, weight in zip(
            np.r_[middle + inner, outer].tolist(), np.r_[inner_weights, outer_weights], strict=True
        ):
            kinks = {-n2 - m - 1, n2 + 1, *((-m, 0) if n2 >= 0 else ())}
            for low, high in pairwise(sorted(kinks)):
                offsets, weights = gap_rule(high - low, order)
                yield low + offsets, np.full(len(offsets), n2), weight * weights


class Pairs:
    """The index of pairs: the two sites that the legs on one side of a vertex join.

    Each pair has its own functions of ν on a plane, and each quartet its own cones.
    """

    def __init__(self, bonds: Bonds, frequencies: Frequencies, cones: Cones, count: int) -> None:
        self.bonds, self.cones = bonds, cones
        self.functions = lru_cache(_KEPT_PLANES)(
            lambda m: Functions(frequencies.plane(m), cones, count)
        )


def _outer(left: Reals, right: Reals) -> Reals:
    """Row by row."""
    product = left[:, :, np.newaxis] * right[:, np.newaxis]
    return product.reshape(len(left), left.shape[1] * right.shape[1])
