"""Γ on graded frequencies, from trains."""

from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, narrowed
from qttparquet._engines.trains.signed_train import SignedTrain
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.boxed import SECOND_OF_THREE, BoxLoops
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.plane import Excess, LocalGamma
from qttparquet._problems.lattice.trains.frequencies import Frequencies, GradedPlane
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_UP_DOWN = "up-down"
_FAR = np.array([[3], [-5], [7]])
"""In 16ths of the box: far from every plane of a vertex."""


class GammaOnTrains(LocalGamma):
    def __init__(
        self, local: Equations, frequencies: Frequencies, channels: str, workers: Workers
    ) -> None:
        """`local` has the local bubble."""
        assert isinstance(local.loops, BoxLoops)
        self.local, self.loops = local, local.loops
        self.frequencies, self.reach = frequencies, frequencies.reach + 1
        engine, far = self.loops.engine, _FAR * (self.loops.engine.box.size // 16)
        # A triplet is odd, so all that it has out there is noise.
        self.limits = {r: (r != "t") * float(local.irreducible[r](far)[0].real) for r in channels}
        axes = engine.box.axes(OF_VERTEX)
        constants = {r: engine.constant(u, axes) for r, u in self.limits.items()}
        tasks = {r: partial(self._excess_factor, r, constants[r]) for r in channels}
        self.factors = workers.run(tasks | {_UP_DOWN: partial(self._up_down_factor, constants)})
        """I(n, k, m) G(k), with the local G."""
        self._cores = {r: narrowed(x, SignedTrain).train.cores() for r, x in self.factors.items()}

    def plane(self, m: int) -> GradedPlane:
        return self.frequencies.plane(m)

    def excess(self, r: str, m: int) -> Excess:
        acting = self._acting(r, CHANNELS[r].direction, m)
        return Excess(acting, np.linalg.solve(self.plane(m).overlaps, acting.T))

    def up_down(self, m: int) -> Values:
        return self._acting(_UP_DOWN, HOLE, m)

    def _excess_factor(self, r: str, limit: StoredTensor) -> StoredTensor:
        return self.loops.left_factor(r, [*self.local.bethe_salpeter(r).left, (-1, limit)])

    def _up_down_factor(self, limits: dict[str, StoredTensor]) -> StoredTensor:
        terms = [
            (sign * weight, vertex[r])
            for r, weight in UP_DOWN.items()
            for sign, vertex in ((1, self.local.irreducible), (-1, limits))
        ]
        truncation = replace(self.loops.precision.left_factor("m"), name=f"Lambda G {_UP_DOWN}")
        return self.loops.times_green(terms, SECOND_OF_THREE, truncation)

    def _acting(self, name: str, direction: int, m: int) -> Values:
        """Crossing all four legs gives the lower rows."""
        plane = self.plane(m)
        sums = plane.rule.row_sums(self._cores[name], plane.upper, m)
        upper = sums @ plane.to_rule / self.loops.propagator.stored_green(plane.n)
        if m == 0 and direction != HOLE:
            # It is real. Noise that is not would turn the phase of W, by itself over the margin.
            upper = (upper + upper.conj()) / 2
        image = upper[: -1 - len(plane.n) // 2 : -1, ::-1]
        return np.vstack([image.conj() if direction == HOLE else image, upper])
