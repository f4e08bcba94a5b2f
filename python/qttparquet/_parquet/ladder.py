"""The Bethe-Salpeter equation of one channel, for a vertex in its asymptotic parts.

With Γ = u + I and Φ = K1 + K2 + K2' + K3, only terms that fall off in k are summed on the grid. The
others multiply the whole sum Π of the bubble, which runs to infinity.
"""

from typing import NamedTuple

import numpy as np

from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.asymptotic.tensor import Parts
from qttparquet._support.types import Values


class Bubble(NamedTuple):
    """X(k, m) = (c/β) G(k) G(partner), with the factor c of its channel."""

    on_grid: Values
    total: Values
    """Π(m) = Σ_k X(k, m), on the long axis."""


class Leg(NamedTuple):
    """Σ_k F(n, k, m) X(k, m) = far(m) + near(m, n)"""

    far: Values
    near: Values


def bethe_salpeter(
    gamma: Parts, phi: Parts, bubble: Bubble, engine: AsymptoticEngine
) -> tuple[Parts, Leg]:
    """Φ = Σ_k Γ(n, k) X(k) F(k, n'); and F with two legs closed, which needs the same sums."""
    grid = engine.grid
    u, (X, total), planes = gamma.limit, bubble, grid.planes_in(phi.K1)
    core = np.add(gamma.K3, phi.K3, out=engine.blank_block())
    far = u + phi.K1
    total_on_grid = total[planes, np.newaxis]

    def summed(part: Values) -> Values:
        """Σ_k (far + part(k)) X(k), on the long axis."""
        result = far * total
        result[planes] += (part * X).sum(axis=1)
        return grid.with_negative_omega(result)

    leg = Leg(summed(phi.K2_prime), phi.K2 * total_on_grid + _times(core, X))
    K2_prime = u * (phi.K2_prime * total_on_grid + (X[:, np.newaxis] @ core)[:, 0])
    K2 = _times(gamma.K3, X * (far[planes, np.newaxis] + phi.K2))
    core += phi.K2_prime[:, np.newaxis]
    core *= X[..., np.newaxis]
    K3 = np.matmul(gamma.K3, core, out=engine.blank_block())
    return Parts(phi.limit, u * summed(phi.K2), K2, K2_prime, K3), leg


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
        K3 = full - np.linalg.solve(full * X[:, np.newaxis] + np.eye(grid.size), full)
        K3 += (ladder - corner - K2)[..., np.newaxis] - K2_prime[:, np.newaxis]
        K3 *= is_used[..., np.newaxis] & is_used[:, np.newaxis]
    return Parts(0, grid.with_negative_omega(far - limit), K2, K2_prime, K3)


def damped(new: Parts, old: Parts, damping: Values, grid: CentredGrid) -> Parts:
    """new + P (new - old), for a matrix P on each plane of the grid."""
    rows = (new.K1 - old.K1)[grid.planes_in(new.K1), np.newaxis] + new.K2 - old.K2
    K3 = new.K3.copy()
    for i in np.flatnonzero(damping.any(axis=(1, 2))):
        K3[i] += damping[i] @ (new.K3[i] - old.K3[i] + new.K2_prime[i] - old.K2_prime[i])
    return new._replace(K2=new.K2 + _times(damping, rows), K3=K3)


def _times(matrices: Values, vectors: Values) -> Values:
    return np.asarray((matrices @ vectors[..., np.newaxis])[..., 0])
