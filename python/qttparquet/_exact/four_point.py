"""The full vertex F↑↓ from a spectrum, at any frequencies. Energies are times β.

Amputating a two-particle function loses digits as ν². Here no leg is ever attached: the connected
function without its free legs is the fourth order of the free energy, when H_int sees c + φ in the
place of c. Its terms are the nested commutators of H_int with one to four legs. For each order of
the legs, perturbation theory gives

    Σ_i w_i ⟨i| a R(z_a) b R(z_a + z_b) c R(-z_d) d |i⟩        R(z) = 1/(z + E_i - H)

where each R may also be left out, so that the legs beside it join in one commutator. In a basis of
poles for each R, that is a small tensor of three indices, whatever the frequencies are.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations, permutations
from typing import TypeAlias

import numpy as np

from qttparquet import _core
from qttparquet._exact.spectrum import DOUBLE, DOWN, UP, Charges, Spectrum, Thermal
from qttparquet._support.types import Integers, Points, Reals, Values
from qttparquet._support.workers import Workers

Legs: TypeAlias = tuple[int, ...]

_OPERATORS = UP.T, UP, DOWN.T, DOWN
_STEPS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
"""From the charges on the left of each leg to those on its right."""
_ORDERS = [x for x in permutations(range(4)) if x[0] < 2]
"""The others follow by exchanging the spins."""
_DEGENERATE = 1e-4
"""Two closer states count as one, which errs by the square of this; the others lose its inverse."""
_JOINED, _STATIC = -1, -2
"""Where an index of a core stands for no R, and for R(0)."""
_TASKS = 8
"""At once. Each holds all cores, and their sum keeps its order with any number of threads."""
_POINTS = 2**14
"""At once, which bounds the memory."""


class FourPoint:
    def __init__(self, spectrum: Spectrum, workers: Workers) -> None:
        self._fermionic, self._bosonic = spectrum.fermionic, spectrum.bosonic
        self._cores, thermal = np.zeros(()), [*spectrum.thermal()]
        for start in range(0, len(thermal), _TASKS):
            some = enumerate(thermal[start : start + _TASKS])
            for cores in workers.run(
                {str(i): partial(_cores, spectrum, x) for i, x in some}
            ).values():
                self._cores = self._cores + cores

    def __call__(self, points: Points) -> Values:
        """With the free legs taken off, but with the part that is not connected."""
        parts = np.array_split(points, 1 + points.shape[1] // _POINTS, axis=1)
        return np.concatenate([self._values(*x) for x in parts])

    def _values(self, n: Integers, n2: Integers, m: Integers) -> Values:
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

        total = np.zeros(len(n), complex)
        for order, core in zip(_ORDERS, self._cores, strict=True):
            for legs in (order, tuple((i + 2) % 4 for i in order)):
                found = [after(frozenset(legs[:count])) for count in (1, 2, 3)]
                axes = np.argsort([len(rows) for rows, _ in found], kind="stable")
                rows, which = zip(*(found[axis] for axis in axes), strict=True)
                total += _core.tucker_values(core.transpose(axes), _factors(rows), np.array(which))
        return total


def _cores(spectrum: Spectrum, states: Thermal) -> Reals:
    """For each order of the legs, with its sign."""
    chains = _Chains(spectrum, states)
    signs = [(-1) ** sum(a > b for a, b in combinations(x, 2)) for x in _ORDERS]
    return np.array([sign * chains.core(x) for sign, x in zip(signs, _ORDERS, strict=True)])


class _Chains:
    """Those that begin and end at some thermal states i.

    The right half of a chain is the transpose of a left one, with each leg's conjugate. A
    commutator of one leg or three then changes its sign.
    """

    def __init__(self, spectrum: Spectrum, states: Thermal) -> None:
        self._spectrum, self._states, self._basis = spectrum, states, spectrum.fermionic
        self._first = {leg: self._first_step(leg) for leg in range(4)}
        self._halves: dict[Legs, tuple[Reals, Reals]] = {}

    def core(self, order: Legs) -> Reals:
        a, b, c, d = order
        (left, left_twice), (right, right_twice) = self._half(a, b), self._half(d ^ 1, c ^ 1)
        gaps, weights = self._gaps((a, b)), self._states.weights[:, np.newaxis]
        is_same = np.abs(gaps) < _DEGENERATE
        # Between degenerate states R(0) is -½(1 + each other R), as both ends count the pair.
        static = np.where(is_same, -0.5, -1 / np.where(is_same, 1, gaps))
        middle = np.dstack([self._spectrum.bosonic.weights(gaps), static, 0 * static])
        terms = [x.reshape(-1, x.shape[-1]) for x in (left, middle * weights[..., None], right)]
        core = _core.tucker_core(_factors(terms)).reshape([x.shape[1] for x in terms])
        halves = -0.5 * (weights * is_same)[is_same, np.newaxis]
        core[:, _STATIC] += (halves * left_twice).T @ right[is_same]
        core[:, _STATIC] += (halves * left[is_same]).T @ right_twice
        core[:, _JOINED] = self._joined_in_the_middle(order)
        return core

    def _joined_in_the_middle(self, order: Legs) -> Reals:
        a, b, c, d = order
        weights, last = self._states.weights, -self._first[d ^ 1]
        first = weights[:, np.newaxis, np.newaxis] * self._first[a]
        found = np.zeros((len(self._basis) + 1,) * 2)
        found[:-1, :-1] = np.tensordot(self._times(first, (a,), (b, c)), last, ((0, 1), (0, 1)))
        found[:-1, -1] = -np.tensordot(self._from_thermal((d ^ 1, c ^ 1, b ^ 1)), first)
        found[-1, :-1] = np.tensordot(weights[:, np.newaxis] * self._from_thermal(order[:3]), last)
        found[-1, -1] = weights @ self._from_thermal(order)[:, self._states.rows].diagonal()
        return found

    def _half(self, a: int, b: int) -> tuple[Reals, Reals]:
        """⟨i| a R b |k⟩ on the axes (i, k, pole); and with R² for the degenerate pairs."""
        if (a, b) not in self._halves:
            half = np.dstack([self._times(self._first[a], (a,), (b,)), self._from_thermal((a, b))])
            i, k = np.nonzero(np.abs(self._gaps((a, b))) < _DEGENERATE)
            twice = self._from_thermal((a,))[..., np.newaxis] * self._basis.derivatives(
                self._gaps((a,))
            )
            second, at = (
                self._between((a,), (b,)),
                np.split(k, np.searchsorted(i, range(1, len(twice)))),
            )
            found = np.vstack([second[:, own].T @ x for own, x in zip(at, twice, strict=True)])
            self._halves[a, b] = half, np.pad(found, ((0, 0), (0, 1)))
        return self._halves[a, b]

    def _first_step(self, leg: int) -> Reals:
        """⟨i| leg R |j⟩ on the axes (i, j, pole)."""
        return self._from_thermal((leg,))[..., np.newaxis] * self._basis.weights(self._gaps((leg,)))

    def _times(self, chain: Reals, before: Legs, legs: Legs) -> Reals:
        return np.asarray(self._between(before, legs).T @ chain)

    def _between(self, before: Legs, legs: Legs) -> Reals:
        left, right = self._charges(before), self._charges(before + legs)
        return self._spectrum.U * self._spectrum.matrix(_commutator(legs), left, right)

    def _from_thermal(self, legs: Legs) -> Reals:
        spectrum, (charges, rows, *_) = self._spectrum, self._states
        return spectrum.U * spectrum.matrix(_commutator(legs), charges, self._charges(legs), rows)

    def _gaps(self, legs: Legs) -> Reals:
        return self._spectrum.gaps(self._states, self._charges(legs))

    def _charges(self, legs: Legs) -> Charges:
        up, down = (self._states.charges + _STEPS[[*legs]].sum(axis=0)).tolist()
        return up, down


@cache
def _commutator(legs: Legs) -> Reals:
    """With n↑n↓, from the last leg outwards; over the number of their orders."""
    found = DOUBLE
    for depth, leg in enumerate(reversed(legs)):
        found = _OPERATORS[leg] @ found - (-1) ** depth * found @ _OPERATORS[leg]
    return np.asarray(found / math.factorial(len(legs)))


def _factors(matrices: Sequence[Values]) -> _core.TuckerFactors:
    return _core.TuckerFactors(matrices, [x.shape[1] for x in matrices])
