"""H = h ⊗ 1 + 1 ⊗ h + H_int in each sector, where h moves the electrons of one spin."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qttparquet import _core
from qttparquet._exact.krylov.fock import Charges, FockSpace, interaction, one_body_term, one_spin
from qttparquet._support.types import Integers, Reals

_SparseRows: TypeAlias = tuple[NDArray[np.int32], NDArray[np.int32], Reals]


class Hamiltonian:
    def __init__(self, u: Reals, one_body: Reals, invariants: Reals | None = None) -> None:
        """`one_body` is the real symmetric matrix of all sites, with the orbitals of u first.

        The `invariants` span the tensors of four orbitals that its symmetry allows.
        """
        count = len(u)
        self.u, self.one_body, self.space = u, one_body, FockSpace(count, len(one_body))
        self.invariants = np.eye(u.size).reshape(-1, *u.shape) if invariants is None else invariants
        self.interaction = interaction(u)
        self.one_spin = [self._one_spin(x) for x in range(len(one_body) + 1)]
        """By the number of electrons, the diagonal of h and its other entries."""
        own, beside = one_body[:count, :count], one_body.copy()
        beside[:count, :count] = 0
        self._splittings = [
            (np.linalg.eigvalsh(h), np.linalg.eigvalsh(self.interaction + one_body_term(local)))
            for h, local in ((one_body, 0 * own), (beside, own))
        ]

    @property
    def local_energies(self) -> Reals:
        """Of the orbitals without their bath, in rising order."""
        return np.asarray(self._splittings[1][1])

    def bounds(self, charges: Charges) -> tuple[float, float]:
        """Of the energies of a sector, with the levels of the orbitals counted to either term."""
        low, high = (
            [
                sum(h[::step][:x].sum() for x in charges) + local[::step][0]
                for h, local in self._splittings
            ]
            for step in (1, -1)
        )
        return float(max(low)), float(min(high))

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
        factors, places = self._hamiltonian.space.moves(operator[np.newaxis], *[self.charges] * 2)
        entries = [np.zeros((3, 0))]
        for value, (height, width, origin, step, target, _) in zip(factors, places, strict=True):
            at = np.add.outer(step * np.arange(height), np.arange(width)).ravel()
            entries.append(np.array(np.broadcast_arrays(origin + at, target + at, value)))
        rows, columns, values = np.hstack(entries)
        order = np.argsort(rows, kind="stable")
        return _compressed(self.size, rows[order], columns[order], values[order])


def _compressed(size: int, rows: Integers, columns: Integers, values: Reals) -> _SparseRows:
    """From entries that are ordered by their row."""
    is_kept = values != 0
    starts = np.searchsorted(rows[is_kept], np.arange(size + 1))
    return starts.astype(np.int32), columns[is_kept].astype(np.int32), values[is_kept]
