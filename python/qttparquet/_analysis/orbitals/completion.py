"""F↑↓ at all frequencies, from a box of it.

Beyond the box, or where noise drowns it, each channel exchanges a single boson (Krien, Valli and
Capone, Phys. Rev. B 100, 155149). Between pairs of orbitals, with the bubble π and b = -χ, that is

    ∇ = L (1 + ub)⁻¹ u Lᵀ        L = 1 + Σ_ν' F π        b = Σ_ν π L

The sums need F in turn, wherever the box has gaps, so that they are repeated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.maps import ArgumentMap
from qttparquet._domain.panels import FAR, Panels
from qttparquet._ladders.orbitals.bubbles import partners
from qttparquet._parquet.channels import CHANNELS, CROSSING, UP_DOWN, crossed_values, from_up_down
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

_ROUNDS = 3
_SAMPLED = 600
"""Points on each shell, by which the data are compared with their continuation."""


class Box(NamedTuple):
    """F↑↑ and F↑↓ with the axes (spins, m, n, n', a, b, c, d), and NaN for a gap."""

    values: Values
    first_m: int

    @property
    def half(self) -> int:
        return int(self.values.shape[2] // 2)

    def up_down(self, points: Points) -> tuple[Values, Reals]:
        """The mean over its images under all symmetries, and their weight."""
        total, weight = (
            np.zeros((points.shape[1], *self.values.shape[4:]), complex),
            np.zeros(points.shape[1]),
        )
        n, n2, m = points
        for is_crossed, own in enumerate([(n, n2, m), (n, n + m, n2 - n)]):
            for at, found in self.images(np.array(own)):
                value = (found[1] - found[0]).swapaxes(2, 3) / 2 if is_crossed else found[1]
                total[at] += value
                weight[at] += 1 - is_crossed / 2
        return (total.T / weight.clip(min=0.5)).T, weight

    def images(self, points: Points) -> list[tuple[Integers, Values]]:
        """For time reversal and the exchange of both pairs: where it is known, and its values."""
        n, n2, m = points
        found = []
        for places, legs in (
            ((n, n2, m), (0, 1, 2, 3)),
            ((n2, n, m), (2, 3, 0, 1)),
            ((n + m, n2 + m, -m), (1, 0, 3, 2)),
            ((n2 + m, n + m, -m), (3, 2, 1, 0)),
        ):
            for is_conjugate in (False, True):
                k, k2, plane = [[-1], [-1], [0]] - np.array(places) if is_conjugate else places
                index = np.array([plane - self.first_m, k + self.half, k2 + self.half])
                at = np.flatnonzero(
                    ((index.T >= 0) & (self.values.shape[1:4] > index.T)).all(axis=1)
                )
                values = self.values[:, *index[:, at]].transpose(0, 1, *np.add(legs, 2))
                is_known = ~np.isnan(values[0, :, 0, 0, 0, 0])
                found.append(
                    (
                        at[is_known],
                        values[:, is_known].conj() if is_conjugate else values[:, is_known],
                    )
                )
        return found


class _Boson(NamedTuple):
    legs: Values
    """L with the axes (m ≥ 0, n), for -half - m ≤ n < half."""
    screened: Values
    """b at each m."""


class Completion:
    def __init__(
        self,
        box: Box,
        half: int,
        interaction: OrbitalInteraction,
        green: Callable[[Integers], Values],
        beta: float,
        workers: Workers,
    ) -> None:
        """It takes the data where each of their legs has -half ≤ n < half."""
        self._box, self._window, self._half = box, half, max(half, 1)
        self._green, self._beta = green, beta
        self._count, self._bare = len(interaction.u), {r: interaction.vertex(r) for r in CHANNELS}
        self._bosons: dict[str, _Boson] = {}
        for _ in range(_ROUNDS):
            self._bosons = workers.run({r: partial(self._boson, r) for r in CHANNELS})

    def __call__(self, points: Points) -> Values:
        n, n2, m = points
        inside = np.flatnonzero(
            (np.abs(np.array([n, n2, n + m, n2 + m]) + 0.5) < self._window).all(axis=0)
        )
        measured, weight = self._box.up_down(points[:, inside])
        values, rest = np.empty((len(m), *measured.shape[1:]), complex), np.ones(len(m), bool)
        values[inside], rest[inside] = measured, weight == 0
        values[rest] = self.asymptote(points[:, rest])
        return values

    def asymptote(self, points: Points) -> Values:
        def exchanged(r: str, mapped: ArgumentMap) -> Values:
            values = self._exchanged(r, np.array(mapped(*points)))
            return values.swapaxes(2, 3) if mapped in CROSSING else values

        whole = {
            r: self._bare[r] + self._exchanged(r, points) + crossed_values(r, exchanged)
            for r in UP_DOWN
        }
        return np.asarray(sum(weight * whole[r] for r, weight in UP_DOWN.items()))

    def quietest_half(self) -> int:
        """The data near their continuation as the frequency grows, until their noise takes over."""
        random, distances = np.random.default_rng(0), []
        for half in (shells := range(1, self._half + 1)):
            n, m = (
                random.integers(-half, half, _SAMPLED),
                random.integers(self._box.values.shape[1], size=_SAMPLED),
            )
            m = np.abs(m + self._box.first_m) % half
            points = np.array([n.clip(max=half - 1 - m), half - 1 - m, m])
            measured, weight = self._box.up_down(points)
            distances.append(
                np.sqrt(np.mean(np.abs(measured - self.asymptote(points))[weight > 0] ** 2))
            )
        return shells[int(np.argmin(distances))]

    def _exchanged(self, r: str, points: Points) -> Values:
        """∇ - u with its orbitals."""
        if not self._bosons:
            return np.zeros((points.shape[1], *[self._count] * 4))
        (legs, screened), is_lower, u = (
            self._bosons[r],
            points[2] < 0,
            self._matrix(r, self._bare[r]),
        )
        n, n2, m = np.where(is_lower, [[-1], [-1], [0]] - points, points)
        distinct, which = np.unique(m, return_inverse=True)
        last, one = len(screened) - 1, np.eye(len(u))
        b, fall = (
            screened[distinct.clip(max=last)],
            (last / distinct.clip(min=last)).reshape(-1, 1, 1),
        )
        limit = one + u @ (b.real * fall**2 + 1j * b.imag * fall)
        left, right = (np.array(limit[which]) for _ in range(2))
        for own, k in ((left, n), (right, n2)):
            at = np.flatnonzero((m <= last) & (k >= -self._half - m) & (k < self._half))
            own[at] = legs[m[at], k[at] + self._half + m[at]]
        values = left @ np.linalg.solve(limit, u)[which] @ right.swapaxes(1, 2) - u
        values = np.where(is_lower.reshape(-1, 1, 1), values.conj(), values).reshape(
            -1, *[self._count] * 4
        )
        values = values.swapaxes(2, 4) if CHANNELS[r].is_pairing else values
        return np.asarray(values / CHANNELS[r].bubble)

    def _boson(self, r: str) -> _Boson:
        u, half = self._matrix(r, self._bare[r]), self._half
        legs, screened = np.zeros((half + 1, 3 * half, *u.shape), complex), []
        for m, own in enumerate(legs):
            n, rule = np.arange(-half - m, half), Panels(-m - FAR, FAR, (0, -m))
            points = np.array(np.meshgrid(n, n, m, indexing="ij")).reshape(3, -1)

            def up_down(mapped: ArgumentMap, points: Points = points) -> Values:
                values = self(np.array(mapped(*points)))
                return values.swapaxes(2, 3) if mapped in CROSSING else values

            F, pi = (
                self._matrix(r, from_up_down(r, up_down)).reshape(len(n), len(n), *u.shape),
                self._bubble(r, m, n),
            )
            tail = np.tensordot(rule.weights, self._bubble(r, m, rule.nodes), 1) - pi.sum(axis=0)
            # Beyond these frequencies F is L u, and L is 1 + ub.
            own[: len(n)] = (
                np.eye(len(u)) + np.einsum("nkpq,kqr->npr", F, pi, optimize=True)
            ) @ np.linalg.inv(np.eye(len(u)) - u @ tail)
            screened.append(resummed(tail @ u, tail + (pi @ own[: len(n)]).sum(axis=0)))
        return _Boson(legs, np.array(screened))

    def _bubble(self, r: str, m: int, n: Integers) -> Values:
        first, second = self._green(n), self._green(partners(CHANNELS[r].direction, m, n))
        return np.asarray(
            np.einsum("nca,ndb->ncdab", first, second).reshape(len(n), *[self._count**2] * 2)
            / self._beta
        )

    def _matrix(self, r: str, vertex: Values) -> Values:
        """Between pairs, with the factor of the channel."""
        vertex = vertex.swapaxes(-3, -1) if CHANNELS[r].is_pairing else vertex
        return np.asarray(
            CHANNELS[r].bubble * vertex.reshape(*vertex.shape[:-4], *[self._count**2] * 2)
        )
