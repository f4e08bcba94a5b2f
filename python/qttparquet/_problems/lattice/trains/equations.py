"""A cycle on trains. The ladders are solved on graded frequencies, which blur the ridges of Φ.

Up to third order in I = Γ - u, and to any order without hopping, those ridges all lie in the rung
with the local bubble. So that is a product of trains, and the rest is interpolated:

    ⟨Φ⟩ = I X_loc ⟨F⟩ + rest
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_OMEGA, OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.dyson import FAR
from qttparquet._problems.lattice.equations import LatticeEquations, Leg, Local
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._problems.lattice.ladders import Ladders
from qttparquet._problems.lattice.trains.gamma import GammaOnTrains
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import After, Task, Workers

_REST_SHARE = 0.5
"""Of the threshold of Φ, whose cut follows."""


class _Group(NamedTuple):
    rest: dict[tuple[str, int], Values]
    """By channel and m, at the nodes."""
    chi: dict[tuple[str, int], Values]
    closed_legs: Values
    """These planes' share of the sum in Σ."""


class EquationsOnTrains(LatticeEquations):
    def __init__(self, ladders: Ladders, workers: Workers) -> None:
        super().__init__(ladders, workers)
        assert isinstance(ladders.gamma, GammaOnTrains)
        self._gamma, self._local = ladders.gamma, ladders.gamma.loops
        self._grid = ladders.gamma.frequencies.grid
        self._sums = ladders.gamma.frequencies.sums_over_omega

    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        groups = self._in_groups(self._planes, self._grid.planes)
        rest = {key: x for group in groups for key, x in group.rest.items()}
        tasks: dict[str, Task[Tensor]] = {}
        for r in self._gamma.limits:
            tasks[f"right {r}"] = partial(self._right_factor, r)
            tasks[f"rest {r}"] = partial(self._train, r, [rest[r, m] for m in self._grid.planes])
            tasks[r] = After((f"right {r}", f"rest {r}"), partial(self._product, r))
        found, closed = self._workers.run(tasks), sum(group.closed_legs for group in groups)
        fall = ((self._grid.reach - 0.5) / (self._nodes + 0.5)).clip(max=1)
        fields = self._fields(closed.real * fall**2 + 1j * closed.imag * fall)
        return {r: found[r] for r in self._gamma.limits}, fields

    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        planes, engine, reach = self._grid.planes, self._local.engine, self._grid.reach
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
            chi = self._grid.across(free, np.abs(m)) + correction(r, m)
            return chi.astype(complex if engine.is_complex else float)

        axes, precision = engine.box.axes(OF_OMEGA), self._local.precision
        chi = {
            r: engine.store(engine.sample(partial(whole, r), axes), precision.green(f"chi {r}"))
            for r in "dm"
        }
        upper = falling_off(0, FAR)
        weights = upper.weights * np.where(upper.nodes, 1, 0.5) / self.ladders.propagator.beta
        return chi, float(weights @ (correction("d", upper.nodes) + correction("m", upper.nodes)))

    def _right_factor(self, r: str) -> Tensor:
        return self._local.right_factor(r, self._gamma.local.bethe_salpeter(r).right)

    def _product(self, r: str, right: Tensor, rest: Tensor) -> Tensor:
        return self._local.product(r, self._gamma.factors[r], right, [(1, rest)])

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

    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        if ladder is None:
            return np.full((len(self._grid.nodes[m]),) * 2, parts.K1)
        (acting, smoothed), phi = ladder.excess, parts.at_nodes()
        full = self._gamma.limits[r] + smoothed + phi
        return np.asarray(phi - acting * ladder.bubble.of_frequencies[0] @ full)

    def _train(self, r: str, blocks: Sequence[Values]) -> StoredTensor:
        engine, of_phi = self._local.engine, self._local.precision.phi(r)
        truncation = replace(
            of_phi, name=f"rest {r}", threshold=_REST_SHARE * of_phi.threshold, denoise=False
        )
        sampled = engine.sample(self._grid.function(blocks), engine.box.axes(OF_VERTEX))
        return self._local.symmetries.store(sampled, truncation)
