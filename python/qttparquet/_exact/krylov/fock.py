"""The occupation basis of an impurity and its bath, and the operators of the impurity on it.

The modes are ordered by spin, and within a spin the orbitals come before the bath. A state of one
spin is a number whose highest bit is the first mode. A vector of a sector is a matrix, with a row
for each state of spin ↑ and a column for each of spin ↓, and is stored flat.
"""

import math
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from qttparquet import _core
from qttparquet._support.types import Integers, Reals

Charges: TypeAlias = tuple[int, int]
"""N↑ and N↓, which name a sector."""

_LOWERING, _PARITY = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])


@cache
def annihilators(orbitals: int) -> Reals:
    """c[spin, orbital], as matrices on the states of the orbitals alone."""
    modes = 2 * orbitals
    each = [
        reduce(np.kron, [*[_PARITY] * i, _LOWERING, np.eye(2 ** (modes - i - 1))])
        for i in range(modes)
    ]
    return np.reshape(each, (2, orbitals, 2**modes, 2**modes))


def interaction(u: Reals) -> Reals:
    """½ Σ u[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ, on the states of the orbitals alone."""
    c = annihilators(len(u))
    pairs = c[np.newaxis, :, np.newaxis, :] @ c[:, np.newaxis, :, np.newaxis]  # c_dσ' c_cσ
    summed = np.einsum("abcd,stcdij->stabij", u, pairs)
    return np.asarray((pairs.swapaxes(-1, -2) @ summed).sum(axis=(0, 1, 2, 3)) / 2)


def one_body_term(matrix: Reals) -> Reals:
    """Σ matrix[a, b] c†_aσ c_bσ, on the states of the orbitals alone."""
    c = annihilators(len(matrix))
    return np.asarray((c.swapaxes(-1, -2) @ np.einsum("ab,sbij->saij", matrix, c)).sum(axis=(0, 1)))


class Hops(NamedTuple):
    """⟨row| c†_to c_origin |column⟩ = sign, ordered by the row."""

    rows: Integers
    columns: Integers
    to: Integers
    origin: Integers
    signs: Reals


class OneSpin:
    """The states of some electrons of one spin, in rising order."""

    def __init__(self, modes: int, electrons: int) -> None:
        numbers = np.arange(2**modes)
        self.states = numbers[np.bitwise_count(numbers) == electrons]
        bits = 1 << np.arange(modes)[::-1]
        self.occupations = (self.states[:, np.newaxis] & bits > 0).astype(float)
        can_hop = self.occupations[:, :, np.newaxis] * (1 - self.occupations[:, np.newaxis])
        rows, to, origin = np.nonzero(can_hop)
        columns = np.searchsorted(self.states, self.states[rows] ^ bits[to] ^ bits[origin])
        before = self.occupations.cumsum(axis=1)
        passed = np.abs(before[rows, to] - before[rows, origin]) - (to > origin)
        self.hops = Hops(rows, columns, to, origin, 1 - 2 * (passed % 2))

    def __len__(self) -> int:
        return len(self.states)


one_spin = cache(OneSpin)


class FockSpace(NamedTuple):
    orbitals: int
    sites: int
    """The orbitals and the levels of the bath."""

    def shape(self, charges: Charges) -> tuple[int, int]:
        """It is empty for charges that no state has."""
        up, down = (math.comb(self.sites, x) if x >= 0 else 0 for x in charges)
        return up, down

    def local_states(self, electrons: int) -> Integers:
        """For each state of one spin, that of the orbitals."""
        return np.asarray(one_spin(self.sites, electrons).states >> self.sites - self.orbitals)

    def times(self, rows: Reals, operators: Reals, left: Charges, right: Charges) -> Reals:
        """⟨row| operator, for rows (state, column, entry) and a stack of operators of the orbitals.

        The operators of the result run faster than its columns.
        """
        stack, size = operators.reshape(-1, *operators.shape[-2:]), math.prod(self.shape(right))
        found = np.zeros((len(rows), rows.shape[1] * len(stack), size))
        if found.size and rows.size:
            moves, count = self.moves(stack, left, right), len(rows) * rows.shape[1]
            _core.add_moved(*moves, count, np.ascontiguousarray(rows), found)
        return found

    def moves(self, operators: Reals, left: Charges, right: Charges) -> tuple[Reals, Integers]:
        """Each entry of an operator of the orbitals joins equal states of the bath, which make a
        rectangle. It has a factor; and its size, with its first entry and row length on each side.
        """
        (origins, sizes), (targets, _) = _rectangles(self, left), _rectangles(self, right)
        which, a, b = np.nonzero(operators * (sizes.prod(axis=1, keepdims=True) > 0))
        # An operator of spin ↓ passes the bath's electrons of spin ↑.
        passed = (left[0] + np.bitwise_count(a >> self.orbitals).astype(int)) * (left[1] - right[1])
        (_, before), (rows, after) = self.shape(left), self.shape(right)
        places = origins[a], before, targets[b] + which * rows * after, after
        table = np.column_stack([sizes[a], *np.broadcast_arrays(*places)])
        return (1 - 2 * (passed % 2)) * operators[which, a, b], np.ascontiguousarray(table)


@cache
def _rectangles(space: FockSpace, charges: Charges) -> tuple[Integers, Integers]:
    """For each state of the orbitals, the first entry and the shape of its rectangle."""
    local = np.arange(2**space.orbitals + 1)
    up, down = (np.searchsorted(space.local_states(x), local) for x in charges)
    sizes = np.stack(np.meshgrid(np.diff(up), np.diff(down), indexing="ij"), axis=-1)
    return np.add.outer(up[:-1] * down[-1], down[:-1]).ravel(), sizes.reshape(-1, 2)
