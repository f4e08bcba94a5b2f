"""What the momenta add to the equations of one site, for several orbitals.

As for one, the cones have Γ X₀ F and the Σ of the local lines, and the ladders give the rest:

    ⟨Φ⟩ = Γ X₀ F + rest
    Σ(R, n)[a, e] = -(1/β) Σ_m L(R; n, m)[(a, b), (e, d)] G(R, partner)[b, d]

where L is the sum of the legs of all channels, each with its weight in Σ.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._domain.space.stars import near_origin, rotated
from qttparquet._engines.tensor import StoredTensor, stored
from qttparquet._ladders.orbitals.bubbles import Bubble, partners
from qttparquet._ladders.orbitals.ladder import (
    as_block,
    from_block,
    summed_outer,
    times_local,
)
from qttparquet._ladders.orbitals.ladders import MatrixLadders, SolvedMatrices, factors
from qttparquet._ladders.orbitals.legs import closed_by_constant, closed_by_rung
from qttparquet._ladders.row_sums import sampled
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.state import Draft, State
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.theory import Closing
from qttparquet._support.types import Values

_AT_ONCE = 2**21
"""Entries on the whole lattice, which bounds the memory."""


class _Plane(NamedTuple):
    """What one ω adds."""

    phi: dict[str, Values]
    """For each ladder, its components at the nodes."""
    sigma: Values
    """On the sites of its lattice."""


class MatrixRest:
    def __init__(self, ladders: MatrixLadders, in_sigma: Mapping[str, float]) -> None:
        self._ladders, self._in_sigma, zone = ladders, in_sigma, ladders.zone
        self._old = {
            group: zone.packed(
                group, [(x, ladders.local.phi[r]) for r, x in factors(group).items()]
            )
            for some in ladders.groups.values()
            for group in some
        }
        planes = [*zone.on_each_plane(self._of_plane).values()]
        self._on_cones = zone.workers.run(
            {x: partial(self._sampled, x, [plane.phi[x] for plane in planes]) for x in self._old}
        )
        of_sites, dimension = np.zeros_like(planes[0].sigma), len(zone.whole.shape)
        for plane in planes:
            of_sites[near_origin(plane.sigma.shape[:dimension], zone.whole.shape)] += plane.sigma
        self.sigma: Values = np.moveaxis(zone.whole.to_momenta(of_sites), -1, 0)
        """With the axes (n, k, a, b)."""

    def added_to(self, r: str, product: StoredTensor) -> StoredTensor:
        """⟨Φ⟩, from Γ X₀ F. The parity of a pairing channel picks its part of their shared rest."""
        engine, rest = (
            self._ladders.zone.engine,
            next(x for y, x in self._on_cones.items() if r in y),
        )
        return in_notation(r, stored(engine.add([(1, product), (1 / CHANNELS[r].bubble, rest)])))

    def completed(self, new: Draft, old: State) -> Draft:
        return replace(new, peaks=self._ladders.next_peaks())

    def _sampled(self, group: str, planes: list[Values]) -> StoredTensor:
        """Transposed, as the product on cones is."""
        engine, grid = self._ladders.zone.engine, self._ladders.zone.frequencies.grid
        n, n2, m = points = engine.box.points(engine.box.far).reshape(3, -1)
        is_held, values = (
            m <= grid.planes[-1],
            np.zeros((points.shape[1], len(engine.components)), complex),
        )
        for i, sign in enumerate(engine.components.transposition):
            function = grid.function(x[..., i] for x in planes)
            values[is_held, i] = sign * function(n2[is_held], n[is_held], m[is_held])
        return engine.vertex(values.reshape(4, *[engine.box.nodes] * 3, -1))

    def _of_plane(self, m: int) -> _Plane:
        ladders, phi, sigma = self._ladders, {}, []
        for direction, groups in ladders.groups.items():
            bubble, legs = ladders.bubble(direction, m), []
            for group in groups:
                solved = ladders.solved(group, bubble)
                opposite = opposite_hedin(solved, ladders.components)
                old = self._old[group]
                mean = averaged_phi(solved, opposite, "s" in group, ladders.components)
                before = sampled(old, bubble.plane, group[0], old.mirror_signs)
                phi[group] = mean - _local_product(
                    solved, *before, "s" in group, ladders.components
                )
                legs.append(self._legs(group, solved, opposite, mean))
            totals = (np.sum(x, axis=0) for x in zip(*legs, strict=True))
            sigma.append(self._closed(direction, bubble, *totals))
        return _Plane(phi, np.sum(sigma, axis=0))

    def _legs(
        self, group: str, solved: SolvedMatrices, opposite: Values, mean: Values
    ) -> tuple[Values, Values]:
        local, zone = self._ladders.local, self._ladders.zone
        weights, first = {r: self._in_sigma[r] for r in group}, self._in_sigma[group[0]]
        if local.theory.closing is Closing.BARE:
            return closed_by_constant(solved, opposite, group in UP_DOWN, zone.bare(weights))
        closing = zone.packed(group, [(x / first, local.rung[r]) for r, x in weights.items()])
        return closed_by_rung(solved, opposite, mean, closing, first)

    def _closed(self, direction: int, bubble: Bubble, legs: Values, on_site: Values) -> Values:
        """The share of the planes ±m in Σ(R). `on_site` replaces the mean of the legs."""
        ladders, components, (stars, plane, *_) = self._ladders, self._ladders.components, bubble
        (a, b), adapted, count = components.pairs, components.adapted, components.orbitals
        symmetric = components.of_matrices(on_site - np.tensordot(stars.weights, legs, 1), False)
        legs = legs + np.tensordot(symmetric, components.matrices(False), 1)
        lines = ladders.bubbles.lines(partners(direction, plane.m, plane.n), stars.shape)
        terms, to_orbitals = np.empty_like(lines), np.eye(count)[a].T
        batches = 1 + len(lines) * legs[0].size // _AT_ONCE
        for some in np.array_split(np.arange(len(plane.n)), min(batches, len(plane.n))):
            part = slice(some[0], some[-1] + 1)
            of_sites = stars.to_sites(np.moveaxis(legs[:, part], 1, -1), components.on_pairs)
            of_sites = rotated(adapted, of_sites.reshape(len(lines), len(a), len(a), -1))
            of_sites *= lines[:, b[:, np.newaxis], b, part]
            terms[..., part] = rotated(to_orbitals, of_sites)
        summed = ladders.zone.frequencies.over_omega(terms.reshape(-1, len(plane.n)), plane.m)
        beta = ladders.local.loops.propagator.beta
        return np.asarray(summed.reshape(*stars.shape, count, count, -1) / -np.sqrt(beta))


def opposite_hedin(solved: SolvedMatrices, components: Components) -> Values:
    """λ(-Q)"""
    ladder = solved.ladder
    moved = ladder.bubble.stars.opposite(np.moveaxis(ladder.hedin, 1, -1), components.on_pairs)
    return np.ascontiguousarray(np.moveaxis(moved, -1, 1))


def averaged_phi(
    solved: SolvedMatrices, opposite: Values, is_pairing: bool, components: Components
) -> Values:
    """The components of ⟨T - t + λ W λᵀ⟩ - λ₀ w λ₀ᵀ at the nodes."""
    ladder, u, exchange = solved
    weighted = ladder.bubble.stars.weights[:, np.newaxis, np.newaxis] * exchange.W
    exchanged = (ladder.hedin.reshape(len(weighted), -1, len(u)) @ weighted).reshape(opposite.shape)
    total = -ladder.rung.exchanged
    for (pairs, _, smooth_t, T, smooth_T), Y in zip(ladder.blocks, ladder.mean_Y, strict=True):
        block = smooth_T - smooth_t + summed_outer(exchanged, opposite, pairs)
        block += T @ Y @ smooth_T if Y.any() else 0
        total = total + from_block(block, components, is_pairing, pairs)
    return total


def _local_product(
    solved: SolvedMatrices, phi: Values, edge: Values, is_pairing: bool, components: Components
) -> Values:
    """What `Equations.bethe_salpeter` gives on the cones, but blurred as the ladder is.

    `phi` is the Φ that they have at the nodes, and `edge` the same with an infinite ν.
    """
    (_, plane, local, _, _, local_total), total = solved.ladder.bubble, np.zeros_like(phi)
    _, _, hedin, closing, w, _, exchanged = solved.ladder.rung
    outer = edge + components.of_matrices(w @ hedin.swapaxes(1, 2), is_pairing)
    for pairs, t, smooth_t, *_ in solved.ladder.blocks:
        X, own, closed = (x[:, pairs, pairs] for x in (local, hedin, closing))
        beside_t, far = (
            as_block(x, components, is_pairing, pairs) for x in (phi + exchanged, outer[np.newaxis])
        )
        leg = (t @ (X @ own).reshape(len(t), -1)).T + np.hstack(
            list(closed.swapaxes(1, 2) @ X)
        ) @ beside_t
        leg += (local_total[pairs, pairs] - np.tensordot(plane.weights, X, 1)) @ far
        product = (
            times_local(t, X) @ (smooth_t + beside_t)
            + (own @ w[pairs, pairs]).reshape(len(t), -1) @ leg
        )
        total += from_block(product, components, is_pairing, pairs)
    return np.asarray(total)
