"""The average of a ladder over its momenta."""

from typing import NamedTuple

import numpy as np

from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange
from qttparquet._support.types import Reals, Values


class Local(NamedTuple):
    """One channel at one ω, averaged over the momenta."""

    K1: Values
    K2: Values
    K3: Values

    def at_nodes(self) -> Values:
        """Φ"""
        return np.asarray(self.K1 + self.K2 + self.K2[:, np.newaxis] + self.K3)


def averaged(ladder: Ladder | None, exchange: Exchange, u: complex, weights: Reals) -> Local:
    """K2 = W (λ - 1) and K3 = T - I + (λ - 1) W (λ - 1)ᵀ"""
    K1 = weights @ exchange.K1
    if ladder is None:
        return Local(K1, np.zeros(1), np.zeros((1, 1)))
    weighted = (weights * (u + exchange.K1))[:, np.newaxis] * ladder.coefficients
    K3: Values = np.einsum("p,pnk->nk", weights @ ladder.interpolation, ladder.at_pivots)
    K3 += ladder.basis.T @ (ladder.coefficients.T @ weighted) @ ladder.basis
    return Local(K1, weighted.sum(axis=0) @ ladder.basis, K3)
