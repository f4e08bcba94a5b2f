"""The rung of a ladder on each plane, as a single-boson exchange f = T + λ w λᵀ of matrices.

For an impurity's f, the three-leg vertex L = 1 + Σ_ν' f π and its χ give

    w = u (1 - χu)        λ = L (1 - uχ)⁻¹        Π* = -χ (1 - uχ)⁻¹

so that u is never inverted, which for Kanamori's may be singular.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._engines.cones.orbitals import OrbitalTensor
from qttparquet._ladders.frequencies import Plane
from qttparquet._ladders.orbitals.bubbles import Bubble
from qttparquet._ladders.row_sums import acting, edge_of, upper_rows
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Integers, Reals, Values

_KEPT = 512
"""More than the planes of all ladders."""


class Rung(NamedTuple):
    """Its vertices have the factor of their channel."""

    u: Reals
    T: Values
    """Its components, with their quadrature weights."""
    hedin: Values
    closing: Values
    """λ with the weights of Σ_ν λ(ν)ᵀ g(ν)."""
    w: Values
    polarisation: Values
    exchanged: Values
    """The components of λ(ν) w λ(ν')ᵀ."""

    @classmethod
    def bare(cls, u: Reals, is_pairing: bool, plane: Plane, components: Components) -> "Rung":
        one, shape = np.eye(len(u)), (len(plane.n), len(plane.n), len(components))
        hedin, closing = (np.multiply.outer(x, one) for x in (np.ones(len(plane.n)), plane.weights))
        exchanged = np.broadcast_to(components.of_matrices(u, is_pairing), shape)
        return cls(u, np.broadcast_to(0j, shape), hedin, closing, u, 0 * one, exchanged)

    @property
    def margin(self) -> float:
        """The least eigenvalue of its own Stoner denominator 1 - uΠ*, and no more than 1."""
        return float(1 - np.linalg.eigvals(self.u @ self.polarisation).real.max(initial=0))


class ImpurityRungs:
    """None of it depends on the state."""

    def __init__(
        self,
        vertices: Mapping[str, OrbitalTensor],
        limits: Mapping[str, Reals],
        bubble: Callable[[str, int], Bubble],
        chi: Callable[[str, Integers], Values],
    ) -> None:
        """Each is by the channels of a ladder. `bubble` is the impurity's π at one m."""
        self._vertices, self._limits, self.bubble, self._chi = vertices, limits, bubble, chi
        self.at = lru_cache(_KEPT)(self._at)

    def _at(self, group: str, m: int) -> Rung:
        f, (_, plane, pi, _, _, total) = self._vertices[group], self.bubble(group, m)
        components, is_pairing, one = f.components, "s" in group, np.eye(len(total))
        matrices, u = components.matrices(is_pairing), self._limits[group]
        whole, tail = (
            acting(f, plane, group[0], f.mirror_signs),
            total - np.tensordot(plane.weights, pi, 1),
        )
        edge = np.tensordot(edge_of(f, plane.n, m) * components.transposition, matrices, 1)
        beyond_one = np.tensordot(whole, matrices @ pi[:, np.newaxis]) + edge @ tail
        if group in UP_DOWN:  # only the distance from χ is computed, so it had better be exact
            between = -np.tensordot(self._chi(group, np.array([m]))[0], matrices, 1)
        else:
            between = resummed(tail @ u, total + np.tensordot(plane.weights, pi @ beyond_one, 1))
        inverse = np.linalg.inv(one + u @ between)
        hedin, w = (one + beyond_one) @ inverse, u + u @ between @ u
        closing = np.tensordot(plane.overlaps, hedin, 1)
        exchanged, weighted = (
            components.of_matrices((hedin @ w)[:, np.newaxis] @ x.swapaxes(1, 2), is_pairing)
            for x in (hedin, closing)
        )
        return Rung(u, whole - weighted, hedin, closing, w, between @ inverse, exchanged)


def squared(vertex: OrbitalTensor, plane: Plane) -> Values:
    """f(ν, ν') ⊗ f(ν, ν') in d or m with its weights. A plane would blur the square of a ridge."""

    def products(points: Integers) -> Values:
        values = vertex(points)
        return values[:, :, np.newaxis] * values[:, np.newaxis]

    signs = vertex.mirror_signs
    return plane.with_lower_rows(upper_rows(products, plane), True, np.outer(signs, signs))
