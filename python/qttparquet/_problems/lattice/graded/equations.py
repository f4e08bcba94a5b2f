"""A cycle whose ladders are solved on graded frequencies."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._engines.tensor import Tensor
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.dyson import FAR
from qttparquet._problems.lattice.equations import LatticeEquations, Leg, Local
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._problems.lattice.graded.gamma import GradedGamma
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._problems.lattice.ladders import Ladders
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers


class _Group(NamedTuple):
    rest: dict[tuple[str, int], Values]
    """By channel and m, at the nodes."""
    chi: dict[tuple[str, int], Values]
    closed_legs: Values
    """These planes' share of the sum in Σ."""


class GradedEquations(LatticeEquations):
    def __init__(self, ladders: Ladders, workers: Workers) -> None:
        super().__init__(ladders, workers)
        assert isinstance(ladders.gamma, GradedGamma)
        self._gamma: GradedGamma = ladders.gamma
        self._grid = ladders.gamma.frequencies.grid
        self._sums = ladders.gamma.frequencies.sums_over_omega

    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        groups = self._in_groups(self._planes, self._grid.planes)
        rest = {key: x for group in groups for key, x in group.rest.items()}
        blocks = {r: [rest[r, m] for m in self._grid.planes] for r in self._gamma.limits}
        closed = sum(group.closed_legs for group in groups)
        fall = ((self._grid.reach - 0.5) / (self._nodes + 0.5)).clip(max=1)
        fields = self._fields(closed.real * fall**2 + 1j * closed.imag * fall)
        return self._reducible(blocks), fields

    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        planes, engine, reach = self._grid.planes, self._gamma.local.loops.engine, self._grid.reach
        groups = self._in_groups(self._planes, planes)
        found = {key: x.real for group in groups for key, x in group.chi.items()}
        free = np.array([-self.ladders.bubbles.total(HOLE, m)[0].real for m in planes])
        corrections = {r: [found[r, m] for m in planes] - free for r in "dm"}

        def correction(r: str, m: Integers) -> Reals:
            """This part of χ falls as 1/ω², and so must go on where the ladders end."""
            trusted = np.abs(m).clip(max=reach // 2)
            fall = (reach // 2 / np.abs(m).clip(min=reach // 2)) ** 2
            return np.asarray(self._grid.across(corrections[r], trusted) * fall)

        def whole(r: str, m: Integers) -> Values:
            fall = (planes[-1] / np.abs(m).clip(min=planes[-1])) ** 2
            chi = self._grid.across(free, np.abs(m).clip(max=planes[-1])) * fall + correction(r, m)
            return np.asarray(chi, complex if engine.is_complex else float)

        axes, precision = engine.box.axes(OF_OMEGA), self._gamma.local.loops.precision
        chi = {
            r: engine.store(engine.sample(partial(whole, r), axes), precision.green(f"chi {r}"))
            for r in "dm"
        }
        upper = falling_off(0, FAR)
        weights = upper.weights * np.where(upper.nodes, 1, 0.5) / self.ladders.propagator.beta
        return chi, float(weights @ (correction("d", upper.nodes) + correction("m", upper.nodes)))

    def _planes(self, planes: Sequence[int]) -> _Group:
        sites = len(self.ladders.bubbles.mesh)
        group = _Group({}, {}, np.zeros((sites, len(self._nodes)), complex))
        for m in planes:
            for direction in self.ladders.by_direction:
                ladders, local, leg = self._solved(direction, m)
                group.closed_legs[self.ladders.bubbles.sites_at(m)] += self._closed(
                    leg, direction, m
                )
                for r, parts in local.items():
                    group.rest[r, m] = self._rest(r, m, parts, ladders[r])
                    group.chi[r, m] = parts.chi
        return group

    def _closed(self, leg: Leg, direction: int, m: int) -> Values:
        _, partner = self.ladders.bubbles.lines(self._gamma.plane(m), direction)
        terms = (leg.far[:, np.newaxis] + leg.columns @ leg.rows) * partner
        direct, image = (x[:, self._grid.columns[m]].T for x in self._sums)
        return np.asarray(terms.real @ (direct + image) + 1j * (terms.imag @ (direct - image)))

    @abstractmethod
    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        """⟨Φ⟩ at the nodes of a plane, less a local product that has its ridges."""

    @abstractmethod
    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        """That product, plus the rest of all planes."""
