"""The susceptibilities of the electrons, from the ladders of any theory."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.lines import of_dual_legs, of_electrons
from qttparquet._ladders.bubbles import Bubbles
from qttparquet._ladders.ladder import Solved
from qttparquet._ladders.ladders import Ladders
from qttparquet._ladders.rest import in_groups
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.theory import Guard, Lines
from qttparquet._support.types import Integers, Reals, Values


class Chi:
    def __init__(self, ladders: Ladders) -> None:
        self.ladders, self._is_dual = ladders, ladders.theory.lines is Lines.DUAL

    def screened(self, r: str, solved: Solved, mesh: Mesh) -> Values:
        """Σ X + X F X with the lines of electrons, at each momentum. In d and m it is -χ."""
        return self._from_dual(r, solved, mesh) if self._is_dual else solved.exchange.screened

    def static(self, r: str) -> Reals:
        """χ at ω = 0, at the momenta of the whole lattice."""
        whole = self.ladders.zone.whole
        return -self.screened(r, self.ladders.solved(r, 0, whole), whole).real

    def watched(self, r: str) -> Values:
        """The function of the static χ that `tol` refers to.

        Where nothing keeps χ from its pole, that is χ up to the local χ, and follows 1/χ beyond.
        """
        chi = self.static(r)
        if self.ladders.theory.guard is not Guard.NONE:
            return chi
        local = self._of_impurity(r)
        return np.asarray(chi * local / (local + 1j * chi) if local else chi, complex)

    @property
    def magnification(self) -> float:
        """The relative error of the peak of χ over that of `watched`; infinite beyond a pole."""
        if self.ladders.theory.guard is not Guard.NONE:
            return 1
        ratios = [self.static(r) / (self._of_impurity(r) or 1) for r in "dm"]
        return np.inf if np.min(ratios) < -1 else float(np.max(ratios, initial=1))

    def local(self) -> tuple[Callable[[str, Integers], Reals], float]:
        """The local χ of d and m at any indices; and by how much they miss the Pauli sum rule."""
        frequencies = self.ladders.zone.frequencies
        grid, last = frequencies.grid, frequencies.extent.last_plane
        found = {
            key: x for some in in_groups(self.ladders, self._averages) for key, x in some.items()
        }
        free = np.array([-self._electrons.total(HOLE, m)[0].real for m in grid.planes])

        def continued(on_planes: Reals, m: Integers) -> Reals:
            """χ falls as 1/ω², and so must go on where the ladders end."""
            fall = (last / np.abs(m).clip(min=last)) ** 2
            return np.asarray(grid.across(on_planes, np.abs(m).clip(max=last)) * fall)

        chi = {r: np.array([found[r, m] for m in grid.planes]) for r in "dm"}
        upper = falling_off(0, FAR)
        weights = upper.weights * np.where(upper.nodes, 1, 0.5) / self._electrons.electrons.beta
        beyond_bubbles = continued(chi["d"] + chi["m"] - 2 * free, upper.nodes)
        return lambda r, m: continued(chi[r], m), float(weights @ beyond_bubbles)

    def _of_impurity(self, r: str) -> float:
        impurity = self.ladders.zone.rungs.impurity
        assert impurity is not None
        return float(impurity.chi(r, np.zeros(1, np.int64))[0])

    def _averages(self, planes: Sequence[int]) -> dict[tuple[str, int], float]:
        ladders, found = self.ladders, {}
        for m in planes:
            mesh, bubble = ladders.mesh_at(m), ladders.bubble(HOLE, m)
            for r in "dm":
                screened = self.screened(r, ladders.solved(r, m, mesh, bubble), mesh)
                found[r, m] = -mesh.weights @ screened.real
        return found

    def _from_dual(self, r: str, solved: Solved, mesh: Mesh) -> Values:
        """Σ G G + L F̃ L, where L is the bubble of the legs G/(1 + gΣ̃) and F̃ = T + λ W λᵀ.

        Each sum is the impurity's plus a difference, which falls fast enough for the nodes.
        """
        (ladder, exchange), ladders, channel = solved, self.ladders, CHANNELS[r]
        (u, rung, gamma, _, _), plane = ladder.gamma, ladder.plane
        GG, L = (
            ladders.factored(x, channel.direction, plane.m, mesh).scaled(channel.bubble)
            for x in (self._electrons, self._legs)
        )
        pi, weighted = ladders.zone.rungs.bubble(r, plane.m), L.of_frequencies * plane.weights
        shares = np.column_stack([np.ones(len(mesh)), ladder.interpolation])
        blocks = [
            weighted @ gamma.T @ L.of_frequencies.T,
            *(weighted @ ladder.at_pivots @ weighted.T),
        ]
        through_T = sum(
            share * (L.of_momenta @ block * L.of_momenta).sum(axis=1)
            for share, block in zip(shares.T, blocks, strict=True)
        )
        local = pi * plane.weights
        irreducible = GG.less(pi, plane).total + through_T - local @ rung.T @ pi
        to_boson = (L.of_momenta @ weighted * ladder.hedin).sum(axis=1) - local @ rung.hedin
        W, polarisation = u + exchange.K1, rung.polarisation
        return np.asarray(polarisation + irreducible + W * (polarisation + to_boson) ** 2)

    @cached_property
    def _electrons(self) -> Bubbles:
        bubbles = self.ladders.bubbles
        return bubbles.of(of_electrons(bubbles.electrons)) if self._is_dual else bubbles

    @cached_property
    def _legs(self) -> Bubbles:
        bubbles, impurity = self.ladders.bubbles, self.ladders.zone.rungs.impurity
        assert impurity is not None
        return bubbles.of(of_dual_legs(bubbles.electrons, impurity.propagator))
