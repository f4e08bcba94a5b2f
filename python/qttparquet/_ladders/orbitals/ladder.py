"""The ladder of one channel and one ω at every momentum, as a single-boson exchange of matrices.

For Γ = t + λ₀ w λ₀ᵀ, where t has the crossed terms, and for the bubble X = X₀ + X̃(Q):

    F(Q) = T + λ(Q) W λ(-Q)ᵀ     T = T₀ + T₀ Y T₀     λ = (1 + T X) λ₀     Π* = Π*₀ + λ₀ᵀ X λ
    T₀ = (1 - t X₀)⁻¹ t          Y = (1 - X̃ T₀)⁻¹ X̃

T₀ is local, and so falls into the blocks of the symmetry. Between two X̃ it has a low rank, which
is zero at most ω, so that Woodbury's formula gives Y. The factor of the channel is part of Γ.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qttparquet._domain.components import Components
from qttparquet._ladders.orbitals.bubbles import Bubble
from qttparquet._ladders.orbitals.rungs import Rung
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Values

_AT_ONCE = 2**20
"""Entries of a factor of Y for several momenta, which bounds the memory."""


class Block(NamedTuple):
    """Local matrices whose rows and columns run over the nodes, and within those over its pairs."""

    pairs: slice
    t: Values
    """With its quadrature weights, like `T`."""
    smooth_t: Values
    """The smooth function of ν that comes nearest to t(ν, ν'), at the nodes."""
    T: Values
    smooth_T: Values


class MatrixLadder:
    """Functions of a momentum have the axes (Q, n, pair, column)."""

    def __init__(
        self,
        rung: Rung,
        crossed: Values | float,
        is_pairing: bool,
        bubble: Bubble,
        components: Components,
        threshold: float,
    ) -> None:
        """`crossed` has components with their weights, and `threshold` is the error of λ."""
        self.rung, self.bubble, plane, whole = rung, bubble, bubble.plane, rung.T + crossed
        smooth = np.tensordot(plane.inverse_overlaps, whole * components.transposition, (1, 1))
        self.blocks = []
        for pairs in components.blocks:
            t, smooth_t = (as_block(x, components, is_pairing, pairs) for x in (whole, smooth))
            both = resummed(times_local(t, bubble.local[:, pairs, pairs]), np.hstack([t, smooth_t]))
            self.blocks.append(
                Block(pairs, t, smooth_t, *map(np.ascontiguousarray, np.hsplit(both, 2)))
            )
        self._left, self._right = self._factors(threshold)
        self._middle = self._woodbury()
        local = rung.hedin + self.local_T((bubble.local @ rung.hedin)[np.newaxis])
        self.hedin: Values = local + self.local_T(self.Y(local))
        """λ"""
        X, count = bubble.local + bubble.rest, len(bubble.rest)
        closed = rung.closing.reshape(-1, len(rung.u)).T @ (X @ self.hedin).reshape(
            count, -1, len(rung.u)
        )
        tail = bubble.total - np.tensordot(plane.weights, X, (0, 1))
        self.polarisation: Values = rung.polarisation + closed + tail
        """Π*. The total of the bubble is more exact than its sum at the nodes."""

    @cached_property
    def mean_Y(self) -> list[Values]:
        """The block of ⟨Y⟩ for each block."""
        weights, means = self.bubble.stars.weights, [np.zeros_like(x.T) for x in self.blocks]
        for at, left, right in self.halves_of_Y():
            right *= weights[at].reshape(-1, 1, 1, 1)
            for mean, block in zip(means, self.blocks, strict=True):
                mean += summed_outer(left, right, block.pairs)
        return means

    def local_T(self, ends: Values) -> Values:
        """T₀ · ends"""
        return applied([(x.pairs, x.T) for x in self.blocks], ends)

    def Y(self, ends: Values, at: slice = slice(None)) -> Values:
        """Y · ends, at some of the momenta."""
        rest = self.bubble.rest[at]
        first = rest @ ends
        if not len(self._right):
            return np.asarray(first)
        inner = self._middle[at] @ (self._right @ first.reshape(len(rest), -1, first.shape[-1]))
        return np.asarray(first + rest @ (self._left @ inner).reshape(first.shape))

    def halves_of_Y(self) -> Iterator[tuple[slice, Values, Values]]:
        """Some momenta at a time, with two factors whose product is Y - X̃."""
        for at in self._batches():
            yield at, self._dressed_left(at), self._dressed_right(at, self._middle[at])

    def halves_of_T(self) -> Iterator[tuple[slice, Values, Values]]:
        """The same for T - T₀, as far as a bubble on its right sees it."""
        for at in self._batches():
            left = self.local_T(self._dressed_left(at))
            yield at, left, (self._right.T @ self._middle[at].swapaxes(1, 2)).reshape(left.shape)

    def _factors(self, threshold: float) -> tuple[Values, Values]:
        """Low-rank factors of T₀ between two X̃. What is cut enters λ with a further T₀ X̃."""
        rest, spacings = self.bubble.rest, self.bubble.plane.spacings
        largest = np.sqrt(
            np.einsum("qnps,qnps->qnp", *[rest.view(np.float64)] * 2).max(axis=(0, 2))
        )
        largest = largest + 1e-12 * largest.max() + 1e-300**0.5
        parts = []
        for block in self.blocks:
            size = len(block.T) // len(spacings)
            rows, columns = (np.sqrt(largest * spacings**x).repeat(size) for x in (1, -1))
            parts.append((block, columns, rows[:, np.newaxis] * block.T * columns))
        strength = max(np.linalg.norm(x) for *_, x in parts)
        lefts, rights = [], []
        for block, columns, seen in parts:
            vectors = np.zeros((len(seen), 0))
            if np.linalg.norm(seen) * strength > threshold:
                squares, vectors = np.linalg.eigh(seen.conj().T @ seen)
                vectors = vectors[:, squares * strength**2 > threshold**2]
            factors = np.zeros((2, *rest.shape[1:3], vectors.shape[1]), complex)
            shape = factors[0, :, block.pairs].shape
            factors[0, :, block.pairs] = (block.T * columns @ vectors).reshape(shape)
            factors[1, :, block.pairs] = (vectors.conj() / columns[:, np.newaxis]).reshape(shape)
            lefts.append(factors[0])
            rights.append(factors[1])
        left, right = (np.concatenate(x, axis=-1) for x in (lefts, rights))
        shape = rest.shape[1] * rest.shape[2], left.shape[-1]
        return left.reshape(shape), np.ascontiguousarray(right.reshape(shape).T)

    def _woodbury(self) -> Values:
        rank = len(self._right)
        middle = np.zeros((len(self.bubble.rest), rank, rank), complex)
        for at in self._batches():
            left = self._dressed_left(at)
            middle[at] = resummed(
                self._right @ left.reshape(len(left), -1, rank), np.eye(rank)[np.newaxis]
            )
        return middle

    def _batches(self) -> list[slice]:
        count, size = len(self.bubble.rest), 1 + _AT_ONCE // (1 + self._left.size)
        return [slice(x, x + size) for x in range(0, count, size) if self._left.size]

    def _dressed_left(self, at: slice) -> Values:
        rest = self.bubble.rest[at]
        return np.asarray(rest @ self._left.reshape(*rest.shape[1:3], -1))

    def _dressed_right(self, at: slice, middle: Values) -> Values:
        """Transposed."""
        rest = self.bubble.rest[at]
        dressed = rest.swapaxes(2, 3) @ self._right.T.reshape(*rest.shape[1:3], -1)
        flat = dressed.reshape(len(rest), -1, dressed.shape[-1]) @ middle.swapaxes(1, 2)
        return np.asarray(flat.reshape(dressed.shape))


def as_block(values: Values, components: Components, is_pairing: bool, pairs: slice) -> Values:
    """From components with the axes (n, n', component)."""
    entries = np.tensordot(values, components.matrices(is_pairing)[:, pairs, pairs], 1)
    rows, _, size, _ = entries.shape
    return np.asarray(entries.swapaxes(1, 2).reshape(rows * size, -1))


def from_block(matrix: Values, components: Components, is_pairing: bool, pairs: slice) -> Values:
    """Its share of the components, which is their average over the group."""
    size = pairs.stop - pairs.start
    entries = matrix.reshape(len(matrix) // size, size, -1, size)
    return np.tensordot(entries, components.matrices(is_pairing)[:, pairs, pairs], ((1, 3), (1, 2)))


def times_local(matrix: Values, bubble: Values) -> Values:
    """A block times that of a bubble, which has one matrix for each node."""
    columns = matrix.reshape(len(matrix), *bubble.shape[:2]).swapaxes(0, 1)
    return np.asarray((columns @ bubble).swapaxes(0, 1).reshape(matrix.shape))


def applied(blocks: Sequence[tuple[slice, Values]], ends: Values) -> Values:
    """A local matrix times a function of a momentum."""
    result, moved = np.empty(ends.shape, complex), np.moveaxis(ends, 0, 2)
    for pairs, matrix in blocks:
        part = moved[:, pairs]
        product = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
        result[:, :, pairs] = np.moveaxis(product, 2, 0)
    return result


def summed_outer(left: Values, right: Values, pairs: slice) -> Values:
    """One block of Σ_Q left(Q) right(Q)ᵀ."""
    first, second = (np.moveaxis(x[:, :, pairs], 0, 2) for x in (left, right))
    size = first.shape[0] * first.shape[1]
    return np.asarray(first.reshape(size, -1) @ second.reshape(size, -1).T)
