"""A cycle on trains. The ladders are solved on graded frequencies, which blur the ridges of Φ.

Up to third order in I = Γ - u, and to any order without hopping, those ridges all lie in the rung
with the local bubble. So that is a product of trains, and the rest is interpolated:

    ⟨Φ⟩ = I X_loc ⟨F⟩ + rest
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._problems.lattice.bethe_salpeter.average import Local
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.trains.gamma import GammaOnTrains
from qttparquet._support.types import Values
from qttparquet._support.workers import After, Task

_REST_SHARE = 0.5
"""Of the threshold of Φ, whose cut follows."""


class EquationsOnTrains(LatticeEquations):
    _gamma: GammaOnTrains

    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        tasks: dict[str, Task[Tensor]] = {}
        for r, blocks in rest.items():
            tasks[f"right {r}"] = partial(self._right_factor, r)
            tasks[f"rest {r}"] = partial(self._train, r, blocks)
            tasks[r] = After((f"right {r}", f"rest {r}"), partial(self._product, r))
        found = self._workers.run(tasks)
        return {r: found[r] for r in rest}

    def _right_factor(self, r: str) -> Tensor:
        return self._gamma.loops.right_factor(r, self._gamma.local.bethe_salpeter(r).right)

    def _product(self, r: str, right: Tensor, rest: Tensor) -> Tensor:
        return self._gamma.loops.product(r, self._gamma.factors[r], right, [(1, rest)])

    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        if ladder is None:
            return np.full((len(self._grid.nodes[m]),) * 2, parts.K1)
        (acting, smoothed, _), phi = ladder.excess, parts.at_nodes()
        full = self._gamma.limits[r] + smoothed + phi
        return np.asarray(phi - acting * ladder.bubble.of_frequencies[0] @ full)

    def _train(self, r: str, blocks: Sequence[Values]) -> StoredTensor:
        engine, of_phi = self._gamma.loops.engine, self._gamma.loops.precision.phi(r)
        truncation = replace(
            of_phi, name=f"rest {r}", threshold=_REST_SHARE * of_phi.threshold, denoise=False
        )
        sampled = engine.sample(self._grid.function(blocks), engine.box.axes(OF_VERTEX))
        return self._gamma.loops.symmetries.store(sampled, truncation)
