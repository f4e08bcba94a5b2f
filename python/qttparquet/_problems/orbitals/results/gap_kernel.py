"""The singlet and triplet Γ of several orbitals at zero transfer, in real space.

On a gap that obeys Pauli's principle the two crossed terms of Γ are equal, and so beyond a site

    Γ(R; n, n')[(a, d), (c, b)] = Σ_r share_r Φ_r(R; n, -n'-1, n'-n)[(a, c), (b, d)]

That is kept as a few products of a real function of R and a matrix in the frequencies.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.space.stars import rotated
from qttparquet._ladders.orbitals.ladder import (
    as_block,
    from_block,
    times_local,
)
from qttparquet._ladders.orbitals.ladders import MatrixLadders
from qttparquet._ladders.row_sums import upper_rows
from qttparquet._parquet.channels import CHANNELS, HOLE, UP_DOWN
from qttparquet._parquet.resummation import resummed
from qttparquet._problems.lattice.results.gap_kernel import share_in_pairs
from qttparquet._problems.orbitals.results.crossed import phi_between
from qttparquet._support.types import Points, Reals, Values
from qttparquet._support.workers import Workers

_SHARE_OF_TOL = 0.02
"""For the root mean square over the momenta of what is left out, in units of U."""


class Separated(NamedTuple):
    of_sites: Reals
    """With the axes (R, (a, d), (c, b, term))."""
    of_frequencies: Values
    """With the axes (n', term, n ≥ 0), and with the weights of the sum over n'."""


def local_gamma(ladders: MatrixLadders, r: str) -> Values:
    """The components of Γ - u on a site, at n ≥ 0 and with the weights of the sum over n'.

    In DMFT that is the impurity's, by the Bethe-Salpeter equation backwards.
    """
    local, zone, components = ladders.local, ladders.zone, ladders.components
    plane, bare = zone.frequencies.plane(0), components.of(zone.interaction.vertex(r))
    if not (zone.of_impurity and local.theory.subtracts_impurity):
        gamma = zone.packed("st", [(1, local.rung[r]), *local.crossed({r: 1})])
        return upper_rows(replace(gamma, array=gamma.array - bare), plane)
    pi, both = (
        zone.of_impurity.bubble("st", 0).local,
        np.zeros((len(plane.n), len(plane.n), len(bare)), complex),
    )
    for pairs in components.blocks:
        T = as_block(zone.rung("st", 0).T, components, True, pairs)
        both += from_block(
            resummed(-times_local(T, pi[:, pairs, pairs]), T), components, True, pairs
        )
    own = both + CHANNELS[r].parity * both[:, ::-1] @ components.crossing
    return np.asarray(own[-len(plane.upper) :] / 2 / CHANNELS[r].bubble)


def nonlocal_gamma(ladders: MatrixLadders, channels: str, workers: Workers) -> dict[str, Separated]:
    zone = ladders.zone
    least = _SHARE_OF_TOL * zone.tol * (zone.interaction.U or 1)
    tasks = {
        f"{m}": partial(_of_plane, ladders, channels, m, least)
        for m in zone.frequencies.grid.planes
    }
    planes = workers.run(tasks).values()
    return workers.run(
        {r: partial(_separated, ladders, [x[r] for x in planes], least) for r in channels}
    )


def _of_plane(
    ladders: MatrixLadders, channels: str, m: int, least: float
) -> dict[str, tuple[Values, Values]]:
    bubble = ladders.bubble(HOLE, m, ladders.zone.whole)
    lines = {r: phi_between(ladders.solved(r, bubble), ladders.components) for r in UP_DOWN}
    root, found = np.sqrt(bubble.stars.weights)[:, np.newaxis, np.newaxis, np.newaxis], {}
    for r in channels:
        total = sum(share_in_pairs(r, source) * x for source, x in lines.items())
        line = np.moveaxis(np.asarray(total), 1, -1)
        found[r] = _factored((root * line).reshape(-1, len(bubble.plane.n)), least)
    return found


def _factored(matrix: Values, least: float) -> tuple[Values, Values]:
    """A tall matrix as a few columns times orthonormal rows."""
    squares, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    kept = vectors[:, squares > least**2]
    return matrix @ kept, kept.conj().T


def _separated(
    ladders: MatrixLadders, planes: list[tuple[Values, Values]], least: float
) -> Separated:
    components, stars, frequencies = (
        ladders.components,
        ladders.zone.whole,
        ladders.zone.frequencies,
    )
    (a, b), count, cells = components.pairs, components.orbitals, len(stars.labels)
    columns, mixtures = _factored(np.hstack([x for x, _ in planes]), least)
    if not len(mixtures):
        return Separated(
            np.zeros((cells, count**2, 0)),
            np.zeros((len(frequencies.plane(0).n), 0, len(frequencies.plane(0).upper))),
        )
    parts = np.split(mixtures, np.cumsum([len(x) for _, x in planes])[:-1], axis=1)
    rows = np.hstack([part @ x for part, (_, x) in zip(parts, planes, strict=True)])
    of_momenta = columns.reshape(len(stars), len(a), len(a), -1) / np.sqrt(stars.weights).reshape(
        -1, 1, 1, 1
    )
    of_sites = stars.to_sites(of_momenta, components.on_pairs).reshape(cells, *of_momenta.shape[1:])
    of_sites[0, components.same_site] = 0
    reals, to_real = _factored(
        rotated(components.adapted, of_sites).view(np.float64).reshape(-1, 2 * len(rows)), least
    )
    rows = (to_real[:, ::2] + 1j * to_real[:, 1::2]) @ rows
    by_orbitals = np.zeros((cells, *[count] * 4, len(rows)))
    by_orbitals[:, a[:, np.newaxis], b, b[:, np.newaxis], a] = reals.reshape(
        cells, len(a), len(a), -1
    )

    def gamma(points: Points) -> Values:
        n, m = points[0], points[1] - points[0]
        shares = frequencies.grid.shares(
            np.where(m < 0, -1 - n, n), np.abs(m).clip(max=frequencies.extent.last_plane)
        )
        values = shares @ rows.T * (np.abs(m) <= frequencies.extent.last_plane)[:, np.newaxis]
        return np.ascontiguousarray(np.where(m[:, np.newaxis] < 0, values.conj(), values))

    of_frequencies = upper_rows(gamma, frequencies.plane(0)).transpose(1, 2, 0)
    return Separated(by_orbitals.reshape(cells, count**2, -1), np.ascontiguousarray(of_frequencies))
