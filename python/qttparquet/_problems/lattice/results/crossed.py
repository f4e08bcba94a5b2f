"""A Φ in real space, as another channel sees it when it keeps their true momenta."""

from collections.abc import Sequence

import numpy as np

from qttparquet._ladders.bonds.ladder import BondLadder
from qttparquet._ladders.bubbles import Factored
from qttparquet._ladders.ladder import Exchange
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support.types import Integers, Values


def phi_on_sites(
    response: Response, r: str, m: int, bubble: Factored, pairs: Sequence[Sequence[Integers]]
) -> list[Values]:
    """Φ(R; n, n', m) for each pair of arrays n and n'. It has a row for each site of the plane's
    mesh, and is right but for a term at R = 0.
    """
    mesh, of_bonds = response.ladders.mesh_at(m), [list[Values]() for _ in pairs]

    def add(batch: BondLadder, exchange: Exchange) -> None:
        added = batch.added_phi(exchange)[:, batch.site, batch.site]
        for parts, (n, n2) in zip(of_bonds, pairs, strict=True):
            parts.append((batch.functions.at(n) @ added * batch.functions.at(n2)).sum(axis=2))

    (ladder, exchange), found = response.ladders.solved(r, m, mesh, bubble, add), []
    for parts, pair in zip(of_bonds, pairs, strict=True):
        rows, columns = map(ladder.plane.interpolation, pair)
        left, right = (1 + ladder.coefficients @ (ladder.basis @ x.T) for x in (rows, columns))
        values = (ladder.gamma.u + exchange.K1)[:, np.newaxis] * left * right
        values += ladder.interpolation @ (rows @ ladder.at_pivots * columns).sum(axis=2)
        found.append(mesh.to_sites(values + np.concatenate(parts) if parts else values))
    return found
