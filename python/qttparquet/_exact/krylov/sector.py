"""Functions of H in one sector: exact on its known eigenstates, and a polynomial on the rest.

A small sector has no rest. In a large one the rest begins above the thermal states, so that a
resolvent at a Matsubara frequency is smooth there, and its Chebyshev series is short.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy  # it loads its transforms at their first use

from qttparquet import _core
from qttparquet._exact.krylov.fock import Charges
from qttparquet._exact.krylov.hamiltonian import Block
from qttparquet._support.types import Reals

Functions: TypeAlias = Callable[[Reals], Reals]
"""From energies to values on the axes (thermal state, energy, function). For the state i, they may
be singular no nearer than at E_i ± iπ."""

_FEWEST_TERMS = 4
"""They keep the first moments, and so the tails."""
_ENTRIES = 2**23
"""Of the vectors of one series, which bounds the memory."""
_LANCZOS_STEPS = 300
"""For the real axis. The poles are then closer than a bath of ten levels warrants."""


class Thermal(NamedTuple):
    """Some states of one sector that have a weight, the heaviest first."""

    charges: Charges
    energies: Reals
    vectors: Reals
    weights: Reals
    errors: Reals
    """The relative error that each one's terms may have, which grows as its weight falls."""


@dataclass(frozen=True)
class Sector:
    block: Block
    energies: Reals
    vectors: Reals
    """The known eigenstates, as rows."""
    floor: float
    """All others lie above it."""

    def applied(self, functions: Functions, states: Thermal, rows: Reals) -> Reals:
        """f(H) on the rows (state, column, entry); as (state, column, function, entry)."""
        amplitudes = self._amplitudes(rows)
        terms = (
            amplitudes[:, :, np.newaxis] * functions(self.energies).swapaxes(1, 2)[:, np.newaxis]
        )
        found = _product(terms, self.vectors)
        if self._has_rest:
            shares, coefficients = self._expansion(functions, states)
            found += shares[:, np.newaxis] @ self._series(coefficients, self._rest(rows))
        return found

    def between(self, functions: Functions, states: Thermal, left: Reals, right: Reals) -> Reals:
        """Σ_i w_i ⟨left[i, a]| f(H) |right[i, b]⟩, on the axes (a, function, b).

        The polynomial acts on `left`, which should have the fewer columns.
        """
        weights = states.weights[:, np.newaxis, np.newaxis]
        ends = [self._amplitudes(x).swapaxes(1, 2) for x in (left, right)]
        found = _sum_of_outer_products(ends[0], weights * functions(self.energies), ends[1])
        if self._has_rest:
            shares, coefficients = self._expansion(functions, states)
            rest = self._rest(left).reshape(-1, self.block.size)
            elements = np.empty((len(rest), len(coefficients), right.shape[1]))
            at_once = 8 * math.ceil(_ENTRIES / (8 * len(coefficients) * self.block.size))
            for start in range(0, len(rest), at_once):
                series = self._series(coefficients, rest[start : start + at_once])
                for row, vectors in enumerate(series, start):
                    elements[row] = vectors @ right[row // left.shape[1]].T
            by_state = elements.reshape(*left.shape[:2], *elements.shape[1:])
            found += ((weights * shares)[:, np.newaxis] @ by_state).sum(axis=0)
        return found

    def poles(self, rows: Reals) -> tuple[Reals, Reals]:
        """The energies and the squared amplitudes of each row; the rest by Lanczos's method."""
        squares = (rows @ self.vectors.T) ** 2
        known = np.array(np.broadcast_arrays(self.energies, squares))
        if self._has_rest:
            known = np.dstack([known, self._lanczos(self._rest(rows))])
        return known[0], known[1]

    @property
    def _has_rest(self) -> bool:
        return len(self.energies) < self.block.size

    @property
    def _interval(self) -> tuple[float, float]:
        return self.floor, max(self.block.top, self.floor + np.pi)

    def _amplitudes(self, rows: Reals) -> Reals:
        return _product(rows, self.vectors.T)

    def _rest(self, rows: Reals) -> Reals:
        return rows - _product(self._amplitudes(rows), self.vectors)

    def _series(self, coefficients: Reals, rows: Reals) -> Reals:
        return self.block.series(*self._interval, coefficients, rows)

    def _expansion(self, functions: Functions, states: Thermal) -> tuple[Reals, Reals]:
        """f[i] = Σ_j shares[i, f, j] Σ_n coefficients[j, n] T_n, with the fewest j and n."""
        low, high = self._interval
        centre, half = (high + low) / 2, (high - low) / 2
        rates = np.arccosh((centre - states.energies + 1j * np.pi) / half).real
        # Most of the weight lies far out, where a resolvent is much smaller than its 1/π.
        errors = states.errors * min(1, np.pi / half)
        count = max(_FEWEST_TERMS, math.ceil((-np.log(errors) / rates).max()))
        nodes = centre + half * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        terms = scipy.fft.dct(functions(nodes).swapaxes(1, 2)) / count
        terms[..., 0] /= 2
        scaled = (terms / errors[:, np.newaxis, np.newaxis]).reshape(-1, count)
        _, sizes, coefficients = np.linalg.svd(scaled, full_matrices=False)
        coefficients = coefficients[: max(1, np.count_nonzero(sizes > 1))]
        return terms @ coefficients.T, coefficients

    def _lanczos(self, rows: Reals) -> Reals:
        """Without orthogonalising again: a pole that comes twice shares its weight."""
        norms = np.linalg.norm(rows, axis=1, keepdims=True)
        previous, diagonals, couplings = np.zeros(rows.shape), [], [norms]
        for _ in range(min(_LANCZOS_STEPS, self.block.size - len(self.energies))):
            current = rows / np.where(couplings[-1], couplings[-1], 1)
            rows = self._rest(self.block.times(current)) - couplings[-1] * previous
            diagonals.append((rows * current).sum(axis=1, keepdims=True))
            rows, previous = rows - diagonals[-1] * current, current
            couplings.append(np.linalg.norm(rows, axis=1, keepdims=True))
        pairs = zip(np.hstack(diagonals), np.hstack(couplings[1:]), strict=True)
        solved = [scipy.linalg.eigh_tridiagonal(d, e[:-1]) for d, e in pairs]
        return np.array([[x for x, _ in solved], norms**2 * [y[0] ** 2 for _, y in solved]])


def _product(rows: Reals, matrix: Reals) -> Reals:
    """As one product, where NumPy would take one for each leading index."""
    flat = rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])
    return np.asarray(flat @ matrix).reshape(*rows.shape[:-1], matrix.shape[1])


def _sum_of_outer_products(*factors: Reals) -> Reals:
    """Over all axes but the last of each of the three."""
    columns = [x.shape[-1] for x in factors]
    return _core.tucker_core(_core.TuckerFactors(factors, columns)).reshape(columns)
