"""The Bethe-Salpeter equation solved backwards, from F on a grid to the asymptotic parts of Φ."""

import numpy as np

from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.asymptotic.tensor import Parts
from qttparquet._parquet.loops.long_axis import Bubble
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Values


def reducible_part(
    full: Values, limit: float, bubble: Bubble, grid: CentredGrid, with_K3: bool = True
) -> Parts:
    """Φ from F on the grid, if Γ has its limit u wherever the bubble is not on that grid.

    A plain inversion gives a vertex that still holds the ladder of u through those outer
    frequencies, and is wrong by that: Kuneš, Phys. Rev. B 83, 085102. K3 alone needs the inversion.
    """
    (X, total), planes = bubble, grid.planes_in(bubble.total)
    is_used = X != 0
    outer = total.copy()
    outer[planes] -= X.sum(axis=1)
    far = limit / (1 - limit * outer)
    ladder = far[planes, np.newaxis]
    edge = ladder * (1 + _times(full, X))  # F at infinite ν'
    edge_prime = ladder * (1 + (X[:, np.newaxis] @ full)[:, 0])
    far[planes] *= 1 + (X * edge).sum(axis=1)
    corner = far[planes, np.newaxis]
    K2, K2_prime = (edge - corner) * is_used, (edge_prime - corner) * is_used
    K3 = np.zeros(0, full.dtype)
    if with_K3:
        K3 = full - resummed(-full * X[:, np.newaxis], full)
        K3 += (ladder - corner - K2)[..., np.newaxis] - K2_prime[:, np.newaxis]
        K3 *= is_used[..., np.newaxis] & is_used[:, np.newaxis]
    return Parts(0, grid.with_negative_omega(far - limit), K2, K2_prime, K3)


def _times(matrices: Values, vectors: Values) -> Values:
    return np.asarray((matrices @ vectors[..., np.newaxis])[..., 0])
