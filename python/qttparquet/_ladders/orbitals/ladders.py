"""The ladders of several orbitals in all channels and at all ω, kept clear of their poles.

The singlet and the triplet act on functions of opposite parity, and so share one ladder.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._domain.space.stars import Stars
from qttparquet._engines.base import Terms
from qttparquet._engines.cones.orbitals import OrbitalEngine, OrbitalTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._ladders.frequencies import Frequencies
from qttparquet._ladders.guards import Margin, first_log_margin
from qttparquet._ladders.ladder import Exchange
from qttparquet._ladders.orbitals.bubbles import Bubble, MatrixBubbles
from qttparquet._ladders.orbitals.ladder import MatrixLadder
from qttparquet._ladders.orbitals.rungs import ImpurityRungs, Rung
from qttparquet._ladders.row_sums import acting
from qttparquet._parquet.bond_vertices import WIDEST_MARGIN
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.interaction import OrbitalInteraction
from qttparquet._parquet.state import Peaks
from qttparquet._parquet.theory import Guard
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

Result = TypeVar("Result")

GROUPS: Mapping[int, tuple[str, ...]] = {HOLE: ("d", "m"), -HOLE: ("st",)}
"""The channels of each ladder, by the direction of its bubble."""
_SHARE_OF_TOL = 0.1
"""For the error of λ. A small margin magnifies it, and so lowers the threshold of ω = 0."""


@dataclass(frozen=True)
class MatrixZone:
    """What a lattice adds to a basis."""

    engine: OrbitalEngine
    interaction: OrbitalInteraction
    whole: Stars
    frequencies: Frequencies
    of_planes: Mapping[int, Stars]
    """For each m, the smallest lattice that holds its bubble."""
    tol: float
    workers: Workers = field(default_factory=Workers)
    of_impurity: ImpurityRungs | None = None

    def rung(self, group: str, m: int) -> Rung:
        if self.of_impurity:
            return self.of_impurity.at(group, m)
        u = self.bare(factors(group))
        return Rung.bare(u, "s" in group, self.frequencies.plane(m), self.engine.components)

    def packed(self, group: str, terms: Terms) -> OrbitalTensor:
        return packed(self.engine, group, terms)

    def bare(self, weights: Mapping[str, float]) -> Reals:
        return bare_matrix(self.interaction, self.engine.components, weights)

    def on_each_plane(self, function: Callable[[int], Result]) -> dict[int, Result]:
        """Shared out among the threads and the ranks."""
        planes = self.frequencies.grid.planes
        found = self.workers.run_on_all_ranks({f"{m}": partial(function, m) for m in planes})
        return dict(zip(planes, found.values(), strict=True))


class SolvedMatrices(NamedTuple):
    """One ladder at one ω and every momentum. Its vertices have the factor of their channel."""

    ladder: MatrixLadder
    u: Reals
    exchange: Exchange


class MatrixLadders:
    """Those of ω = 0 are solved at once, as they set the margins. Any other is solved on demand."""

    def __init__(
        self, peaks: Peaks | None, local: Equations, bubbles: MatrixBubbles, zone: MatrixZone
    ) -> None:
        """Without `peaks` it begins a run, and takes the first margins."""
        self.local, self.bubbles, self.zone = local, bubbles, zone
        self.components: Components = zone.engine.components
        theory = local.theory
        self.groups = {x: y for x, y in GROUPS.items() if y[0][0] in theory.channels}
        """By the direction of their bubble."""
        groups = [group for some in self.groups.values() for group in some]
        self._crossed = {
            x: zone.packed(x, local.crossed(factors(x))) for x in groups if theory.has_crossed_terms
        }
        self._local_margins = {x: zone.rung(x, 0).margin for x in groups}
        given = dict(zip(CHANNELS, peaks.log_margins.tolist(), strict=True)) if peaks else {}
        self._log_margins: dict[str, float] = {
            x: given.get(x[0], math.log(WIDEST_MARGIN * abs(self._local_margins[x])))
            for x in groups
        }
        plane = zone.frequencies.plane(0)
        static = zone.workers.run(
            {f"{x}": partial(bubbles.on_plane, x, plane, zone.whole) for x in self.groups}
        )
        self._static = zone.workers.run(
            {
                y: partial(self._ladder, y, static[f"{x}"])
                for x, some in self.groups.items()
                for y in some
            }
        )
        stoner = {x: self.stoner(x).max(axis=1) for x in groups if theory.guard is Guard.MARGIN}
        for x, values in stoner.items() if peaks is None else ():
            of_impurity = self._local_margins[x] if zone.of_impurity and values.max() > 0 else None
            first = first_log_margin(values.clip(min=0), zone.whole.weights, of_impurity)
            self._log_margins[x] = min(math.log(WIDEST_MARGIN), first)
        self._margins = {
            x: Margin(values, self._log_margins[x], 1 - WIDEST_MARGIN)
            for x, values in stoner.items()
        }

    def bubble(self, direction: int, m: int, stars: Stars | None = None) -> Bubble:
        """By default on the smallest lattice that holds it."""
        stars = stars or self.zone.of_planes[m]
        if m == 0 and stars is self.zone.whole:
            return self._static[GROUPS[direction][0]].bubble
        return self.bubbles.on_plane(direction, self.zone.frequencies.plane(m), stars)

    def solved(self, group: str, bubble: Bubble) -> SolvedMatrices:
        is_known = bubble is self._static[group].bubble
        ladder = self._static[group] if is_known else self._ladder(group, bubble)
        u = ladder.rung.u
        return SolvedMatrices(
            ladder, u, Exchange.of(ladder.polarisation, u, 0, self.scale(group), 0)
        )

    def scale(self, group: str) -> float:
        """The factor on the u of its denominator, which is 1 in a solution."""
        return self._margins[group].scale if self._margins else 1

    def stoner(self, group: str) -> Reals:
        """The eigenvalues of uΠ* at ω = 0, with a row for each momentum."""
        kernel = self.zone.bare(factors(group)) @ self._static[group].polarisation
        return np.asarray(np.linalg.eigvals(kernel).real)

    def present_peaks(self) -> Peaks:
        return _as_peaks({x: self._log_margins[x] for x in self._margins})

    def next_peaks(self) -> Peaks:
        weights = self.zone.whole.weights
        return _as_peaks(
            {x: y.next_logarithm(weights, self._local_margins[x]) for x, y in self._margins.items()}
        )

    def _ladder(self, group: str, bubble: Bubble) -> MatrixLadder:
        crossed, plane = self._crossed.get(group), bubble.plane
        margin = abs(self._local_margins[group]) if plane.m else np.exp(self._log_margins[group])
        t = acting(crossed, plane, group[0], crossed.mirror_signs) if crossed else 0.0
        rung, threshold = self.zone.rung(group, plane.m), _SHARE_OF_TOL * self.zone.tol * margin
        return MatrixLadder(rung, t, "s" in group, bubble, self.components, threshold)


def packed(engine: OrbitalEngine, group: str, terms: Terms) -> OrbitalTensor:
    """Their sum, in the notation of a ladder."""
    return replace(narrowed(engine.add(terms), OrbitalTensor), is_pairing="s" in group)


def bare_matrix(
    interaction: OrbitalInteraction, components: Components, weights: Mapping[str, float]
) -> Reals:
    """A sum of bare vertices of one notation, between the combinations of pairs."""
    vertex = sum(x * components.of(interaction.vertex(r)) for r, x in weights.items())
    return np.tensordot(vertex, components.matrices("s" in weights), 1)


def factors(group: str) -> dict[str, float]:
    """Those that the bubbles of its channels have."""
    return {r: CHANNELS[r].bubble for r in group}


def _as_peaks(log_margins: Mapping[str, float]) -> Peaks:
    each = [next((x for group, x in log_margins.items() if r in group), 0.0) for r in CHANNELS]
    no_K2: Values = np.zeros((len(CHANNELS), 0), complex)
    return Peaks(np.array(each), no_K2)
