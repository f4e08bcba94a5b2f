"""A cycle for what the lattice adds to an impurity, after Lihm et al., arXiv:2505.20116.

With the impurity's full vertex f and bubble π, and with F = f + Ĩ + Φ̃:

    Φ̃ = Ĩ X F + f π (Ĩ + Ĩ X F) + f (X - π) F        Σ = σ + SD(f, Φ̃, G) - SD(f, 0, g)

For a bare f and π = 0 these are the plain equations. As there, the cones take the first with the
local X, and the ladders give the rest.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.loops.cones import ConeLoops, with_factor
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._problems.lattice.bethe_salpeter.average import Local
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Ladders
from qttparquet._problems.lattice.cones.equations import EquationsOnCones
from qttparquet._problems.lattice.reference.gamma import GammaOnReference
from qttparquet._support.types import Values
from qttparquet._support.workers import Task, Workers


class EquationsOnReference(EquationsOnCones):
    _gamma: GammaOnReference

    def __init__(
        self,
        ladders: Ladders,
        symmetries: Symmetries,
        workers: Workers,
        impurity: ConeLoops,
        offset: Values,
    ) -> None:
        """`impurity` has π, and `offset` is σ - SD(f, 0, g) at the nodes of Σ."""
        super().__init__(ladders, symmetries, workers)
        self._impurity, self._offset = impurity, offset

    def _local_sigma(self, phi: Mapping[str, Tensor]) -> Values:
        return np.asarray(super()._local_sigma(phi) + self._offset)

    def _products(self, channels: Sequence[str]) -> dict[str, Task[Tensor]]:
        return self._gamma.loops.in_groups(channels, self._product)

    def _product(self, group: str) -> Values:
        loops, local = self._gamma.loops, self._gamma.local
        X, pi = (partial(x.with_bubble, group=group) for x in (loops, self._impurity))
        crossed = loops.packed({r: self._gamma.crossed(r) for r in group})
        full = loops.packed({r: local.full({r: 1}) for r in group})
        F = loops.packed({r: with_factor(r, local.full({r: 1})) for r in group})
        f = loops.packed({r: with_factor(r, [(1, local.irreducible[r])]) for r in group})
        # Ĩ X F is not symmetric, and so has one half for each place of the low frequency.
        halves = (
            loops.product((crossed, crossed), X(F), group),
            loops.product((F, F), X(crossed), group),
        )
        smaller, larger = (pi(crossed + halves[i] - full)[i] + X(full)[i] for i in range(2))
        return np.asarray(halves[1] + loops.product((smaller, larger), (f, f), group))

    def _rest(self, r: str, m: int, parts: Local, ladder: Ladder | None) -> Values:
        assert ladder is not None
        plane, u, X = self._gamma.plane(m), self._gamma.limits[r], ladder.bubble.of_frequencies[0]
        t, drive, w, _, pi, f = self._gamma.rungs.at(r, m)
        crossed = ladder.excess.of_legs - f + u * plane.weights
        smooth_t, smooth_crossed = (plane.inverse_overlaps @ x.T for x in (t, crossed))
        exchanged = w * np.outer(drive, drive)
        beyond_t = (
            t * pi @ smooth_crossed + (crossed + t * pi @ crossed) * pi @ ladder.excess.smoothed
        )
        average = parts.at_nodes() + u - exchanged + beyond_t

        stored = self._gamma.sampled(self._gamma.local.phi[r], r, m)[0]
        F = smooth_t + exchanged + smooth_crossed + stored
        first = crossed * X @ F
        return np.asarray(average - first - f * pi @ (smooth_crossed + first) - f * (X - pi) @ F)
