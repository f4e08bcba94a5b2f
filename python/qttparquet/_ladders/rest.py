"""What the momenta add to the equations of one site.

The ladders are solved on graded frequencies, which blur the ridges of Φ and end at some ω. Those
ridges and all tails lie in the equations with the local propagator, which are summed on the cones:

    ⟨Φ⟩ = Γ X_loc F + rest        ⟨Φ X⟩ = ⟨Φ⟩ X_loc + ⟨Φ (X - X_loc)⟩

The ladders give only the last terms, which are small far out, and nothing without hopping.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, narrowed, stored
from qttparquet._ladders.bonds.rest import BondRest, fock_term, on_cones
from qttparquet._ladders.gamma import Gamma
from qttparquet._ladders.ladder import Ladder
from qttparquet._ladders.ladders import Ladders
from qttparquet._ladders.legs import Leg, closed_by_constant, closed_by_rung
from qttparquet._ladders.row_sums import sampled
from qttparquet._parquet.channels import HOLE
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.state import Draft, State
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.theory import Closing
from qttparquet._support.types import Values

Result = TypeVar("Result")

_GROUPS = 16
"""Groups of planes, for threads and ranks. Their number is fixed, so that sums keep their order."""


@dataclass
class _Planes:
    """What some planes add."""

    sigma: Values
    phi: dict[tuple[str, int], Values] = field(default_factory=dict)
    """By channel and m, at the nodes."""
    on_quartets: dict[tuple[str, int], Values] = field(default_factory=dict)
    """The same from the bonds, in their functions of ν."""


class Rest:
    def __init__(self, ladders: Ladders, in_sigma: Mapping[str, float]) -> None:
        """`in_sigma` has the weight with which the Φ of each channel enters Σ."""
        self._ladders, self._in_sigma, self._zone = ladders, in_sigma, ladders.zone
        groups = in_groups(ladders, self._of_planes)
        self._phi = {key: x for group in groups for key, x in group.phi.items()}
        self._on_quartets = {key: x for group in groups for key, x in group.on_quartets.items()}
        self.sigma = ladders.bubbles.mesh.to_momenta(np.sum([x.sigma for x in groups], axis=0))
        """At the momenta and the nodes of Σ."""

    def added_to(self, r: str, product: StoredTensor) -> StoredTensor:
        """⟨Φ⟩, from Γ X_loc F. That product comes transposed, and only the sum is symmetric."""
        engine, grid = self._zone.rungs.engine, self._zone.frequencies.grid
        rest = grid.function(self._phi[r, m] for m in grid.planes)
        terms = [
            product,
            engine.sample(lambda n, n2, m: rest(n2, n, m), engine.box.axes(OF_VERTEX)),
        ]
        if self._ladders.bonds:
            blocks = [self._on_quartets[r, m][:1] for m in grid.planes]
            terms.append(engine.vertex(on_cones(blocks, engine.box, self._zone)[0]))
        return in_notation(r, stored(engine.add([(1, x) for x in terms])))

    def completed(self, new: Draft, old: State) -> Draft:
        """The next state with its margins, and with the vertices and the Fock term of any bonds."""
        ladders, new = self._ladders, replace(new, peaks=self._ladders.next_peaks())
        if not (old.bonds and ladders.bonds):
            return new
        phi = self._zone.workers.run({r: partial(self._of_quartets, r) for r in ladders.channels})
        bonds = replace(old.bonds, phi=phi, log_margins=ladders.bonds.next_log_margins())
        fock = fock_term(ladders.bubbles.electrons, bonds.bonds)
        return replace(
            new, sigma=replace(narrowed(new.sigma, SigmaOnSites), fock=fock), bonds=bonds
        )

    def _of_quartets(self, r: str) -> Values:
        """Φ on the cones of each quartet but the local one."""
        assert self._zone.pairs is not None
        blocks = [self._on_quartets[r, m] for m in self._zone.frequencies.grid.planes]
        values = on_cones(blocks, self._zone.pairs.cones, self._zone)
        values[0] = 0
        return values

    def _of_planes(self, planes: Sequence[int]) -> _Planes:
        bubbles, frequencies = self._ladders.bubbles, self._zone.frequencies
        found = _Planes(np.zeros((len(bubbles.mesh), len(frequencies.nodes_of_sigma)), complex))
        for m in planes:
            for direction in self._ladders.directions:
                self._add_plane(found, direction, m)
        return found

    def _add_plane(self, found: _Planes, direction: int, m: int) -> None:
        ladders, zone, bubbles = self._ladders, self._zone, self._ladders.bubbles
        mesh, bubble = ladders.mesh_at(m), ladders.bubble(direction, m)
        plane, of_bonds = zone.frequencies.plane(m), BondRest(mesh) if ladders.bonds else None
        legs: list[Leg] = []
        if direction == HOLE:
            limit, rest = zone.rungs.closed(m, zone.interaction.U)
            far, rows = bubble.total[:, np.newaxis], np.full((1, len(plane.n)), limit)
            legs.append(Leg(bubble.of_frequencies @ rest.T, far, rows, np.zeros(len(plane.n))))
        for r in ladders.directions[direction]:
            solved = ladders.solved(r, m, mesh, bubble, of_bonds.add_batch if of_bonds else None)
            average = _reducible(
                solved.ladder.gamma, solved.ladder.averaged(solved.exchange.K1, mesh.weights)
            )
            found.phi[r, m] = average - _local_product(
                solved.ladder, *sampled(ladders.local.phi[r], plane, r)
            )
            if of_bonds:
                found.on_quartets[r, m] = of_bonds.end_channel(r, self._in_sigma[r])
            if ladders.theory.closing is Closing.RUNG:
                legs.append(closed_by_rung(solved, mesh.weights, average).scaled(self._in_sigma[r]))
            elif weight := self._in_sigma[r] * zone.interaction.on_site(r):
                legs.append(closed_by_constant(solved, mesh.weights).scaled(weight))

        sites, factor = bubbles.sites_at(m), -1 / bubbles.electrons.beta
        if legs:
            columns = mesh.to_sites(np.hstack([bubble.of_momenta, *(x.columns for x in legs)]))
            rows = np.vstack([sum(x.of_bubble for x in legs), *(x.rows for x in legs)])
            of_sites = bubbles.mesh.resized(columns, mesh)[sites] @ rows
            of_sites[0] = sum(x.on_site for x in legs)
            partner = bubbles.lines(plane, direction)[1]
            found.sigma[sites] += factor * zone.frequencies.over_omega(of_sites * partner, m)
        if of_bonds:  # with V a leg falls only as 1/ω
            terms = bubbles.mesh.resized(of_bonds.closed(), mesh)[sites]
            found.sigma[sites] += factor * zone.frequencies.over_omega(terms, m, with_tail=True)


def in_groups(ladders: Ladders, function: Callable[[Sequence[int]], Result]) -> list[Result]:
    """Shares the planes out among the threads and the ranks."""
    planes = ladders.zone.frequencies.grid.planes
    tasks = {f"{i}": partial(function, planes[i::_GROUPS]) for i in range(len(planes[:_GROUPS]))}
    return list(ladders.zone.workers.run_on_all_ranks(tasks).values())


def _reducible(gamma: Gamma, averaged: Values) -> Values:
    """⟨F⟩ less the rung and the crossed terms, from ⟨T - t + λ W λᵀ⟩ - u of the ladder."""
    rung = gamma.rung
    phi = averaged + gamma.u - rung.w * np.outer(rung.hedin, rung.hedin)
    if (pi := gamma.subtracted) is not None and gamma.summed is not rung:
        crossed, smooth = gamma.with_crossed.T - rung.T, gamma.with_crossed.smooth - rung.smooth
        phi += rung.T * pi @ smooth + (crossed + rung.T * pi @ crossed) * pi @ gamma.summed.smooth
    return np.asarray(phi)


def _local_product(ladder: Ladder, phi: Values, edge: Values) -> Values:
    """What `Equations.bethe_salpeter` gives on the cones, but blurred as the ladder is.

    `phi` is the Φ that they have at the nodes, and `edge` the same with an infinite ν.
    """
    (_, rung, gamma, pi, _), plane = ladder.gamma, ladder.plane
    X, (hedin, w) = ladder.bubble.of_frequencies[0], (gamma.hedin, gamma.w)
    F = gamma.smooth + w * np.outer(hedin, hedin) + phi
    tail = ladder.bubble.local_total - plane.weights @ X
    closing = gamma.closing * X
    leg = gamma.T @ (X * hedin) + closing @ (F - gamma.smooth) + tail * (w * hedin + edge)
    product = gamma.T * X @ F + w * np.outer(hedin, leg)
    if pi is not None and gamma is not rung:
        crossed = gamma.T - rung.T
        first = gamma.smooth - rung.smooth + crossed * (X + pi) @ F
        product += crossed * pi @ F + rung.whole * pi @ first
    return np.asarray(product)
