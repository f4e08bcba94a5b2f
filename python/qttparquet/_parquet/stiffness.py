"""Damps the few modes that make the iteration stiff next to a vertex divergence.

There Γχ0 has an eigenvalue λ ≪ -1 at the lowest frequencies. A cycle overshoots that mode of Φ by
1 - λ, and so magnifies its noise too. Dividing that out lets all other modes take full steps. It
leads astray far from the solution, so a run that uses it starts from that of cones or a small box.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.probes import cube
from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import StoredTensor, Tensor, Truncation
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.loops.boxed import PRODUCT, BoxLoops
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Channels
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._parquet.vertices import Vertices
from qttparquet._support.types import Values

_HALF = 4
"""The modes lie at the lowest frequencies, and these are all that the smallest box has."""
_STIFF = -6
"""Such a mode needs steps shorter than 2/7; the mixer copes with milder ones by itself."""
_EXACT = 1e-12
"""The damping is a small array of pure numbers, and is kept to round-off."""


def stiff_modes(vertices: Vertices, propagator: Propagator) -> dict[str, Values]:
    """For each channel that has any, Σ u(n) u(k)* λ/(1 - λ) over those modes, on (n, k, m)."""
    n, k, m = points = cube(_HALF)
    corrections = {}
    for r, channel in CHANNELS.items():
        bubble = propagator.green(k) * propagator.green(channel.partner(k, n, m)[0])
        kernel = vertices.gamma(r, points) * bubble * channel.bubble / propagator.beta
        matrices = kernel.reshape((2 * _HALF,) * 3).transpose(2, 0, 1)
        if not propagator.is_complex:
            matrices = matrices.real
        # Singular vectors, because the kernel may lack a full set of eigenvectors.
        modes = np.linalg.svd(matrices)[0]
        values = np.einsum("mna,mnk,mka->ma", modes.conj(), matrices, modes)
        stiff = np.where(values.real < _STIFF, values, 0)
        if stiff.any():
            corrections[r] = np.einsum("mna,ma,mka->nkm", modes, stiff / (1 - stiff), modes.conj())
    return corrections


def damping(engine: Engine, modes: Mapping[str, Values]) -> dict[str, StoredTensor]:
    return {
        r: engine.adopt(DenseTensor.of(OF_VERTEX, array), 1, Truncation(f"damping {r}", _EXACT))
        for r, array in modes.items()
    }


class DampedLoops(BoxLoops):
    """With a matrix P for each stiff channel, which turns a step δΦ from `phi` into (1 + P) δΦ."""

    def __init__(
        self,
        symmetries: Symmetries,
        propagator: Propagator,
        precision: Precision,
        matrices: Channels,
        phi: Channels,
    ) -> None:
        super().__init__(symmetries, propagator, precision)
        self._matrices, self._phi = matrices, phi

    def left_factor(self, r: str, vertex: Terms) -> StoredTensor:
        """Damping the product instead would come too late: its noise would be magnified already."""
        engine, left = self.engine, super().left_factor(r, vertex)
        if r not in self._matrices:
            return left
        damped = engine.add([(1, left), (1, engine.contract(PRODUCT, self._matrices[r], left))])
        truncation = replace(self.precision.left_factor(r), name=f"damped {r}")
        return self.symmetries.store(damped, truncation)

    def product(self, r: str, left: Tensor, right: Tensor, rest: Terms = ()) -> Tensor:
        if r in self._matrices:
            matrix = self.symmetries.part(self._matrices[r])
            rest = [*rest, (-1, self.engine.contract(PRODUCT, matrix, self._phi[r]))]
        return super().product(r, left, right, rest)
