"""The lowest eigenstates of a sector, by subspace iteration with a Chebyshev filter.

Each pass damps all states above those of a block, and diagonalises H within it. Unlike a
single Lanczos run, a block finds every partner of a degenerate state.
"""

import math

import numpy as np

from qttparquet._exact.krylov.hamiltonian import Block
from qttparquet._support.types import Reals

_BUNDLE = 8
"""Vectors that the compiled product takes at the cost of one."""
_WHOLE_SIZE, _WHOLE_SHARE = 128, 0.2
"""Up to this size, or from this share of a sector on, all its states are quicker to find."""
_BUFFER = 2.0
"""The block reaches so far above the last wanted energy; a filter needs that gap."""
_GAIN = 10.0
"""ln of the most that one pass favours one vector over another, so that they stay independent."""
_MOST_DEGREE = 200
_LEAST_SHARE = 1e-5
"""Of a state in a random block, over the share that it has on average."""
_ROUND_OFF = 1e-14
"""Of a residual, over the size of H."""


class Lowest:
    """The Ritz states of a block. Each energy lies within its residual of an eigenvalue."""

    energies: Reals
    vectors: Reals
    residuals: Reals

    def __init__(self, block: Block) -> None:
        self.block, self._random = block, np.random.default_rng(block.charges)
        self._filters: list[tuple[float, float, int]] = []
        self._rotate(self._random.normal(size=(_BUNDLE, block.size)))

    @property
    def is_whole(self) -> bool:
        return len(self.energies) == self.block.size

    def has_all_below(self, cut: float, residual: float) -> bool:
        """Whether it holds all states below that energy, each to that residual."""
        allowed = residual + _ROUND_OFF * max(-self.block.bottom, self.block.top)
        is_accurate = (self.residuals[self.energies < cut] <= allowed).all()
        return self.is_whole or (bool(is_accurate) and self._would_have_found(cut))

    def floor(self, cut: float) -> float:
        """An energy below all the states above `cut`."""
        count = np.searchsorted(self.energies, cut)
        guesses = np.linspace(self.energies[count] - self.residuals[count], cut, 16)
        return float(max(cut, self.block.bottom, next(filter(self._would_have_found, guesses))))

    def improve(self, cut: float) -> None:
        """One pass. The block grows if it ends too near the energy `cut`."""
        block, edge, vectors = self.block, float(self.energies[-1]), self.vectors
        if edge < cut + _BUFFER:
            more = _BUNDLE * math.ceil(len(vectors) / 2 / _BUNDLE)
            vectors = np.vstack([vectors, self._random.normal(size=(more, block.size))])
            self._filters.clear()
        if not self._prefers_whole(len(vectors)):
            top = max(block.top, edge + _BUFFER)
            lowest = max(block.bottom, self.energies[0] - 4 * self.residuals[0])
            degree = math.ceil(_GAIN / max(_rate(lowest, edge, top), _GAIN / _MOST_DEGREE))
            vectors = block.chebyshev(edge, top, degree, vectors)
            self._filters.append((edge, top, degree))
        self._rotate(vectors)

    def _would_have_found(self, energy: float) -> bool:
        """Whether the filters have favoured any state below it enough over those of the block."""
        gain = sum(
            degree * (_rate(energy, *ends) - _rate(self.energies[-1], *ends))
            for *ends, degree in self._filters
        )
        return energy < self.block.bottom or 2 * gain > math.log(self.block.size / _LEAST_SHARE)

    def _prefers_whole(self, count: int) -> bool:
        return self.block.size <= max(_WHOLE_SIZE, count / _WHOLE_SHARE)

    def _rotate(self, vectors: Reals) -> None:
        """To the eigenstates of H within their span."""
        if self._prefers_whole(len(vectors)):
            self.energies, columns = np.linalg.eigh(self.block.times(np.eye(self.block.size)))
            self.vectors, self.residuals = columns.T.copy(), np.zeros(self.block.size)
            return
        basis = _orthonormal(_orthonormal(vectors))
        images = self.block.times(basis)
        self.energies, rotation = np.linalg.eigh(basis @ images.T)
        self.vectors = rotation.T @ basis
        misses = rotation.T @ images - self.energies[:, np.newaxis] * self.vectors
        self.residuals = np.sqrt(np.einsum("ij,ij->i", misses, misses))


def _rate(energy: float, low: float, high: float) -> float:
    """ln of the growth of Chebyshev's polynomials with their degree, below their interval."""
    return math.acosh(1 + 2 * max(low - energy, 0) / (high - low))


def _orthonormal(vectors: Reals) -> Reals:
    """From their overlaps, which is quick but squares the round-off; so it takes two calls."""
    overlaps = vectors @ vectors.T
    norms = np.sqrt(overlaps.diagonal())
    squares, rotation = np.linalg.eigh(overlaps / np.outer(norms, norms))
    return np.asarray(
        rotation.T / norms / np.sqrt(squares.clip(_ROUND_OFF))[:, np.newaxis] @ vectors
    )
