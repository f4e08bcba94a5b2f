"""Γ on a core, where every index is a node."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.asymptotic.tensor import Parts
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.equations import gamma_terms
from qttparquet._parquet.state import Channels
from qttparquet._problems.lattice.bethe_salpeter.plane import Excess, LocalGamma, Plane
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers


class WholePlane(Plane):
    """Beyond it, a function is zero."""

    def __init__(self, grid: CentredGrid, m: int) -> None:
        self.m, self.n = m, grid.n[m, : grid.size - m % 2]
        self.weights = self.spacings = np.ones(len(self.n))

    def interpolation(self, n: Integers) -> Reals:
        return np.asarray(n[:, np.newaxis] == self.n, float)


class GammaOnCore(LocalGamma):
    def __init__(
        self,
        engine: AsymptoticEngine,
        irreducible: Mapping[str, StoredTensor],
        phi: Channels,
        channels: str,
        workers: Workers,
    ) -> None:
        def gamma(r: str) -> Parts:
            return engine.filled(engine.add(gamma_terms(engine, irreducible, phi, {r: 1})))

        self._grid, self.reach = engine.grid, engine.grid.reach
        self.farthest = engine.box.half
        self._planes = [WholePlane(engine.grid, m) for m in range(self.reach)]
        self._parts = workers.run({r: partial(gamma, r) for r in channels})
        self.limits = {r: parts.limit for r, parts in self._parts.items()}

    def plane(self, m: int) -> Plane:
        return self._planes[m]

    def excess(self, r: str, m: int) -> Excess:
        matrix = self._used(self._parts[r].K3, m)
        return Excess(matrix, matrix)

    def _used(self, block: Values, m: int) -> Values:
        used = slice(self._grid.size - m % 2)
        return np.ascontiguousarray(block[m, used, used])
