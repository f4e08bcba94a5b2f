"""H = h ⊗ 1 + 1 ⊗ h + H_int in each sector, where h moves the electrons of one spin."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qttparquet import _core
from qttparquet._exact.krylov.fock import Charges, FockSpace, interaction, one_spin
from qttparquet._support.types import Integers, Reals

_SparseRows: TypeAlias = tuple[NDArray[np.int32], NDArray[np.int32], Reals]


class Hamiltonian:
    def __init__(self, u: Reals, one_body: Reals) -> None:
        """`one_body` is the real symmetric matrix of all sites, with the orbitals of u first."""
        self.u, self.one_body, self.space = u, one_body, FockSpace(len(u), len(one_body))
        self.interaction = interaction(u)
        self.one_spin = [self._one_spin(x) for x in range(len(one_body) + 1)]
        """By the number of electrons, the diagonal of h and its other entries."""
        self._levels = np.linalg.eigvalsh(one_body)
        self._local_levels = np.linalg.eigvalsh(self.interaction)

    def bounds(self, charges: Charges) -> tuple[float, float]:
        """Of the energies of a sector, from those of its terms alone."""
        low, high = (
            sum(self._levels[::step][:x].sum() for x in charges) + self._local_levels[::step][0]
            for step in (1, -1)
        )
        return float(low), float(high)

    def _one_spin(self, electrons: int) -> tuple[Reals, _SparseRows]:
        states = one_spin(len(self.one_body), electrons)
        rows, columns, to, origin, signs = states.hops
        hoppings = _compressed(len(states), rows, columns, signs * self.one_body[to, origin])
        return states.occupations @ self.one_body.diagonal(), hoppings


class Block:
    """H within one sector. It acts on vectors that lie along the last axis."""

    def __init__(self, hamiltonian: Hamiltonian, charges: Charges) -> None:
        self._hamiltonian, self.charges = hamiltonian, charges
        self.shape = hamiltonian.space.shape(charges)
        self.size = self.shape[0] * self.shape[1]
        self.bottom, self.top = hamiltonian.bounds(charges)

    def times(self, vectors: Reals) -> Reals:
        return self.chebyshev(-1, 1, 1, vectors)

    def chebyshev(self, low: float, high: float, degree: int, vectors: Reals) -> Reals:
        """T_degree(H), with its interval moved to [low, high], times each vector."""
        found = np.empty(vectors.shape)
        _core.chebyshev_term(self._terms, low, high, degree, np.ascontiguousarray(vectors), found)
        return found

    def series(self, low: float, high: float, coefficients: Reals, vectors: Reals) -> Reals:
        """Σ_n coefficients[f, n] T_n(H) times each vector, with f on the last axis but one."""
        found = np.empty((*vectors.shape[:-1], len(coefficients), self.size))
        coefficients, vectors = map(np.ascontiguousarray, (coefficients, vectors))
        _core.chebyshev_series(self._terms, low, high, coefficients, vectors, found)
        return found

    @cached_property
    def _terms(self) -> tuple[Reals, _SparseRows, _SparseRows, _SparseRows]:
        hamiltonian, space = self._hamiltonian, self._hamiltonian.space
        (of_up, up), (of_down, down) = (hamiltonian.one_spin[x] for x in self.charges)
        local = hamiltonian.interaction.diagonal()
        in_states = local.reshape(2**space.orbitals, -1)[
            np.ix_(*map(space.local_states, self.charges))
        ]
        diagonal = in_states + of_up[:, np.newaxis] + of_down
        return diagonal.ravel(), up, down, self._exchange(hamiltonian.interaction - np.diag(local))

    def _exchange(self, operator: Reals) -> _SparseRows:
        """The terms of H_int that change the occupations, such as spin flip and pair hopping."""
        places, entries = np.arange(self.size).reshape(self.shape), [np.zeros((3, 0))]
        for value, left, right in self._hamiltonian.space.blocks(operator, *[self.charges] * 2):
            entries.append(
                np.reshape(np.broadcast_arrays(places[left], places[right], value), (3, -1))
            )
        rows, columns, values = np.hstack(entries)
        order = np.argsort(rows, kind="stable")
        return _compressed(self.size, rows[order], columns[order], values[order])


def _compressed(size: int, rows: Integers, columns: Integers, values: Reals) -> _SparseRows:
    """From entries that are ordered by their row."""
    is_kept = values != 0
    starts = np.searchsorted(rows[is_kept], np.arange(size + 1))
    return starts.astype(np.int32), columns[is_kept].astype(np.int32), values[is_kept]
