"""The Schwinger-Dyson equation beyond the site. Each channel enters it at its own momentum:

    Σ(k, n) = -(1/β) Σ_m ⟨L(Q; n, m) G(partner)⟩        L = [Λ·c] X + Σ_r in_sigma_r Φ_r X c_r

Here c is the closing vertex. The cones give all that has a local Φ and only local lines.
"""

from typing import NamedTuple

import numpy as np

from qttparquet._ladders.ladder import Solved
from qttparquet._support.types import Reals, Values


class Leg(NamedTuple):
    """L(Q; n) at the nodes of a plane, in two terms of low rank."""

    of_bubble: Values
    """The rows that go with the `of_momenta` of the bubble."""
    columns: Values
    rows: Values
    on_site: Values
    """⟨Φ (X - X_loc) c⟩, which is what the cones leave of its average."""

    def scaled(self, factor: float) -> "Leg":
        return Leg(factor * self.of_bubble, self.columns, factor * self.rows, factor * self.on_site)


def closed_by_constant(solved: Solved, weights: Reals) -> Leg:
    """Φ X 1 = λ W/u - 1 - Γ X 1"""
    (ladder, exchange), gamma = solved, solved.ladder.gamma
    bubble, u = ladder.bubble, gamma.u
    beyond_u = gamma.with_crossed.whole - u * ladder.plane.weights
    far = u * (exchange.screened - bubble.total)
    near = (1 + u * exchange.screened)[:, np.newaxis] * ladder.coefficients
    rows = np.vstack([np.ones(len(ladder.plane.n)), ladder.basis])
    of_bubble = -bubble.of_frequencies @ beyond_u.T
    return Leg(of_bubble, np.column_stack([far, near]), rows, _nonlocal_average(solved, weights))


def closed_by_rung(solved: Solved, weights: Reals, average: Values) -> Leg:
    """Σ_k Φ(n, k) X(k) f(k, n) with Φ = T - t + λ W λᵀ - λ₀ w λ₀ᵀ, for a bubble that falls fast.

    `average` is ⟨Φ⟩ at the nodes.
    """
    (ladder, exchange), rung = solved, solved.ladder.gamma.rung
    (of_momenta, of_frequencies, _, _), f = ladder.bubble, rung.whole.T
    X, hedin = of_momenta @ of_frequencies, ladder.hedin
    shares = ladder.interpolation[:, :, np.newaxis] * of_momenta[:, np.newaxis]
    of_pivots = of_frequencies @ (ladder.at_pivots * f)
    leg = shares.reshape(len(X), -1) @ of_pivots.reshape(-1, len(f))
    leg += (ladder.gamma.u + exchange.K1)[:, np.newaxis] * hedin * (X * hedin @ f)
    of_bubble = -rung.w * rung.hedin * (of_frequencies * rung.hedin @ f)
    on_site = weights @ leg + of_bubble[0] - of_frequencies[0] @ (average * f)
    return Leg(of_bubble, leg, np.eye(len(f)), on_site)


def _nonlocal_average(solved: Solved, weights: Reals) -> Values:
    """⟨F (X - X_loc) 1⟩, from F = T + λ W λᵀ."""
    (ladder, exchange), u = solved, solved.ladder.gamma.u
    (of_momenta, of_frequencies, total, local), W = ladder.bubble, u + exchange.K1
    of_momenta, summed = of_momenta[:, 1:], of_frequencies[1:] * ladder.plane.weights
    of_pivots = (weights * ladder.interpolation.T) @ of_momenta @ summed
    closed = (of_momenta @ (summed @ ladder.basis.T) * ladder.coefficients).sum(axis=1)
    closed += total - local
    # The last term vanishes once W is that of Π*. Till then it keeps each leg at λ (1 - uχ).
    exchanged = weights * (W * closed + u * exchange.screened - W * ladder.polarisation)
    of_rungs = np.einsum("pnk,pk->n", ladder.at_pivots, of_pivots)
    return np.asarray(of_rungs + exchanged.sum() + exchanged @ ladder.coefficients @ ladder.basis)
