"""The response of the uniform current, with the crossed channels at their true momenta.

With a(k, n) = v_k G(k, n) G(k, n + m)/β, that is

    Λ(m) = -2 ⟨Σ_n v a⟩ - 2 ⟨⟨Σ_nn' a(k, n) F_d(k, n; k', n'; m) a(k', n')⟩⟩

The velocity is odd, so no local part of F counts. A crossed Φ depends on k' - k or on k + k', and
so is a product in real space. These terms hold the π-tons of Kauch et al., Phys. Rev. Lett. 124,
047401. Between the bonds that are form factors, the ladder of the direct channel takes their place.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._domain.panels import FAR, Panels
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.dual import DualFermions
from qttparquet._models.lattices import Lattice
from qttparquet._parquet.channels import CHANNELS, HOLE, PAIRING
from qttparquet._parquet.theory import Closing, Lines
from qttparquet._problems.lattice.results.crossed import phi_on_sites
from qttparquet._problems.lattice.results.form_factors import FormFactor, kept_bonds, susceptibility
from qttparquet._problems.lattice.results.response import Response
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import default_threads, start_workers

_RATIO, _EVERY = 2**0.5, 4
"""Of two m in turn at which the vertex is summed; below the second, it is at every m."""


class _Pairs(NamedTuple):
    """a(R, n) at one m, with an axis for each direction and then one for the nodes of the rule."""

    rule: Panels
    whole: Values
    kept: Values
    """That of the current on those bonds which are form factors."""


class Current:
    def __init__(self, response: Response, direction: Reals) -> None:
        self._response, lattice = response, response.propagator.model.lattice
        steps, weights = self._whole = bonds_of_current(lattice, direction)
        is_kept = (kept_bonds(response).index(steps) >= 0) & (weights != 0)
        self._kept = FormFactor(steps[is_kept], weights[is_kept])
        self._of_vertex: dict[int, float] = {}

    def __call__(self, m: Integers) -> Reals:
        distinct, which = np.unique(np.abs(m), return_inverse=True)
        values = np.array([self._bubble(self._whole, x) for x in distinct.tolist()])
        if self._response.theory.closing is not Closing.NONE and self._response.propagator.U:
            values += self._corrections(distinct)
        return np.asarray(2 * values[which])

    def _bubble(self, current: FormFactor, m: int) -> float:
        whole, propagator = self._response.whole, self._response.propagator
        squares = velocities(current, whole.shape).ravel() ** 2
        weights = np.bincount(whole.momenta.labels.ravel(), squares) / len(squares)
        rule = Panels(-m - FAR, FAR, (0, -m))
        first, second = (propagator.green_of_momenta(rule.nodes + x, whole) for x in (0, m))
        return float(-weights @ (first * second).real @ rule.weights / propagator.beta)

    def _corrections(self, m: Integers) -> Reals:
        """Between a few m they are smooth, and beyond those they fall as 1/ω²."""
        last = self._response.ladders.zone.frequencies.extent.last_plane // 4
        powers = np.arange(np.log(last / _EVERY) / np.log(_RATIO) + 1)
        nodes = np.union1d(np.arange(_EVERY), np.rint(_EVERY * _RATIO**powers).astype(int))
        is_direct = np.isin(m, nodes).all() or (len(m) <= _EVERY and m[-1] <= last)
        self._add([x for x in (m if is_direct else nodes).tolist() if x not in self._of_vertex])
        if is_direct:
            return np.array([self._of_vertex[x] for x in m.tolist()])
        static, *others = (self._of_vertex[x] * max(x, 1) ** 2 for x in nodes.tolist())
        spline = scipy.interpolate.CubicSpline(np.log(nodes[1:]), others)
        return np.where(m, spline(np.log(m.clip(1, nodes[-1]))) / m.clip(min=1.0) ** 2, static)

    def _add(self, wanted: Sequence[int]) -> None:
        response = self._response
        last = response.ladders.zone.frequencies.extent.last_plane
        by_plane: dict[int, dict[int, float]] = {}
        for m in wanted:
            rule = Panels(0, last + 1, (0, m))
            for plane, weight in zip(rule.nodes.tolist(), rule.weights, strict=True):
                by_plane.setdefault(plane, {})[m] = weight * (2 if plane else 1)
        with start_workers(default_threads()) as workers:
            found = workers.run({f"{m}": partial(self._pairs, m) for m in wanted})
            pairs = {m: found[f"{m}"] for m in wanted}
            tasks = {f"{x}": partial(self._crossed, pairs, x, own) for x, own in by_plane.items()}
            parts = workers.run(tasks).values()
        for m in wanted:
            self._of_vertex[m] = sum(x.get(m, 0) for x in parts)
            if len(self._kept.weights):
                at_rest = np.zeros((len(response.whole.shape), 1), np.int64)
                (ladder,) = susceptibility(response, "d", self._kept, np.array([m]), at_rest)
                self._of_vertex[m] += ladder - self._bubble(self._kept, m)

    def _crossed(
        self, pairs: dict[int, _Pairs], plane: int, weights: dict[int, float]
    ) -> dict[int, float]:
        """The terms of each m with the transfer `plane`, which has a weight for each."""
        response, found = self._response, dict.fromkeys(weights, 0.0)
        ladders, reach = response.ladders, response.ladders.zone.frequencies.extent.reach
        terms = [x for x in CHANNELS["d"].crossed if x.source in response.theory.channels]
        rules = {m: Panels(-reach - plane, reach - m, (0, -m, -plane, -m - plane)) for m in weights}
        for direction in {CHANNELS[x.source].direction for x in terms}:
            own = [x for x in terms if CHANNELS[x.source].direction == direction]
            # Pairs have the frequencies n and n' = -n - m - plane - 1, and the others n and n + m.
            legs = [
                (x.nodes, x.nodes + m if direction == HOLE else -x.nodes - m - plane - 1)
                for m, x in rules.items()
            ]
            bubble, mesh = ladders.bubble(direction, plane), ladders.mesh_at(plane)
            each = [phi_on_sites(response, x.source, plane, bubble, legs) for x in own]
            for (m, rule), (n, n2), *phis in zip(rules.items(), legs, *each, strict=True):
                phi = sum(x.coefficient * y for x, y in zip(own, phis, strict=True))
                is_pairing = own[0].arguments == PAIRING
                products = self._products(mesh, pairs[m], n, n2 if is_pairing else n + plane)
                total = (phi * products).sum(axis=0).real @ rule.weights
                found[m] += weights[m] * (-total if is_pairing else total)
        return found

    def _products(self, mesh: Mesh, pairs: _Pairs, n: Integers, n2: Integers) -> Values:
        """a(R, n) a(R, n') summed over each orbit of sites, less what the form factors have."""
        sizes, labels = np.array(mesh.shape)[:, np.newaxis], mesh.sites.labels.ravel()
        R = np.indices(mesh.shape).reshape(len(sizes), -1)
        R -= sizes * (sizes < 2 * R)
        first, second = (pairs.rule.interpolation(x).T for x in (n, n2))
        a = pairs.whole[*R]
        products = (a @ first) * (a @ second)
        if len(self._kept.weights):
            is_kept = kept_bonds(self._response).index(R.T) >= 0
            a = pairs.kept[*R[:, is_kept]]
            products[is_kept] -= (a @ first) * (a @ second)
        summed = scipy.sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        return np.asarray(summed @ products)

    def _pairs(self, m: int) -> _Pairs:
        whole, beta = self._response.whole, self._response.propagator.beta
        reach = 2 * self._response.ladders.zone.frequencies.extent.reach
        rule = Panels(-reach - m, reach, (0, -m))
        both = whole.on_zone(self._legs(rule.nodes) * self._legs(rule.nodes + m) / beta)

        def on_sites(current: FormFactor) -> Values:
            a = velocities(current, whole.shape)[..., np.newaxis] * both
            return np.asarray(scipy.fft.ifftn(a, axes=range(len(whole.shape))))

        kept = on_sites(self._kept) if len(self._kept.weights) else np.zeros(0)
        return _Pairs(rule, on_sites(self._whole), kept)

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
