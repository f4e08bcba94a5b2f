"""The singlet and triplet Γ at zero transfer, on the sites and on graded frequencies.

On a gap that is even or odd, the two crossed terms of Γ are equal. They depend on k - k' alone, and
so are a product in real space. Between the bonds that are form factors, Γ has all its terms.
"""

from functools import partial

import numpy as np

from qttparquet._domain.cones import times
from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import Panels
from qttparquet._domain.space.mesh import mesh_of
from qttparquet._ladders.bubbles import Factored
from qttparquet._parquet.channels import CHANNELS, HOLE, PAIRING_TRANSVERSE
from qttparquet._parquet.resummation import resummed
from qttparquet._problems.lattice.results.crossed import phi_on_sites
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import Workers

_DEGREE = 5
"""Leaves about 1e-4 in an eigenvalue."""
_LEAST_REACH = 32
"""Fewer frequencies would not fill the panels."""


class GapFrequencies:
    """The nodes that stand for -reach ≤ n < reach."""

    def __init__(self, reach: int) -> None:
        self.reach = max(reach, _LEAST_REACH)
        self._grid = GradedGrid([0], self.reach, _DEGREE)
        self.n = self._grid.nodes[0]
        self.upper = self.n[len(self.n) // 2 :]
        rule = Panels(-self.reach, self.reach, (0,))
        self.weights = rule.weights @ self.interpolation(rule.nodes)

    def interpolation(self, n: Integers) -> Reals:
        return self._grid.shares(n, 0).toarray()


def gap_vertices(
    response: Response, frequencies: GapFrequencies, workers: Workers
) -> dict[str, Values]:
    """For "s" and "t" and each site, the matrix that takes f to Σ_n' Γ(n, n') f(n') at n ≥ 0."""
    reach = frequencies.reach
    grid = GradedGrid.of(reach, _DEGREE, (reach, 2 * reach))
    planes = workers.run({str(m): partial(_lines, response, m, n) for m, n in grid.nodes.items()})
    lines = np.concatenate([*planes.values()], axis=1)
    in_pairs = np.array([[share_in_pairs(r, source) for source in "dm"] for r in "st"])
    lines = np.tensordot(in_pairs, lines, 1).swapaxes(0, 1).reshape(lines.shape[1], -1)

    def row(n: int) -> Values:
        rule = Panels(-reach, reach, (0, n, -n))
        weights = rule.weights[:, np.newaxis] * frequencies.interpolation(rule.nodes)
        m = rule.nodes - n
        gamma = grid.shares(np.where(m < 0, -1 - n, n), np.abs(m)) @ lines
        gamma[m < 0] = gamma[m < 0].conj()
        if not response.theory.subtracts_impurity:
            points = np.array(np.broadcast_arrays(n, rule.nodes, 0))
            for r, on_site in zip("st", gamma.T[:: len(response.mesh)], strict=True):
                on_site += response.record.vertices.irreducible[r](points)
        return np.asarray(times(weights.T, gamma).T)

    rows = workers.run({str(n): partial(row, n) for n in frequencies.upper.tolist()})
    vertices = dict(zip("st", np.split(np.stack([*rows.values()], axis=1), 2), strict=True))
    for r, gamma in vertices.items() if response.theory.subtracts_impurity else ():
        gamma[0] += _of_reference(response, frequencies, r)
    return vertices


def share_in_pairs(r: str, source: str) -> float:
    """Of a Φ of particles and holes in the Γ of pairs."""
    terms = (x for x in CHANNELS[r].crossed if x.arguments == PAIRING_TRANSVERSE)
    return sum(2 * x.coefficient for x in terms if x.source == source)


def _of_reference(response: Response, frequencies: GapFrequencies, r: str) -> Values:
    """The impurity's Γ, by the Bethe-Salpeter equation backwards. It diverges where Γ does."""
    rungs = response.ladders.zone.rungs
    plane, T, *_ = rungs.at(r, 0)
    excess = plane.interpolation(frequencies.upper) @ resummed(-T * rungs.bubble(r, 0), T)
    limit = rungs.limits[r] * frequencies.weights
    return np.asarray(excess @ frequencies.interpolation(plane.n) + limit)


def bond_vertices(response: Response, frequencies: GapFrequencies, r: str) -> Values:
    """The crossed terms between the bonds, but for the local one; as (b, n ≥ 0, b', n')."""
    ladders = response.ladders.bonds
    assert ladders is not None
    quartets, reach, size = ladders.quartets[r], frequencies.reach, len(frequencies.n)
    blocks = np.zeros((len(quartets), size, size), complex)
    for row in range(size // 2, size):
        rule = Panels(-reach, reach, (0, n := int(frequencies.n[row]), -n))
        points = np.array(np.broadcast_arrays(n, rule.nodes, 0))
        values = ladders.state.values(r, ladders.crossed[r], np.arange(len(quartets)), points)
        blocks[:, row] = values * rule.weights @ frequencies.interpolation(rule.nodes)
    at_rest = mesh_of((1,) * len(response.whole.shape), response.whole.group)
    matrix = quartets.to_momenta(blocks, at_rest, slice(0, 1)).reshape(
        len(quartets.bonds), size, -1, size
    )
    return matrix[:, size // 2 :]


def _lines(response: Response, m: int, n: Integers) -> Values:
    bubble = response.ladders.bubble(HOLE, m)
    return np.array([_line(response, r, m, n, bubble) for r in "dm"])


def _line(response: Response, r: str, m: int, n: Integers, bubble: Factored) -> Values:
    """Φ(n, -n-m-1, m), with a column for each site."""
    (values,) = phi_on_sites(response, r, m, bubble, [(n, n[::-1])])
    of_sites = response.mesh.resized(values, response.ladders.mesh_at(m))
    points = np.array(np.broadcast_arrays(n, -n - m - 1, m))
    of_sites[0] = response.record.vertices.reducible[r](points)
    return np.ascontiguousarray(of_sites.T)
