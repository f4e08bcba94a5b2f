"""The local Γ of each channel as a matrix on a plane, in the form of single-boson exchange."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._ladders.frequencies import Frequencies, Plane
from qttparquet._ladders.row_sums import acting, core_of, corner_of, edge_of
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.cones import closed
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.resummation import resummed
from qttparquet._parquet.state import Channels
from qttparquet._parquet.theory import Closing, Theory
from qttparquet._support.types import Values

_KEPT = 512
"""More than the planes of all channels."""


class SingleBoson(NamedTuple):
    """A local vertex T + λ w λᵀ at one ω (Krien, Valli and Capone, Phys. Rev. B 100, 155149)."""

    plane: Plane
    T: Values
    """The U-irreducible vertex with its quadrature weights: `T @ g` is Σ_ν' T(ν, ν') g(ν'). It has
    ridges between the nodes, so that each entry is a sum, and no sample."""
    smooth: Values
    """The smooth function of ν that comes nearest to T(ν, ν'), at the nodes."""
    hedin: Values
    """The Hedin vertex λ(ν), which tends to 1."""
    w: complex
    """The screened interaction u/(1 - uΠ*)."""
    polarisation: complex
    """Π*, as far as this vertex has summed any bubble."""

    @property
    def closing(self) -> Values:
        """The weights of Σ_ν λ(ν) g(ν)."""
        return self.plane.overlaps @ self.hedin

    @property
    def whole(self) -> Values:
        """T + λ w λᵀ with its quadrature weights, for a g that falls off."""
        return np.asarray(self.T + self.w * np.outer(self.hedin, self.closing))

    def summed_with(self, bubble: Values, crossed: Values) -> "SingleBoson":
        """What becomes of a ladder of the bubble π if its Γ gains the crossed terms Ĩ.

        With a = (1 + Tπ) Ĩ, T and λ become (1 - aπ)⁻¹ (T + a) and (1 - aπ)⁻¹ λ.
        """
        a = crossed + self.T * bubble @ crossed
        solved = resummed(a * bubble, np.column_stack([self.T + a, self.hedin]))
        T, hedin = np.ascontiguousarray(solved[:, :-1]), solved[:, -1]
        polarisation = self.polarisation + (self.closing * bubble) @ (crossed @ (bubble * hedin))
        return SingleBoson(self.plane, T, smoothed(self.plane, T), hedin, self.w, polarisation)


class Gamma(NamedTuple):
    """The local vertex of one channel and one ω, from which the ladders at all momenta go on."""

    u: complex
    """Its limit at large frequencies."""
    rung: SingleBoson
    """Λ, or the impurity's f."""
    with_crossed: SingleBoson
    """The rung plus the crossed terms Ĩ of the local Φ."""
    subtracted: Values | None
    """The bubble π that the rung has summed already, with the factor of its channel."""
    summed: SingleBoson
    """The ladder of Γ with π, to which X - π is left. Without π it is `with_crossed`."""


class Rungs:
    """The rung of a theory on the planes. None of it depends on the state."""

    def __init__(
        self,
        theory: Theory,
        vertices: Channels,
        impurity: Reference | None,
        engine: ConeEngine,
        frequencies: Frequencies,
    ) -> None:
        self._theory, self.impurity, self.engine = theory, impurity, engine
        self._vertices = {r: narrowed(x, ConeTensor) for r, x in vertices.items()}
        self._plane = frequencies.plane
        # The last node of the centre is far from every plane. A triplet is odd, and so has none.
        self.limits: Mapping[str, float] = {
            r: (r != "t") * x.array.flat[-1].real.item() for r, x in self._vertices.items()
        }
        self.at = lru_cache(_KEPT)(self._of_impurity if impurity else self._irreducible)
        self.bubble = lru_cache(_KEPT)(self._bubble)
        self._squared = lru_cache(_KEPT)(self._closed_by_itself)

    def crossed_terms(self, local: Equations, channels: Collection[str]) -> dict[str, ConeTensor]:
        """Ĩ on cones, in the notation of each channel."""
        return {
            r: replace(
                narrowed(self.engine.add(local.crossed({r: 1})), ConeTensor),
                is_pairing=CHANNELS[r].is_pairing,
            )
            for r in channels
            if self._theory.has_crossed_terms
        }

    def gamma(self, r: str, m: int, crossed: ConeTensor | None) -> Gamma:
        rung = self.at(r, m)
        bubble = self.bubble(r, m) if self._theory.subtracts_impurity else None
        if crossed is None:
            return Gamma(self.limits[r], rung, rung, bubble, rung)
        terms = acting(crossed, rung.plane, r)
        whole = rung._replace(T=rung.T + terms, smooth=rung.smooth + smoothed(rung.plane, terms))
        summed = whole if bubble is None else rung.summed_with(bubble, terms)
        return Gamma(self.limits[r], rung, whole, bubble, summed)

    def closed(self, m: int, U: float) -> tuple[float, Values]:
        """The rung times the vertex that closes Σ: its limit, and the rest with its weights."""
        limit = sum(weight * self.limits[r] for r, weight in UP_DOWN.items())
        if self._theory.closing is Closing.RUNG:
            matrix = self._squared(m)
        else:
            matrix = np.asarray(U * sum(x * self.at(r, m).whole for r, x in UP_DOWN.items()))
        return U * limit, matrix - U * limit * self._plane(m).weights

    def _closed_by_itself(self, m: int) -> Values:
        """The product is taken on the cones, since a plane would blur the square of a ridge."""
        own = {r: [(1.0, self._vertices[r])] for r in UP_DOWN}
        return acting(closed(self.engine, own, self._vertices), self._plane(m), "d")

    def _irreducible(self, r: str, m: int) -> SingleBoson:
        plane, u, vertex = self._plane(m), self.limits[r], self._vertices[r]
        excess = replace(vertex, array=vertex.array - u, is_pairing=CHANNELS[r].is_pairing)
        if not excess.array.any():
            nothing = np.broadcast_to(excess.array.flat[0], plane.overlaps.shape)
            return SingleBoson(plane, nothing, nothing, np.ones(len(plane.n)), u, 0)
        T = acting(excess, plane, r)
        return SingleBoson(plane, T, smoothed(plane, T), np.ones(len(plane.n)), u, 0)

    def _of_impurity(self, r: str, m: int) -> SingleBoson:
        """From f alone: w and λw are its limits at two large frequencies and at one."""
        assert self.impurity is not None
        plane, u, f = self._plane(m), self.limits[r], self._vertices[r]
        corner = corner_of(f, m)
        # Only the distance from χ is computed, so that it had better be the impurity's own.
        chi = self.impurity.chi(r, np.array([m]))[0] if r in "dm" else (u - corner) / (u * u or 1)
        w, K2 = u - u * u * chi, bool(u) * (edge_of(f, plane.n, m) - corner)
        hedin = 1 + K2 / (w or 1)
        T = acting(core_of(f, m), plane, r) - np.outer(K2, plane.overlaps @ (hedin - 1))
        return SingleBoson(plane, T, smoothed(plane, T), hedin, w, -chi / (1 - u * chi))

    def _bubble(self, r: str, m: int) -> Values:
        """The impurity's π at the nodes, with the factor of the channel."""
        assert self.impurity is not None
        channel, k, g = CHANNELS[r], self._plane(m).n, self.impurity.propagator
        (partner,) = channel.partner(k, k, np.full_like(k, m))
        bubble = channel.bubble * g.green(k) * g.green(partner) / g.beta
        return bubble if self.engine.is_complex else bubble.real


def smoothed(plane: Plane, with_weights: Values) -> Values:
    """The smooth function of ν that comes nearest to a symmetric vertex, for each node ν'."""
    return plane.inverse_overlaps @ with_weights.T
