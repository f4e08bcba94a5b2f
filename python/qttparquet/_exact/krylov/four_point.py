"""The full vertex F↑↓ from a spectrum, at any frequencies.

Amputating a two-particle function loses digits as ν². Here no free leg is ever attached: the
connected function without them is the fourth order of the free energy, when H_int sees c + φ in the
place of c. Its terms are the nested commutators of H_int with one to four legs. For each order of
the legs, perturbation theory gives

    Σ_i w_i ⟨i| a R(z_a) b R(z_a + z_b) c R(-z_d) d |i⟩        R(z) = 1/(z + E_i - H)

where each R may also be left out, so that the legs beside it join in one commutator. In a basis of
poles for each R, that is a small tensor of three indices, whatever the frequencies are.

A static Σ may be counted to the free part of H. That keeps the chains from being far larger than F.

In a cold insulator it is the other way round: at the lowest frequencies these chains cancel to
(ν/Σ)⁴ of their size, while those of the plain c and c† do not. There the latter are amputated.
"""

from functools import cache
from itertools import combinations, permutations

import numpy as np

from qttparquet import _core
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._exact.krylov.chains import (
    Chains,
    Commutators,
    Operators,
    bare_legs,
    probes_of_chains,
    with_interaction,
)
from qttparquet._exact.krylov.sector import Thermal
from qttparquet._exact.krylov.spectrum import VERTEX
from qttparquet._exact.krylov.two_point import TwoPoint
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

_ORDERS = [x for x in permutations(range(4)) if x[0] < 2]
"""Of the legs c†↑, c↑, c†↓ and c↓. The others follow by exchanging the spins."""
_POINTS = 2**14
"""At once, which bounds the memory."""
_INSULATING = 2
"""Σ over U at the lowest frequency. Below it the cancellation costs less than the estimate of the
truncation allows for, and the chains of plain legs are not worth their time."""


class FourPoint:
    def __init__(self, two_point: TwoPoint, workers: Workers) -> None:
        spectrum = two_point.spectrum
        self._two_point = two_point
        self._fermionic, self._bosonic = spectrum.fermionic, spectrum.bosonic
        self._static = _typical_sigma(two_point)
        self._probes = probes_of_chains(spectrum.hamiltonian.invariants)
        joining = with_interaction(spectrum.hamiltonian, self._static)
        self._cores = self._summed(VERTEX, joining, workers)
        self._plain_cores: list[Reals] | None = None
        self._unit = np.abs(spectrum.hamiltonian.u).max()
        if np.abs(two_point.sigma(np.zeros(1, np.int64))).max() > _INSULATING * self._unit > 0:
            self._plain_cores = self._summed(
                "plain", bare_legs(joining, len(self._static)), workers
            )

    def __call__(self, points: Points) -> Values:
        """F↑↓[a, b, c, d] at each (n, n', m). It tends to u[a, d, b, c]."""
        n, n2, m = points
        distinct, which = np.unique([n, n + m, n2, n2 + m], return_inverse=True)
        legs, green = which.reshape(4, -1), self._two_point.green(distinct)
        sigma = self._two_point.sigma(distinct) + self._two_point.hartree - self._static
        undressing = np.linalg.inv(np.eye(sigma.shape[-1]) + sigma @ green)
        apart = sigma @ undressing.swapaxes(1, 2)
        values = self._amputated(self._cores, points, undressing[legs], apart[legs])
        if self._plain_cores:
            inverse = np.linalg.inv(green)
            ours, plain = (
                np.abs(x).max(axis=(1, 2)) for x in (self._unit / 2 * undressing, inverse)
            )
            at = (plain / ours)[legs].prod(axis=0) < 1
            ends = inverse[legs[:, at]]
            values[at] = self._amputated(self._plain_cores, points[:, at], ends, ends)
        return values

    def _amputated(
        self, cores: list[Reals], points: Points, inverses: Values, apart: Values
    ) -> Values:
        """With the inverse of what each leg carries, and the amputated line of one spin alone."""
        parts = np.array_split(points, 1 + points.shape[1] // _POINTS, axis=1)
        values = np.concatenate([self._chains(cores, *x) for x in parts]).swapaxes(-1, -2)
        for inverse in inverses:
            values = np.einsum("pij,pj...->p...i", inverse, values)
        # The two spins also scatter each by itself, which is no part of the vertex.
        is_static = points[2] == 0
        values[is_static] += np.einsum("pab,pcd->pabcd", *apart[::2, is_static])
        return values

    def _chains(self, by_order: list[Reals], n: Integers, n2: Integers, m: Integers) -> Values:
        """Their sum, with an axis for the orbital of each leg."""
        multiples = -2 * n - 1, 2 * (n + m) + 1, -2 * (n2 + m) - 1, 2 * n2 + 1  # of π

        @cache
        def after(legs: frozenset[int]) -> tuple[Values, Integers]:
            """The distinct rows of the factor for the R after them, and that of each point."""
            distinct, which = np.unique(sum(multiples[i] for i in legs), return_inverse=True)
            ones = np.ones((len(distinct), 1))
            if len(legs) % 2:
                return np.hstack([self._fermionic.resolvents(np.pi * distinct), ones]), which
            is_static = distinct[:, np.newaxis] == 0
            rows = self._bosonic.resolvents(np.pi * (distinct + (distinct == 0)))
            return np.hstack([rows * ~is_static, is_static, ones]), which

        space = self._probes.space
        total = np.zeros((len(space), len(n)), complex)
        for order, cores in zip(_ORDERS, by_order, strict=True):
            for legs in (order, tuple((i + 2) % 4 for i in order)):
                found = [after(frozenset(legs[:count])) for count in (1, 2, 3)]
                axes = np.argsort([len(rows) for rows, _ in found], kind="stable")
                rows, which = zip(*(found[axis] for axis in axes), strict=True)
                factors = _core.TuckerFactors(rows, [x.shape[1] for x in rows])
                values = np.zeros_like(total)
                for i, core in enumerate(cores):
                    values[i] = _core.tucker_values(core.transpose(axes), factors, np.array(which))
                total += (
                    np.tensordot(
                        space.transpose(0, *np.add(legs, 1)), space, ((1, 2, 3, 4), (1, 2, 3, 4))
                    )
                    @ values
                )
        return np.tensordot(total, space, (0, 0))

    def _summed(self, name: str, commutators: Commutators, workers: Workers) -> list[Reals]:
        """The tensors of each order of the legs, with its sign, in the basis of the invariants."""
        spectrum, operators = self._two_point.spectrum, Operators(commutators, self._probes)

        def of_states(states: Thermal) -> Reals:
            cores = Chains(spectrum, operators, states).cores(_ORDERS)
            return np.array([*map(self._probes.coefficients, cores)])

        signs = [(-1) ** sum(a > b for a, b in combinations(x, 2)) for x in _ORDERS]
        return [*map(np.multiply, signs, spectrum.summed(name, of_states, workers))]


def _typical_sigma(two_point: TwoPoint) -> Reals:
    """The static matrix that is nearest to Σ where G is large."""
    n, weights = matsubara_quadrature()
    weights = weights * (np.abs(two_point.green(n)) ** 2).sum(axis=(1, 2))
    return np.asarray(two_point.hartree + np.average(two_point.sigma(n).real, 0, weights))
