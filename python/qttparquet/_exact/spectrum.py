"""All eigenstates of an impurity with a few bath levels, by sectors of N↑ and N↓.

Energies are times β. A state of the basis is one of the orbital's four, times one of the bath.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial, reduce
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy  # it loads its sparse matrices at their first use

from qttparquet._exact.poles import PoleBasis
from qttparquet._support.types import Integers, Reals
from qttparquet._support.workers import Workers

Charges: TypeAlias = tuple[int, int]

_LOWERING, _PARITY = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
UP, DOWN = np.kron(_LOWERING, np.eye(2)), np.kron(_PARITY, _LOWERING)
"""c↑ and c↓ on the states 0, ↓, ↑ and ↑↓ of the orbital."""
DOUBLE = UP.T @ UP @ DOWN.T @ DOWN
_CHARGES = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
_THERMAL = 33.0
"""Above the ground state. A higher one has a weight below 1e-14."""
_ROWS = 64
"""Thermal states at once, which bounds the memory."""


class Sector(NamedTuple):
    energies: Reals
    vectors: list[Reals]
    """For each state of the orbital, its rows of the eigenvectors."""


class Thermal(NamedTuple):
    """Some states of one sector that have a weight."""

    charges: Charges
    rows: slice
    energies: Reals
    weights: Reals


class Spectrum:
    def __init__(
        self,
        U: float,
        level: float,
        energies: Sequence[float],
        hoppings: Sequence[float],
        workers: Workers,
    ) -> None:
        self.U, sites = U, 1 + len(energies)
        up, down = (
            (np.arange(4**sites)[:, np.newaxis] >> np.arange(i, 2 * sites, 2) & 1).sum(axis=1)
            for i in (1, 0)
        )
        solve = partial(_sector, _hamiltonian(U, [level, *energies], hoppings))
        charges = [*product(range(sites + 1), range(sites + 1))]
        tasks = {
            f"{x}": partial(solve, np.flatnonzero((up == x[0]) & (down == x[1]))) for x in charges
        }
        self._sectors = dict(zip(charges, workers.run(tasks).values(), strict=True))
        every = np.concatenate([x.energies for x in self._sectors.values()])
        self._ground, self._width = every.min(), max(1.0, float(np.ptp(every)))
        self._partition = np.exp(self._ground - every).sum()

    @cached_property
    def fermionic(self) -> PoleBasis:
        """For every transition from a thermal state."""
        return PoleBasis(-min(_THERMAL, self._width), self._width, is_fermionic=True)

    @cached_property
    def bosonic(self) -> PoleBasis:
        return PoleBasis(-min(_THERMAL, self._width), self._width, is_fermionic=False)

    def thermal(self) -> Iterator[Thermal]:
        for charges, (energies, _) in self._sectors.items():
            count = int((energies < self._ground + _THERMAL).sum())
            for start in range(0, count, _ROWS):
                own = energies[rows := slice(start, min(start + _ROWS, count))]
                yield Thermal(charges, rows, own, np.exp(self._ground - own) / self._partition)

    def gaps(self, states: Thermal, to: Charges) -> Reals:
        """E_j - E_i, with a row for each thermal state i. A sector that is none has no states."""
        energies = self._sectors[to].energies if to in self._sectors else np.zeros(0)
        return np.asarray(energies - states.energies[:, np.newaxis])

    def matrix(
        self, local: Reals, left: Charges, right: Charges, rows: slice = slice(None)
    ) -> Reals:
        """Of an operator of the orbital, between the eigenstates of two sectors."""
        nothing = Sector(np.zeros(0), [])
        first, second = (self._sectors.get(x, nothing) for x in (left, right))
        total = np.zeros((len(first.energies[rows]), len(second.energies)))
        for a, b in np.argwhere(local) if total.size else ():
            assert (_CHARGES[a] - _CHARGES[b] == np.subtract(left, right)).all()
            total += local[a, b] * first.vectors[a][:, rows].T @ second.vectors[b]
        return total

    def mean(self, local: Reals) -> float:
        return float(
            sum(
                x.weights @ self.matrix(local, x.charges, x.charges, x.rows)[:, x.rows].diagonal()
                for x in self.thermal()
            )
        )


def _hamiltonian(
    U: float, energies: Sequence[float], hoppings: Sequence[float]
) -> "scipy.sparse.csr_array":
    """The modes are ↑ and ↓ of each site in turn, from the highest bit of a state's number."""
    modes, kron = 2 * len(energies), partial(scipy.sparse.kron, format="csr")
    c: list[Any] = [
        reduce(kron, [*[_PARITY] * i, _LOWERING, scipy.sparse.identity(2 ** (modes - i - 1))])
        for i in range(modes)
    ]
    n = [x.T @ x for x in c]
    total = U * n[0] @ n[1] + sum(energies[i // 2] * n[i] for i in range(modes))
    for i in range(2, modes):
        total += hoppings[i // 2 - 1] * (c[i].T @ c[i % 2] + c[i % 2].T @ c[i])
    return scipy.sparse.csr_array(total)


def _sector(hamiltonian: "scipy.sparse.csr_array", states: Integers) -> Sector:
    energies, vectors = np.linalg.eigh(hamiltonian[states][:, states].toarray())
    ends = np.searchsorted(states, hamiltonian.shape[0] // 4 * np.arange(1, 4))
    return Sector(energies, np.split(vectors, ends))
