"""What depends on a transfer momentum, worked out from the state of a lattice."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qttparquet._domain.space.space_group import Operation
from qttparquet._domain.space.stars import Stars, rotated
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.tensor import Truncation
from qttparquet._ladders.ladder import Exchange
from qttparquet._ladders.orbitals.bubbles import Bubble, MatrixBubbles
from qttparquet._ladders.orbitals.ladders import MatrixLadders, SolvedMatrices
from qttparquet._ladders.orbitals.rest import averaged_phi, opposite_hedin
from qttparquet._parquet.channels import CHANNELS, HOLE, UP_DOWN
from qttparquet._problems.lattice.results.response import groups
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results.record import Record
from qttparquet._step.orbitals import MatrixBasis
from qttparquet._support.caching import cached_method
from qttparquet._support.types import Integers, Points, Values
from qttparquet._support.workers import Workers, default_threads, one_blas_thread, start_workers

_KEPT_LADDERS = 3
"""Each takes up to a second again, and up to some hundred megabytes."""


class MatrixResponse:
    def __init__(self, record: Record) -> None:
        assert isinstance(record.request.system, OrbitalSystem)
        self._record, self._system = record, record.request.system
        self.solved = cached_method(self._solved, _KEPT_LADDERS)
        self._chi_of_planes: dict[int, Mapping[str, Values]] = {}

    @cached_property
    @one_blas_thread()
    def basis(self) -> MatrixBasis:
        return self._system.basis(self._record.request, Workers())

    @cached_property
    @one_blas_thread()
    def ladders(self) -> MatrixLadders:
        state = self._record.state
        phi = {r: self.basis.engine.adopt(x, 1, Truncation(r, 0)) for r, x in state.phi.items()}
        return self.basis.ladders(replace(state, phi=phi), self._record.request.theory)

    def chi(self, r: str, m: Integers, q: Points | None) -> Values:
        """χ[..., a, b, c, d] at momenta with a row for each axis; or its average over them."""
        stars, frequencies, count = (
            self._of_one_cell,
            self.ladders.zone.frequencies,
            self._system.free.count,
        )
        shares = frequencies.across_planes(np.abs(m))
        used = np.flatnonzero(shares.any(axis=0))
        planes = [frequencies.grid.planes[i] for i in used]
        with start_workers(default_threads()) as workers:
            tasks = {f"{x}": partial(self._chi, x) for x in planes if x not in self._chi_of_planes}
            self._chi_of_planes |= {int(x): y for x, y in workers.run(tasks).items()}
        even, odd = np.zeros((2, len(m), count**2, count**2), complex)
        for share, plane in zip(shares.T[used], planes, strict=True):
            at, values = np.flatnonzero(share), self._chi_of_planes[plane][r]
            if q is None:
                values = stars.average(values, _on_all_pairs)
            else:
                values = stars.at(values, stars.flat(-q[:, at]), _on_all_pairs)
            # The part that is odd in ω falls only as 1/ω.
            dagger = values.conj().swapaxes(-2, -1)
            even[at] += share[at, np.newaxis, np.newaxis] * (values + dagger) / 2
            slower = m[at] / max(plane, 1)
            odd[at] += (share[at] * slower)[:, np.newaxis, np.newaxis] * (values - dagger) / 2
        return np.asarray((even + odd).reshape(-1, *[count] * 4))

    @one_blas_thread()
    def nonlocal_phi(self, r: str, points: Points, q: Points) -> Values:
        """Φ(q) - ⟨Φ⟩, with the axes (point, a, b, c, d). It ends with the last plane."""
        components, zone, is_lower = self.ladders.components, self.ladders.zone, points[2] < 0
        n, n2, m = np.where(is_lower, [[-1], [-1], [0]] - points, points)
        positions = zone.whole.flat(np.where(is_lower, q, -q))
        matrices = np.zeros((len(m), *components.adapted.shape), complex)
        held, group = (
            np.flatnonzero(m <= zone.frequencies.extent.last_plane),
            r if r in UP_DOWN else "st",
        )
        for at in (held[x] for x in groups(m[held]) if r in self._record.request.theory.channels):
            plane, parity = int(m[at[0]]), CHANNELS[r].parity
            values = self._phi(group, plane, n[at], n2[at], zone.whole.labels[positions[at]])
            if parity:  # they share a ladder, and differ in their parity
                image = self._phi(
                    group, plane, n[at], -1 - plane - n2[at], zone.whole.labels[positions[at]]
                )
                values = (values + parity * image * components.parities(slice(None))) / 2
            matrices[at] = zone.whole.moved(values, positions[at], components.on_pairs)
        matrices = rotated(components.adapted, matrices) / CHANNELS[r].bubble
        matrices[is_lower] = matrices[is_lower].conj()
        vertex, (a, b) = np.zeros((len(m), *[components.orbitals] * 4), complex), components.pairs
        vertex[:, a[:, np.newaxis], b[:, np.newaxis], a, b] = matrices
        return vertex.swapaxes(2, 4) if CHANNELS[r].is_pairing else vertex

    def to_dual(self, name: str, n: Integers) -> Values:
        """The "leg" from an electron to a dual fermion, or the "screened" G that leads back."""
        electrons, reference = self._record.propagator, self.basis.reference
        assert isinstance(electrons, MatrixPropagator)
        assert reference is not None
        sigma = electrons.static + electrons.sigma_of_momenta(n)
        line = getattr(reference.dual_fermions(n), name)
        return np.asarray(line(electrons.green_of_momenta(n), sigma))

    def _solved(self, group: str, m: int) -> tuple[SolvedMatrices, Values, Values]:
        """On the whole lattice, with λ(-Q) and with the components of ⟨Φ⟩."""
        ladders = self.ladders
        bubble = ladders.bubble(CHANNELS[group[0]].direction, m, ladders.zone.whole)
        solved = ladders.solved(group, bubble)
        opposite = opposite_hedin(solved, ladders.components)
        return solved, opposite, averaged_phi(solved, opposite, "s" in group, ladders.components)

    def _phi(self, group: str, m: int, n: Integers, n2: Integers, stars: Integers) -> Values:
        """Φ(Q) - ⟨Φ⟩ at the own momenta of those stars; in DMFT, F(Q) less the impurity's."""
        (ladder, u, exchange), opposite, mean = self.solved(group, m)
        plane, size = ladder.bubble.plane, len(u)
        rows, columns = plane.interpolation(n), plane.interpolation(n2)
        mean = ladder.rung.exchanged + self._record.request.theory.is_iterated * mean
        mean = np.tensordot(mean, self.ladders.components.matrices("s" in group), 1).swapaxes(1, 2)
        smooth_T, local = np.zeros((2, *mean.shape), complex)
        for block in ladder.blocks:
            shape = local[:, block.pairs, :, block.pairs].shape
            smooth_T[:, block.pairs, :, block.pairs] = block.smooth_T.reshape(shape)
            local[:, block.pairs, :, block.pairs] = (block.smooth_T - block.smooth_t).reshape(shape)
        local -= mean
        values = np.empty((len(n), size, size), complex)
        for at in groups(stars):
            Q = stars[at[0]]
            added = ladder.local_T(
                ladder.Y(smooth_T.reshape(1, len(mean), size, -1), slice(Q, Q + 1))
            )
            whole = local + added.reshape(local.shape)
            whole += np.tensordot(ladder.hedin[Q] @ exchange.W[Q], opposite[Q], (2, 2))
            values[at] = np.einsum("ipkq,ik->ipq", np.tensordot(rows[at], whole, 1), columns[at])
        return values

    @cached_property
    def _of_one_cell(self) -> Stars:
        """The stars of those operations that keep every pair of orbitals within a cell."""
        whole = self.ladders.zone.whole
        kept = [x for x in whole.operations if not x.shifts.any()]
        return whole if len(kept) == len(whole.operations) else Stars(whole.shape, kept)

    def _chi(self, m: int) -> dict[str, Values]:
        """χ = -Π*(1 - uΠ*)⁻¹ between all pairs of orbitals in a cell, of which u has only some."""
        ladders, stars, components = self.ladders, self._of_one_cell, self.ladders.components
        bubble, adapted = ladders.bubble(HOLE, m, stars), components.adapted
        solved = {r: ladders.solved(r, bubble) for r in UP_DOWN}
        if len(adapted) == components.orbitals**2:
            return {r: -rotated(adapted, x.exchange.between_pairs) for r, x in solved.items()}
        every = np.indices((components.orbitals,) * 2).reshape(2, -1)
        (whole, to_dual, from_dual), found = self._bubbles, {}
        ends = (
            self._end(to_dual, every, components.pairs, bubble),
            self._end(from_dual, components.pairs, every, bubble),
        )
        plain = whole.total(every, HOLE, m, stars)[0]
        a, b = components.pairs
        on_site, size = a * components.orbitals + b, every.shape[1]
        to_every = np.eye(size)[:, on_site] @ adapted
        for r, (ladder, u, _) in solved.items():
            left = bubble.plane.weights[:, np.newaxis, np.newaxis] * ends[0] @ adapted
            left, right = left.swapaxes(1, 2).reshape(len(left), size, -1), adapted.T @ ends[1]
            first = ladder.local_T(right)
            total = plain + left @ (first + ladder.local_T(ladder.Y(first))).reshape(
                len(left), -1, size
            )
            if self.basis.reference:  # the pairs of a site end in its three-leg vertex
                transposed = (
                    opposite_hedin(solved[r], components)
                    * bubble.plane.weights[:, np.newaxis, np.newaxis]
                )
                total[:, on_site] = adapted @ np.einsum("qnpi,qnpe->qie", transposed, right)
                total[..., on_site] = left @ ladder.hedin.reshape(len(left), -1, len(u)) @ adapted.T
                total[:, on_site[:, np.newaxis], on_site] = rotated(adapted, ladder.polarisation)
            found[r] = -Exchange.of(
                total, to_every @ u @ to_every.T, 0, ladders.scale(r), 0
            ).between_pairs
        return found

    @cached_property
    def _bubbles(self) -> list[MatrixBubbles]:
        """Of two electrons; from two electrons to the lines of the ladder; and back."""
        basis, electrons = self.basis, self._record.propagator
        assert isinstance(electrons, MatrixPropagator)
        if basis.reference is None:
            return [self.ladders.bubbles] * 3
        lines = (partial(self.to_dual, x) for x in ("leg", "screened"))
        return [
            basis.bubbles(electrons, electrons.green_of_momenta),
            *(basis.bubbles(electrons, x) for x in lines),
        ]

    @staticmethod
    def _end(bubbles: MatrixBubbles, rows: Integers, columns: Integers, like: Bubble) -> Values:
        stars, plane, *_ = like
        return np.moveaxis(bubbles.between(rows, columns, HOLE, plane.m, plane.n, stars), -1, 1)


def _on_all_pairs(operation: Operation) -> Operation:
    matrix, rotation, shifts = operation
    return Operation(
        matrix, np.asarray(np.kron(rotation, rotation)), shifts.repeat(len(shifts), axis=0)
    )
