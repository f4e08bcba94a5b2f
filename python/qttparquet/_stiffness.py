"""Damps the few modes that make the iteration stiff next to a vertex divergence.

There Γχ0 has an eigenvalue λ ≪ -1 at the lowest frequencies. A cycle overshoots that mode of Φ by
1 - λ, and so magnifies its noise too. Dividing that out lets all other modes take full steps. It
leads astray far from the solution, so a run that uses it starts from that of a small dense box.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qttparquet._channels import CHANNELS
from qttparquet._dyson import Propagator
from qttparquet._engines.base import Engine, Tensor, Truncation
from qttparquet._engines.tensors import Grid
from qttparquet._probes import cube
from qttparquet._types import Values
from qttparquet._vertices import Vertices

_HALF = 4
_STIFF = -6


def stiff_modes(vertices: Vertices, propagator: Propagator) -> dict[str, Values]:
    """For each channel that has any, Σ u(n) u(k)* λ/(1 - λ) over those modes, on (n, k, m)."""
    n, k, m = points = cube(_HALF)
    corrections = {}
    for r, channel in CHANNELS.items():
        bubble = propagator.green(k) * propagator.green(channel.partner(k, n, m)[0])
        kernel = vertices.gamma(r, points) * bubble * channel.bubble / propagator.model.beta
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


def damping(engine: Engine[Tensor, Any], modes: Mapping[str, Values]) -> dict[str, Tensor]:
    return {
        r: engine.adopt(Grid(array), 1, Truncation(f"damping {r}", 1e-12))
        for r, array in modes.items()
    }
