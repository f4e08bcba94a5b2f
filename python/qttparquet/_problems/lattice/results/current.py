"""The response of the current of one band.

Its velocity is odd, so no local part of F counts. Between the bonds that are form factors, the
ladder of the direct channel takes the place of the crossed terms.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._domain.panels import Panels
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.dual import DualFermions
from qttparquet._models.lattices import Lattice
from qttparquet._models.model import interaction_of
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.theory import Closing, Lines
from qttparquet._problems.lattice.results.crossed import phi_on_sites
from qttparquet._problems.lattice.results.form_factors import FormFactor, kept_bonds, susceptibility
from qttparquet._problems.lattice.results.response import Response
from qttparquet._results.current import Current, Legs, whole_rule
from qttparquet._support.types import Integers, Reals, Values


class _Ends(NamedTuple):
    """With an axis for each direction, and then one for the nodes of the rule."""

    rule: Panels
    whole: Values
    kept: Values
    """That of the current on those bonds which are form factors."""


class BandCurrent(Current[_Ends]):
    def __init__(self, response: Response, direction: Reals) -> None:
        model, theory = response.propagator.model, response.theory
        is_free = theory.closing is Closing.NONE or not interaction_of(model).strength
        super().__init__(theory, lambda: response.ladders.zone.frequencies.extent, is_free)
        self._response = response
        steps, weights = self._whole = bonds_of_current(model.lattice, direction)
        is_kept = (kept_bonds(response).index(steps) > 0) & (weights != 0)
        self._kept = FormFactor(steps[is_kept], weights[is_kept])

    def _bubble(self, m: int, rule: Panels, current: FormFactor | None = None) -> float:
        whole, propagator = self._response.whole, self._response.propagator
        squares = velocities(current or self._whole, whole.shape).ravel() ** 2
        weights = np.bincount(whole.momenta.labels.ravel(), squares) / len(squares)
        first, second = (propagator.green_of_momenta(rule.nodes + x, whole) for x in (0, m))
        return float(-weights @ (first * second).real @ rule.weights / propagator.beta)

    def _ends(self, m: int, rule: Panels) -> _Ends:
        whole, beta = self._response.whole, self._response.propagator.beta
        both = whole.on_zone(self._legs(rule.nodes) * self._legs(rule.nodes + m) / beta)

        def on_sites(current: FormFactor) -> Values:
            a = velocities(current, whole.shape)[..., np.newaxis] * both
            return np.asarray(scipy.fft.ifftn(a, axes=range(len(whole.shape))))

        kept = on_sites(self._kept) if len(self._kept.weights) else np.zeros(0)
        return _Ends(rule, on_sites(self._whole), kept)

    def _direct(self, m: int, ends: _Ends) -> float:
        if not ends.kept.size:
            return 0
        at_rest = np.zeros((len(self._response.whole.shape), 1), np.int64)
        (ladder,) = susceptibility(self._response, "d", self._kept, np.array([m]), at_rest)
        return float(ladder - self._bubble(m, whole_rule(m), self._kept))

    def _crossed(
        self, direction: int, plane: int, legs: Mapping[int, Legs], ends: Mapping[int, _Ends]
    ) -> list[float]:
        ladders = self._response.ladders
        bubble, mesh = ladders.bubble(direction, plane), ladders.mesh_at(plane)
        pairs = [(x.n, x.n + m if direction == HOLE else x.n2) for m, x in legs.items()]
        products = [self._products(mesh, ends[m], x) for m, x in legs.items()]
        totals = np.zeros(len(legs))
        for coefficient, r, _ in CHANNELS["d"].crossed:
            if CHANNELS[r].direction == direction:
                phis = phi_on_sites(self._response, r, plane, bubble, pairs)
                totals += [
                    coefficient * (x * y).sum().real for x, y in zip(phis, products, strict=True)
                ]
        return [*(-direction * totals)]  # a(-R) is -a(R)

    def _products(self, mesh: Mesh, ends: _Ends, legs: Legs) -> Values:
        """a(R, n) a(R, n') summed over each orbit of sites, less what the form factors have."""
        sizes, labels = np.array(mesh.shape)[:, np.newaxis], mesh.sites.labels.ravel()
        R = np.indices(mesh.shape).reshape(len(sizes), -1)
        R -= sizes * (sizes < 2 * R)
        first, second = (ends.rule.interpolation(x).T for x in (legs.n, legs.n2))
        a = ends.whole[*R]
        products = (a @ first) * (a @ second)
        if ends.kept.size:
            is_kept = kept_bonds(self._response).index(R.T) >= 0
            a = ends.kept[*R[:, is_kept]]
            products[is_kept] -= (a @ first) * (a @ second)
        summed = scipy.sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        return np.asarray(summed @ products * legs.weights)

    def _legs(self, n: Integers) -> Values:
        """From an electron to the vertex, which may be that of dual fermions."""
        response, mesh = self._response, self._response.whole
        green = response.propagator.green_of_momenta(n, mesh)
        if response.theory.lines is not Lines.DUAL:
            return green
        assert response.record.request.reference is not None
        sigma = response.propagator.hartree + response.propagator.sigma_of_momenta(n, mesh)
        return DualFermions.of(response.record.request.reference.propagator, n).leg(green, sigma)


def bonds_of_current(lattice: Lattice, direction: Reals) -> FormFactor:
    """i v(k) = Σ_R weights exp(ikR), for the velocity ∂ε/∂k along that unit vector."""
    steps = np.array([*lattice.hoppings], np.int64).reshape(-1, len(direction))
    return FormFactor(steps, -(steps @ lattice.vectors @ direction) * [*lattice.hoppings.values()])


def velocities(current: FormFactor, shape: tuple[int, ...]) -> Reals:
    """On the zone."""
    on_sites = np.zeros(shape)
    np.add.at(on_sites, tuple((current.steps % shape).T), current.weights)
    return np.asarray(-scipy.fft.fftn(on_sites).imag)
