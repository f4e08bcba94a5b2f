"""Dyson's equation for several orbitals, with the static Σ and the level that go with it."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import scipy  # it loads its optimisers and special functions at their first use

from qttparquet._domain.box import MAX_R, Box
from qttparquet._domain.cones import INFINITY, Cones
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._dyson.double_counting import double_counting
from qttparquet._dyson.filling import rising_root
from qttparquet._dyson.free_electrons import FreeElectrons, FreeLattice
from qttparquet._engines.cones.propagators import fit_on
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._support.types import Integers, Reals, Values

_SETTLED = 1e-10
"""Of an occupation, which is about the accuracy of its sum."""
_ROUNDS = 10
"""Of Powell's method, each after a plain step that may free it."""
_BATCH = 2**21
"""Entries of G at once, which bounds the memory."""


class MatrixPropagator(Propagator):
    """G(k, iν) = 1/(iν - levels - H(k) - Δ(iν) - Σ(k, iν)), and its average over k."""

    def __init__(
        self,
        free: FreeElectrons,
        dynamic_sigma: SelfEnergy,
        given_levels: Reals,
        start: Reals,
        strength: float = 1,
    ) -> None:
        """The static Σ has the factor `strength`. Its search begins at the `settled` of another."""
        super().__init__(free.interaction.U, free.model.beta, dynamic_sigma)
        self.free, self.given_levels, self._strength = free, given_levels, strength
        self._unit = 1 / self.beta + self.U
        self.settled, self.mismatch = self._settled(start)
        """The occupations of the sites, and then the Fermi level; and by how much they miss."""
        self.static, self.level = self._static(self.settled)
        """The Hartree-Fock term of Σ; and what is added to the given levels for their density."""
        self.levels: Reals = given_levels + self.level * np.eye(free.count)

    @classmethod
    def in_mean_field(cls, free: FreeElectrons) -> Self:
        """The Hartree-Fock approximation, from a Fermi level in the middle of any gap."""
        model, no_sigma = free.model, SelfEnergy(Box(MAX_R), is_complex=True)
        levels = free.level - free.given_double_counting
        start = np.zeros(len(free.components.one_particle) + 1)
        if model.density is not None:
            energies = np.linalg.eigvalsh(free.energies + levels).ravel()
            shares = (model.density / 2 / free.count + np.array([-1, 1]) * _SETTLED).clip(0, 1)
            weights = np.repeat(free.weights, free.count)
            edges = np.quantile(energies, shares, weights=weights, method="inverted_cdf")
            start[-1] = edges.mean() / (1 / model.beta + free.interaction.U)
        without_U = cls(free, no_sigma, levels, start, strength=0)
        if isinstance(name := getattr(model, "double_counting", None), str):
            levels = levels - double_counting(name, free.interaction, without_U.occupation)
        return cls(free, no_sigma, levels, without_U.settled)

    def with_sigma(self, dynamic_sigma: SelfEnergy) -> Self:
        return type(self)(self.free, dynamic_sigma, self.given_levels, self.settled)

    @property
    def hartree(self) -> Any:
        return self.static

    @cached_property
    def occupation(self) -> Reals:
        """⟨c†_a c_b⟩ of one spin, within a cell."""
        return self.free.average(self.occupation_of_momenta).real

    @cached_property
    def occupation_of_momenta(self) -> Values:
        return self._occupations(self.levels + self.static, self._rule())

    @cached_property
    def density(self) -> float:  # type: ignore[override]
        return 2 * float(self.occupation.trace())

    @cached_property
    def largest_green(self) -> float:
        return float(np.abs(self.green(2 ** np.arange(0, 40, 3) - 1)).max())

    def sigma_of_momenta(self, n: Integers) -> Values:
        """Its dynamic part, with the axes (n, k, a, b)."""
        shape, tensor = (len(n), *self.free.energies.shape), self.dynamic_sigma.tensor
        values = np.zeros(shape, complex) if tensor is None else tensor(n[np.newaxis])
        return np.broadcast_to(values if values.ndim > 3 else values[:, np.newaxis], shape)

    def green_of_momenta(self, n: Integers) -> Values:
        """With the axes (n, k, a, b)."""
        return np.linalg.inv(
            self._beside_energies(n) - self.free.energies - self.levels - self.static
        )

    def dynamic(self, n: Integers) -> Values:
        return self._averaged(self.sigma_of_momenta, n)

    def green(self, n: Integers) -> Values:
        return self._averaged(self.green_of_momenta, n)

    def sigma_times_green(self, n: Integers) -> Values:
        return self._averaged(lambda n: self.sigma_of_momenta(n) @ self.green_of_momenta(n), n)

    def bounded_at_nodes(self, green: Callable[[Integers], Values], cones: Cones) -> Values:
        """A line times n + ½ + c at the fine nodes; for an impurity's rough bath, a fit."""
        if not isinstance(self.free, FreeLattice):
            fit = fit_on(cones.fine_axis, cones.scale)
            return fit(green(fit.n))
        n = cones.fine_axis.nodes
        return np.asarray((green(n).T * (n + 0.5 + cones.scale)).T)

    def _averaged(self, of_momenta: Callable[[Integers], Values], n: Integers) -> Values:
        distinct, which = np.unique(n, return_inverse=True)
        batches = np.array_split(distinct, 1 + len(distinct) * self.free.energies.size // _BATCH)
        local = [self.free.average(np.moveaxis(of_momenta(x), 0, -1)) for x in batches if len(x)]
        empty = np.zeros((self.free.count, self.free.count, 0), complex)
        return np.asarray(np.moveaxis(np.concatenate([empty, *local], axis=-1), -1, 0)[which])

    def _beside_energies(self, n: Integers) -> Values:
        """iν - Δ - Σ"""
        z = np.multiply.outer(1j * fermionic(n, self.beta), np.eye(self.free.count))
        return np.asarray((z - self.free.delta(n))[:, np.newaxis] - self.sigma_of_momenta(n))

    def _rule(self) -> tuple[Reals, Values, Values]:
        """The weights and the iν of a sum over n ≥ 0, with iν - Δ - Σ there."""
        n, weights = matsubara_quadrature()
        if isinstance(self.free, FreeLattice):
            box = self.box  # only the mean field has no cones
            n, weights = _rule_on(box) if isinstance(box, Cones) else (n[:0], weights[:0])
        return weights, 1j * fermionic(n, self.beta), self._beside_energies(n)

    def _occupations(self, static: Reals, rule: tuple[Reals, Values, Values]) -> Values:
        """Fermi's function of the static energies, and a sum over what Σ and Δ change in G."""
        (weights, z, beside), H = rule, self.free.energies + static
        energies, states = np.linalg.eigh(H)
        of_static = np.tensordot(weights, 1 / np.subtract.outer(z, energies), 1).real
        diagonal = scipy.special.expit(-self.beta * energies) - 2 / self.beta * of_static
        whole = np.tensordot(weights, np.linalg.inv(beside - H), 1) / self.beta
        of_states = (states * diagonal[:, np.newaxis]) @ states.conj().swapaxes(1, 2)
        return np.asarray(of_states + whole + whole.conj().swapaxes(1, 2))

    def _static(self, unknown: Reals) -> tuple[Reals, float]:
        """At a given density the level takes up the mean of the static Σ."""
        free = self.free
        on_sites = np.tensordot(unknown[:-1], free.components.one_particle, 1)
        if (static := self.dynamic_sigma.static) is None:
            static = self._strength * free.interaction.hartree_fock(on_sites)
        level = -self._unit * unknown[-1] - static.trace() / free.count
        return static, 0.0 if free.model.density is None else float(level)

    def _settled(self, start: Reals) -> tuple[Reals, float]:
        free, rule, density = self.free, self._rule(), self.free.model.density

        def excess(unknown: Reals) -> Reals:
            static, level = self._static(unknown)
            static = static + self.given_levels + level * np.eye(free.count)
            n = np.tensordot(free.weights, self._occupations(static, rule), 1).real
            surplus = unknown[-1] if density is None else n.trace() - density / 2
            # Within a gap, round-off alone would move the Fermi level.
            surplus *= abs(surplus) > _SETTLED / 10
            return np.append(unknown[:-1] - np.tensordot(free.components.one_particle, n), surplus)

        def from_there(x: Reals) -> tuple[Reals, Reals]:
            """Powell's method, whose differences are relative and so need an offset."""

            def offset(y: Reals) -> Reals:
                return excess(x + y - 1)

            found = scipy.optimize.root(offset, np.ones(len(x)), tol=1e-12)
            return x + found.x - 1, found.fun

        def freed(x: Reals, missed: Reals) -> Reals:
            """A plain step for the occupations, and a bracket for the Fermi level."""
            near = x[:-1] - missed[:-1] / 2
            return np.append(
                near, rising_root(lambda y: excess(np.append(near, y))[-1], x[-1], 0.01)
            )

        found, missed = from_there(start)
        for _ in range(_ROUNDS):
            if np.abs(missed).max() < _SETTLED:
                break
            found, missed = from_there(freed(found, missed))
        return found, float(np.abs(missed).max())


@lru_cache(maxsize=16)
def _rule_on(cones: Cones) -> tuple[Integers, Reals]:
    """Σ_n f(n) from the finite nodes of the fine axis, for an f that falls faster than 1/n²."""
    (n, weights), axis, offset = matsubara_quadrature(), cones.fine_axis, cones.scale
    nodes, n, weights = axis.nodes[:-1], n[n < INFINITY], weights[n < INFINITY]
    return nodes, weights / (n + offset) ** 2 @ axis.weights(n)[:, :-1] * (nodes + offset) ** 2
