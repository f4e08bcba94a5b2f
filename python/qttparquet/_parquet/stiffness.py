"""Damps the few modes that make the iteration stiff next to a vertex divergence.

There Γχ0 has an eigenvalue λ ≪ -1 at the lowest frequencies. A cycle overshoots that mode of Φ by
1 - λ, and so magnifies its noise too. Dividing that out lets all other modes take full steps. It
leads astray far from the solution, so a run that uses it starts from that of a small dense box.
"""

from collections.abc import Mapping

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.probes import cube
from qttparquet._engines.base import Engine
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import StoredTensor, Truncation
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.propagator import Propagator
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
