"""Γ on graded frequencies, from trains."""

from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.tensor import StoredTensor, narrowed
from qttparquet._engines.trains.signed_train import SignedTrain
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.boxed import SECOND_OF_THREE, BoxLoops
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._problems.lattice.graded.gamma import UP_DOWN_NAME, GradedGamma
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_FAR = np.array([[3], [-5], [7]])
"""In 16ths of the box: far from every plane of a vertex."""


class GammaOnTrains(GradedGamma):
    def __init__(
        self, local: Equations, frequencies: Frequencies, channels: str, workers: Workers
    ) -> None:
        assert isinstance(local.loops, BoxLoops)
        self.loops = local.loops
        super().__init__(local, frequencies)
        engine, far = self.loops.engine, _FAR * (self.loops.engine.box.size // 16)
        # A triplet is odd, so all that it has out there is noise.
        self.limits = {r: (r != "t") * float(local.irreducible[r](far)[0].real) for r in channels}
        axes = engine.box.axes(OF_VERTEX)
        constants = {r: engine.constant(u, axes) for r, u in self.limits.items()}
        tasks = {r: partial(self._excess_factor, r, constants[r]) for r in channels}
        self.factors = workers.run(tasks | {UP_DOWN_NAME: partial(self._up_down_factor, constants)})
        """I(n, k, m) G(k), with the local G."""
        self._cores = {r: narrowed(x, SignedTrain).train.cores() for r, x in self.factors.items()}

    def _excess_factor(self, r: str, limit: StoredTensor) -> StoredTensor:
        return self.loops.left_factor(r, [*self.local.bethe_salpeter(r).left, (-1, limit)])

    def _up_down_factor(self, limits: dict[str, StoredTensor]) -> StoredTensor:
        terms = [
            (sign * weight, vertex[r])
            for r, weight in UP_DOWN.items()
            for sign, vertex in ((1, self.local.irreducible), (-1, limits))
        ]
        truncation = replace(self.loops.precision.left_factor("m"), name=f"Lambda G {UP_DOWN_NAME}")
        return self.loops.times_green(terms, SECOND_OF_THREE, truncation)

    def _upper_rows(self, name: str, m: int) -> Values:
        plane = self.plane(m)
        sums = plane.rule.row_sums(self._cores[name], plane.upper, m)
        return np.asarray(sums @ plane.to_rule / self.loops.propagator.stored_green(plane.n))
