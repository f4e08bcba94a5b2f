"""A cycle on cones: the equations of an impurity with the local G, and a rest.

The ladders are solved on graded frequencies, which blur the ridges of Φ and end at some ω. Those
ridges and all tails lie in the impurity's equations, which are summed on the cones:

    ⟨Φ⟩ = Γ X_loc F + rest        ⟨Φ X⟩ = ⟨Φ⟩ X_loc + ⟨Φ (X - X_loc)⟩

The ladders give only the last terms, which are small far out, and nothing without hopping.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.symmetries import in_notation
from qttparquet._problems.lattice.bethe_salpeter.average import Local
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange
from qttparquet._problems.lattice.cones.gamma import GammaOnCones
from qttparquet._problems.lattice.equations import LatticeEquations, Solved
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import After, Task


class EquationsOnCones(LatticeEquations):
    _gamma: GammaOnCones

    def _local_sigma(self, phi: Mapping[str, Tensor]) -> Values:
        whole = {r: stored(x) for r, x in self._symmetries.with_twins(phi).items()}
        return sigma_at(self._nodes, replace(self._gamma.local, phi=whole))

    def _legs(self, solved: Solved, m: int) -> Values:
        legs, weights = super()._legs(solved, m), self.ladders.mesh_at(m).weights
        legs[0] = 0
        for r, ladder in solved.ladders.items():
            if ladder is not None and (weight := self._in_sigma[r] / CHANNELS[r].bubble):
                u = self._gamma.limits[r]
                legs[0] += weight * _nonlocal_leg(ladder, solved.exchanges[r], u, weights)
        return legs

    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        tasks = self._products([*rest])
        for r, blocks in rest.items():
            tasks[f"whole {r}"] = After((r,), partial(self._with_rest, r, blocks))
        found = self._workers.run(tasks)
        return {r: found[f"whole {r}"] for r in rest}

    def _products(self, channels: Sequence[str]) -> dict[str, Task[Tensor]]:
        return self._gamma.loops.products(
            {r: self._gamma.local.bethe_salpeter(r) for r in channels}
        )

    def _with_rest(self, r: str, blocks: Sequence[Values], product: StoredTensor) -> Tensor:
        """The product comes transposed, and only the sum is symmetric."""
        engine, rest = self._gamma.local.loops.engine, self._grid.function(blocks)
        sampled = engine.sample(lambda n, n2, m: rest(n2, n, m), engine.box.axes(OF_VERTEX))
        return in_notation(r, stored(engine.add([(1, product), (1, sampled)])))

    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        """Less the product with the same F as on cones, so that only their difference counts."""
        assert ladder is not None
        u, plane, X = self._gamma.limits[r], ladder.plane, ladder.bubble.of_frequencies[0]
        total = ladder.bubble.local_total
        block, edge = self._gamma.sampled(self._gamma.local.phi[r], r, m)
        acting, smoothed, _ = ladder.excess
        leg = acting @ X + X * plane.weights @ (block - edge) + total * (u + edge)
        return np.asarray(parts.at_nodes() - acting * X @ (u + smoothed + block) - u * leg)


def sigma_at(n: Integers, local: Equations) -> Values:
    return local.loops.propagator.dynamic_sigma.phase * local.schwinger_dyson()(n[np.newaxis])


def _nonlocal_leg(ladder: Ladder, exchange: Exchange, u: complex, weights: Reals) -> Values:
    """⟨F (X - X_loc)⟩, summed over the inner frequency, from F = T + λWλᵀ."""
    (of_momenta, of_frequencies, total, local), W = ladder.bubble, u + exchange.K1
    of_momenta, summed = of_momenta[:, 1:], of_frequencies[1:] * ladder.plane.weights
    of_pivots = (weights * ladder.interpolation.T) @ of_momenta @ summed
    closed = (of_momenta @ (summed @ ladder.basis.T) * ladder.coefficients).sum(axis=1)
    closed += total - local
    # The last term vanishes once W is that of Π*. Till then it keeps each leg at λ (1 - uχ).
    exchanged = weights * (W * closed + u * exchange.screened - W * ladder.polarisation)
    of_rungs = np.einsum("pnk,pk->n", ladder.at_pivots, of_pivots)
    return np.asarray(of_rungs + exchanged.sum() + exchanged @ ladder.coefficients @ ladder.basis)
