"""The vertices of a lattice at given momenta, less their average over all three."""

from typing import NamedTuple

import numpy as np

from qttparquet._domain.maps import ArgumentMap
from qttparquet._models.lattice import interactions
from qttparquet._parquet.channels import crossed_values
from qttparquet._problems.lattice.bethe_salpeter.average import averaged
from qttparquet._problems.lattice.bonds.ladders import BondExchange, BondLadders
from qttparquet._problems.lattice.bonds.quartets import quartets_of
from qttparquet._problems.lattice.reference.dmft import DmftLadders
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
    if (state := response.propagator.on_bonds) is None:
        return np.zeros(())
    quartets = quartets_of(state.bonds)[r]
    bare = quartets.bare(0, interactions(response.propagator.model))
    return np.asarray(bare @ quartets.phases(places.q, places.legs).real)


def nonlocal_gamma(response: Response, r: str, places: Places) -> Values:
    """With k and k', each crossed Φ is taken at its true momenta."""
    bare = nonlocal_lambda(response, r, places)
    if places.legs is not None:
        return bare + crossed_values(r, lambda s, x: nonlocal_phi(response, s, places.mapped(x)))
    if not isinstance(ladders := response.ladders, BondLadders):
        return bare
    phases = ladders.quartets[r].phases(places.q, None)
    orbits = np.flatnonzero(phases.any(axis=1))
    values = ladders.state.values(r, ladders.crossed[r], orbits, places.points)
    return bare + _tidy(response, (phases[orbits] * values).sum(axis=0), places)


def nonlocal_phi(response: Response, r: str, places: Places) -> Values:
    n, n2, m = places.points
    upper = np.array([*(np.where(m < 0, -1 - x, x) for x in (n, n2)), np.abs(m)])
    values, places = np.zeros(len(m), complex), places._replace(points=upper)
    for at in groups(np.abs(m)) if r in response.ladders.gamma.limits else ():
        values[at] = _on_site(response, r, own := places.only(at)) + _of_bonds(response, r, own)
    return _tidy(response, np.where(m < 0, values.conj(), values), places)


def _tidy(response: Response, values: Values, places: Places) -> Values:
    """With particle-hole symmetry a vertex is real, unless it has form factors at given k."""
    has_phases = places.legs is not None and response.propagator.on_bonds
    return values if response.is_complex or has_phases else values.real


def _on_site(response: Response, r: str, places: Places) -> Values:
    """On one plane m ≥ 0."""
    whole, u = response.whole, response.ladders.gamma.limits[r]
    ladder, exchange = response.plane(r, int(places.points[2, 0]), whole)
    q = whole.momenta.of(*places.q)
    if isinstance(response.ladders, DmftLadders):
        local = response.ladders.of_impurity(r, int(places.points[2, 0]))
    else:
        local = averaged(ladder, exchange, u, whole.weights)
    values = exchange.K1[q] - local.K1
    if ladder is None:
        return np.asarray(values)
    distinct, which = np.unique(places.points[:2], return_inverse=True)
    rows, columns = which.reshape(2, -1)
    to_distinct, mean = ladder.plane.interpolation(distinct), local.at_nodes() - local.K1
    ridges = (
        None if response.vertices.box.has_edge else Ridges(response.vertices, r, ladder, distinct)
    )
    for at in groups(q):
        rungs, shift = ladder.exactly(q[at[0]])
        exchanged = (u + exchange.K1[q[at[0]]]) * (np.outer(1 + shift, 1 + shift) - 1)
        left = to_distinct @ (rungs + exchanged - mean)
        values[at] += _entries(left, to_distinct, rows[at], columns[at])
        if ridges:
            values[at] += _entries(*ridges.factors(q[at[0]]), rows[at], columns[at])
    return np.asarray(values)


def _of_bonds(response: Response, r: str, places: Places) -> Values:
    """On one plane m ≥ 0."""
    whole, values = response.whole, np.zeros(places.q.shape[1], complex)
    exchange = response.plane(r, int(places.points[2, 0]), whole)[1]
    if not isinstance(exchange, BondExchange):
        return values
    assert response.propagator.on_bonds is not None
    bonds, basis, site = (
        response.propagator.on_bonds.bonds,
        exchange.ladder.basis,
        exchange.ladder.site,
    )
    phi = exchange.added_phi(response.ladders.gamma.limits[r])
    phi[:, site, site] -= np.tensordot(whole.weights, phi[:, site, site], 1)
    distinct, which = np.unique(places.points[:2], return_inverse=True)
    functions, which = basis.at(distinct), which.reshape(2, -1)
    for at in groups(np.ravel_multi_index(tuple(places.q), whole.shape, mode="wrap")):
        q, factors = places.q[:, at[0]], np.zeros((2, len(bonds), len(at)), complex)
        factors[:, 0] = 1
        if places.legs is not None:
            turns = bonds.steps / whole.shape @ places.legs[..., at]
            factors[:, bonds.turned(q[:, np.newaxis])[0]] = np.exp(2j * np.pi * turns)
        left, right = np.einsum("xbp,xpi->xpbi", factors, functions[which[:, at]]).reshape(
            2, len(at), -1
        )
        values[at] = (left @ phi[whole.momenta.of(*q)] * right).sum(axis=1)
    return values


def _entries(left: Values, right: Values, rows: Integers, columns: Integers) -> Values:
    """Of left · rightᵀ, which is built only if that takes less memory."""
    if len(left) * len(right) < len(rows) * left.shape[1]:
        return np.asarray((left @ right.T)[rows, columns])
    return np.asarray((left[rows] * right[columns]).sum(axis=1))
