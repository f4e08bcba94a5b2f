"""The vertices of a lattice at given momenta, less their average over all three."""

from typing import NamedTuple

import numpy as np

from qttparquet._domain.maps import ArgumentMap
from qttparquet._domain.panels import FAR
from qttparquet._ladders.bonds.ladder import BondLadder
from qttparquet._ladders.ladder import Exchange
from qttparquet._models.model import interaction_of
from qttparquet._parquet.channels import crossed_values
from qttparquet._parquet.quartets import quartets_of
from qttparquet._parquet.theory import Closing
from qttparquet._problems.lattice.results.response import Response, groups
from qttparquet._problems.lattice.results.ridges import Ridges
from qttparquet._support.types import Integers, Points, Values


class Places(NamedTuple):
    """Each array has a column for every point, and a momentum a row for every axis."""

    points: Points
    q: Integers
    legs: Integers | None
    """k and k', or None for the average over both."""

    def mapped(self, arguments: ArgumentMap) -> "Places":
        assert self.legs is not None
        momenta = np.tensordot(arguments.matrix, [*self.legs, self.q], 1)
        return Places(np.array(arguments(*self.points)), momenta[2], momenta[:2])

    def only(self, at: Integers) -> "Places":
        legs = None if self.legs is None else self.legs[..., at]
        return Places(self.points[:, at], self.q[:, at], legs)


def nonlocal_lambda(response: Response, r: str, places: Places) -> Values:
    if (state := response.bonds) is None:
        return np.zeros(())
    quartets = quartets_of(state.bonds)[r]
    bare = quartets.bare(0, interaction_of(response.propagator.model).V)
    return np.asarray(bare @ quartets.phases(places.q, places.legs).real)


def nonlocal_gamma(response: Response, r: str, places: Places) -> Values:
    """With k and k', each crossed Φ is taken at its true momenta."""
    bare = nonlocal_lambda(response, r, places)
    if places.legs is not None:
        return bare + crossed_values(r, lambda s, x: nonlocal_phi(response, s, places.mapped(x)))
    if (ladders := response.ladders.bonds) is None:
        return bare
    phases = ladders.quartets[r].phases(places.q, None)
    orbits = np.flatnonzero(phases.any(axis=1))
    values = ladders.state.values(r, ladders.crossed[r], orbits, places.points)
    return bare + _tidy(response, (phases[orbits] * values).sum(axis=0), places)


def nonlocal_phi(response: Response, r: str, places: Places) -> Values:
    n, n2, m = places.points
    upper = np.array([*(np.where(m < 0, -1 - x, x) for x in (n, n2)), np.abs(m)])
    values, places = np.zeros(len(m), complex), places._replace(points=upper)
    for at in groups(np.abs(m)) if r in response.theory.channels else ():
        values[at] = _on_site(response, r, own := places.only(at)) + _of_bonds(response, r, own)
    return _tidy(response, np.where(m < 0, values.conj(), values), places)


def _tidy(response: Response, values: Values, places: Places) -> Values:
    """With particle-hole symmetry a vertex is real, unless it has form factors at given k."""
    has_phases = places.legs is not None and response.bonds
    return values if response.is_complex or has_phases else values.real


def _on_site(response: Response, r: str, places: Places) -> Values:
    """The on-site ladder on one plane m ≥ 0, less its average or, in DMFT, less the impurity's."""
    whole, (ladder, exchange) = response.whole, response.plane(r, int(places.points[2, 0]))
    (u, rung, *_), q = ladder.gamma, whole.momenta.of(*places.q)
    if response.theory.closing is Closing.NONE:
        local = rung.w * np.outer(rung.hedin, rung.hedin)
    else:
        local = u + ladder.averaged(exchange.K1, whole.weights)
    distinct, which = np.unique(places.points[:2], return_inverse=True)
    (rows, columns), to_distinct = which.reshape(2, -1), ladder.plane.interpolation(distinct)
    values, ridges = (
        np.zeros(len(q), complex),
        Ridges(response.record.vertices, r, ladder, distinct),
    )
    for at in groups(q):
        T, hedin = ladder.exactly(q[at[0]])
        left = to_distinct @ (T + (u + exchange.K1[q[at[0]]]) * np.outer(hedin, hedin) - local)
        values[at] = _entries(left, to_distinct, rows[at], columns[at])
        values[at] += _entries(*ridges.factors(q[at[0]]), rows[at], columns[at])
    return values


def _of_bonds(response: Response, r: str, places: Places) -> Values:
    """What the bonds add to that, less its average."""
    whole, values = response.whole, np.zeros(places.q.shape[1], complex)
    if (pairs := response.ladders.zone.pairs) is None:
        return values
    m, bonds, orbits = min(int(places.points[2, 0]), FAR), pairs.bonds, whole.momenta.of(*places.q)
    distinct, which = np.unique(places.points[:2], return_inverse=True)
    functions = pairs.functions(m).at(distinct)[which.reshape(2, -1)]
    momenta = groups(np.ravel_multi_index(tuple(places.q), whole.shape, mode="wrap"))

    def add(batch: BondLadder, exchange: Exchange) -> None:
        phi, first = batch.added_phi(exchange), batch.at.start
        mean = np.tensordot(whole.weights[batch.at], phi[:, batch.site, batch.site], 1)
        values[:] -= (functions[0] @ mean * functions[1]).sum(axis=1)
        for at in (x for x in momenta if first <= orbits[x[0]] < first + len(phi)):
            factors = np.zeros((2, len(bonds), len(at)), complex)
            factors[:, 0] = 1
            if places.legs is not None:
                turns = bonds.steps / whole.shape @ places.legs[..., at]
                factors[:, bonds.turned(places.q[:, at[:1]])[0]] = np.exp(2j * np.pi * turns)
            ends = np.einsum("xbp,xpi->xpbi", factors, functions[:, at]).reshape(2, len(at), -1)
            values[at] += (ends[0] @ phi[orbits[at[0]] - first] * ends[1]).sum(axis=1)

    response.ladders.solved(r, m, whole, visit=add)
    return values


def _entries(left: Values, right: Values, rows: Integers, columns: Integers) -> Values:
    """Of left · rightᵀ, which is built only if that takes less memory."""
    if len(left) * len(right) < len(rows) * left.shape[1]:
        return np.asarray((left @ right.T)[rows, columns])
    return np.asarray((left[rows] * right[columns]).sum(axis=1))
