"""Legs of a vertex in its asymptotic parts, as a measured one is kept.

Only terms that fall off in k are summed on the grid. The others multiply the whole sum Π of the
bubble, which runs to infinity.
"""

from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.base import Terms
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Tensor, narrowed
from qttparquet._parquet.loops.base import Legs
from qttparquet._parquet.loops.long_axis import Bubbles, correlation
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Values

_CORE_PER_TRUSTED_OMEGA = 2
"""Up to that ω, the two peaks of a bubble lie in the inner half of the grid."""


def continued(line: Values, grid: CentredGrid) -> Values:
    """A part of χ that comes from the grid falls as 1/ω², and so must go on where that ends."""
    half, edge = len(line) // 2, min(grid.size // _CORE_PER_TRUSTED_OMEGA, grid.reach - 1)
    m = np.arange(-half, half)
    return np.asarray(line[m.clip(-edge, edge) + half] * (edge / np.maximum(np.abs(m), edge)) ** 2)


class AsymptoticLeg(NamedTuple):
    """L(n, m) = far(m) + near(m, n)"""

    far: Values
    near: Values


class AsymptoticLegs(Legs[AsymptoticLeg]):
    engine: AsymptoticEngine

    def __init__(self, engine: AsymptoticEngine, propagator: Propagator) -> None:
        super().__init__(engine, propagator, Precision.unused())
        self._bubbles = Bubbles(propagator)
        self._bubble = self._bubbles.of_channel("d", engine.grid)

    def bubble(self) -> DenseTensor:
        return DenseTensor.of(OF_OMEGA, self._bubble.total)

    def bubble_in_box(self) -> DenseTensor:
        """For χ, to which a result adds the bubble beyond the long axis."""
        return DenseTensor.of(OF_OMEGA, self.pair_weight * self._bubbles.in_box())

    def leg(self, name: str, vertex: Terms) -> AsymptoticLeg:
        grid, (X, total) = self.engine.grid, self._bubble
        parts, planes = self.engine.filled(self.engine.add(vertex)), grid.planes_in(total)
        far = (parts.limit + parts.K1) * total
        far[planes] += (parts.K2_prime * X).sum(axis=1)
        near = parts.K2 * total[planes, np.newaxis] + (parts.K3 @ X[..., np.newaxis])[..., 0]
        return AsymptoticLeg(grid.with_negative_omega(far), near)

    def bubble_over_omega(self, bubble: Tensor) -> DenseTensor:
        return DenseTensor.of(OF_NU, self._far_over_omega(narrowed(bubble, DenseTensor).array))

    def over_omega(self, leg: AsymptoticLeg) -> DenseTensor:
        grid = self.engine.grid
        terms = leg.near * self._bubbles.green(grid.n + grid.m[:, np.newaxis])
        if grid.is_half:
            terms[0] /= 2  # ω = 0 is its own image
        near = np.zeros_like(leg.far)
        np.add.at(near, grid.n + self.engine.box.half, terms)
        if grid.is_half:
            near += self.propagator.pair_sign * near[::-1].conj()
        return DenseTensor.of(OF_NU, self._far_over_omega(leg.far) + near)

    def over_nu(self, name: str, leg: AsymptoticLeg) -> DenseTensor:
        grid, (X, total) = self.engine.grid, self._bubble
        near = np.zeros_like(leg.far)
        near[grid.planes_in(near)] = (X * leg.near).sum(axis=1)
        summed = leg.far * total + continued(grid.with_negative_omega(near), grid)
        return DenseTensor.of(OF_OMEGA, summed / self.pair_weight)

    def _far_over_omega(self, far: Values) -> Values:
        return correlation(self._bubbles.green_within(2), far)[:-1]
