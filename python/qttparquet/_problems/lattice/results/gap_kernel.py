"""The singlet and triplet Γ at zero transfer, on the sites and on graded frequencies.

On a gap that is even or odd, the two crossed terms of Γ are equal. They depend on k - k' alone, and
so are a product in real space. Between the bonds that are form factors, Γ has all its terms.
"""

import numpy as np

from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import Panels
from qttparquet._domain.space.mesh import mesh_of
from qttparquet._parquet.channels import CHANNELS, PAIRING_TRANSVERSE
from qttparquet._problems.lattice.bonds.ladders import BondExchange, BondLadders
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support.types import Integers, Reals, Values

_DEGREE = 5
"""Leaves about 1e-4 in an eigenvalue."""
_LEAST_REACH = 32
"""Fewer frequencies would not fill the panels."""


class GapFrequencies:
    """The nodes that stand for -reach ≤ n < reach."""

    def __init__(self, reach: int) -> None:
        self.reach = max(reach, _LEAST_REACH)
        self.n = GradedGrid([0], self.reach, _DEGREE).nodes[0]
        rule = Panels(-self.reach, self.reach, (0,))
        self.weights = rule.weights @ self.interpolation(rule.nodes)

    def interpolation(self, n: Integers) -> Reals:
        return GradedGrid([0], self.reach, _DEGREE).shares(n, 0).toarray()


def gap_vertices(response: Response, frequencies: GapFrequencies) -> dict[str, Values]:
    """For "s" and "t" and each site, the matrix that takes f to Σ_n' Γ(n, n') f(n')."""
    reach = frequencies.reach
    grid = GradedGrid.of(reach, _DEGREE, (reach, 2 * reach))
    lines = {r: np.vstack([_line(response, r, m, n) for m, n in grid.nodes.items()]) for r in "dm"}
    rows: dict[str, list[Values]] = {"s": [], "t": []}
    for n in frequencies.n.tolist():
        rule = Panels(-reach, reach, (0, n, -n))
        weights = rule.weights[:, np.newaxis] * frequencies.interpolation(rule.nodes)
        m = rule.nodes - n
        shares = grid.shares(np.where(m < 0, -1 - n, n), np.abs(m))
        for r, found in rows.items():
            terms = [x for x in CHANNELS[r].crossed if x.arguments == PAIRING_TRANSVERSE]
            gamma = np.asarray(sum(2 * x.coefficient * (shares @ lines[x.source]) for x in terms))
            gamma[m < 0] = gamma[m < 0].conj()
            points = np.array(np.broadcast_arrays(n, rule.nodes, 0))
            gamma[:, 0] += response.vertices.irreducible[r](points) - response.of_reference(
                r, points
            )
            found.append(gamma.T @ weights)
    return {r: np.stack(found, axis=1) for r, found in rows.items()}


def bond_vertices(response: Response, frequencies: GapFrequencies, r: str) -> Values:
    """The crossed terms between the bonds, but for the local one; as (b, n ≥ 0, b', n')."""
    ladders = response.ladders
    assert isinstance(ladders, BondLadders)
    quartets, reach, size = ladders.quartets[r], frequencies.reach, len(frequencies.n)
    blocks = np.zeros((len(quartets), size, size), complex)
    for row in range(size // 2, size):
        rule = Panels(-reach, reach, (0, n := int(frequencies.n[row]), -n))
        points = np.array(np.broadcast_arrays(n, rule.nodes, 0))
        values = ladders.state.values(r, ladders.crossed[r], np.arange(len(quartets)), points)
        blocks[:, row] = values * rule.weights @ frequencies.interpolation(rule.nodes)
    at_rest = mesh_of((1,) * len(response.whole.shape), response.whole.group)
    matrix = quartets.to_momenta(blocks, at_rest).reshape(len(quartets.bonds), size, -1, size)
    return matrix[:, size // 2 :]


def _line(response: Response, r: str, m: int, n: Integers) -> Values:
    """Φ(n, -n-m-1, m), with a column for each site."""
    ladders, mesh = response.ladders, response.ladders.mesh_at(m)
    ladder, exchange = response.plane(r, m, mesh)
    values = np.repeat(exchange.K1[:, np.newaxis], len(n), axis=1)
    if ladder is not None:
        rows = ladder.plane.interpolation(n)
        left = ladder.coefficients @ (ladder.basis @ rows.T)
        values += (ladders.gamma.limits[r] + values) * ((1 + left) * (1 + left[:, ::-1]) - 1)
        values += ladder.interpolation @ (rows @ ladder.at_pivots * rows[::-1]).sum(axis=2)
    if isinstance(exchange, BondExchange):
        site, rows = exchange.ladder.site, exchange.ladder.basis.at(n)
        added = exchange.added_phi(ladders.gamma.limits[r])[:, site, site]
        values = values + (rows @ added * rows[::-1]).sum(axis=2)
    of_sites = response.mesh.resized(mesh.to_sites(values), mesh)
    points = np.array(np.broadcast_arrays(n, -n - m - 1, m))
    is_stored = response.vertices.box.contains(points).all(axis=0)
    of_sites[0, is_stored] = response.vertices.reducible[r](points[:, is_stored])
    return np.ascontiguousarray(of_sites.T)
