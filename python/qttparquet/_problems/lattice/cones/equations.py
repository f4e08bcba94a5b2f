"""A cycle on cones. The ladders are solved on graded frequencies, which blur the ridges of Φ.

Those ridges and all tails lie in the equation of an impurity with the local G. So that is summed on
cones, and only the rest is interpolated. It is small far out, and nothing without hopping:

    ⟨Φ⟩ = Γ X_loc F + rest
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.cones import INFINITY
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.loops.cones import ConeLoops
from qttparquet._parquet.symmetries import in_notation
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.cones.gamma import GammaOnCones
from qttparquet._problems.lattice.equations import Local
from qttparquet._problems.lattice.graded.equations import GradedEquations
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._support.types import Values
from qttparquet._support.workers import After


class EquationsOnCones(GradedEquations):
    _gamma: GammaOnCones

    def _reducible(self, rest: Mapping[str, Sequence[Values]]) -> dict[str, Tensor]:
        local = self._gamma.local
        assert isinstance(local.loops, ConeLoops)
        tasks = local.loops.products({r: local.bethe_salpeter(r) for r in rest})
        for r, blocks in rest.items():
            tasks[f"whole {r}"] = After((r,), partial(self._with_rest, r, blocks))
        found = self._workers.run(tasks)
        return {r: found[f"whole {r}"] for r in rest}

    def _with_rest(self, r: str, blocks: Sequence[Values], product: StoredTensor) -> Tensor:
        """The product comes transposed, and only the sum is symmetric."""
        engine, rest = self._gamma.local.loops.engine, self._grid.function(blocks)
        sampled = engine.sample(lambda n, n2, m: rest(n2, n, m), engine.box.axes(OF_VERTEX))
        return in_notation(r, stored(engine.add([(1, product), (1, sampled)])))

    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        """Less the product with the same F as on cones, so that only their difference counts."""
        u, phi, channel = self._gamma.limits[r], self._gamma.local.phi[r], CHANNELS[r]
        total = channel.bubble * self.ladders.bubbles.total(channel.direction, m)[0]
        n, far = self._grid.nodes[m], INFINITY // 4
        if ladder is None:
            K1 = phi(np.array([[far], [INFINITY], [m]]))[0]
            return np.full((len(n),) * 2, parts.K1 - u * total * (u + K1))
        plane, X = self._gamma.plane(m), ladder.bubble.of_frequencies[0]
        points = np.array(np.meshgrid([*plane.upper, far], n, m, indexing="ij")).reshape(3, -1)
        values = phi(points).reshape(-1, len(n))
        (acting, smoothed), edge = ladder.excess, values[-1]  # Φ at infinite ν
        block = plane.with_lower_rows(values[:-1], channel.direction == HOLE)
        leg = acting @ X + X * plane.weights @ (block - edge) + total * (u + edge)
        return np.asarray(parts.at_nodes() - acting * X @ (u + smoothed + block) - u * leg)
