"""How many cross sweeps a quantity gets, and from which seeds."""

import zlib

import numpy as np

from qttparquet import _core
from qttparquet._engines.base import Truncation
from qttparquet._engines.trains import unsigned_probes
from qttparquet._types import Points

_MOST_SWEEPS = 6
_DRAFT = 0.7
"""The threshold of a draft that will be denoised, over the final one."""

# Columns are cheap for LU, and dear for the SVD and for contractions.
_LU_SEEDS, _LU_OVERSAMPLING = 120, 1.0
_SVD_SEEDS, _SVD_OVERSAMPLING = 50, 0.5

_CHECKS = 1000
_SUSPECT, _REJECTED = 1.5, 8.0
"""Errors, in thresholds, at which a checked point becomes a seed, and forces another sweep."""
_MOST_SUSPECTS = 48


class Compressor:
    """Compresses one quantity cycle after cycle, each time from the pivots of the last."""

    def __init__(self, truncation: Truncation, grid: _core.Grid, max_bond: int | None) -> None:
        # Seeded by name, so that the order in which threads run does not matter.
        seed = zlib.crc32(truncation.name.encode())
        self._random = np.random.default_rng(seed)
        # After a first sweep, drafts then run from the right, where a mapped train has one carry.
        self._sweep = _core.CrossSweep(grid.variables, grid.bits, seed, truncation.denoise)
        self._grid = grid
        self._is_upper_half = truncation.is_upper_half
        self._max_bond = max_bond
        self._has_pivots = False
        self._suspects = np.zeros((grid.variables, 0), np.int64)

    def __call__(
        self, operand: _core.Operand, threshold: float, denoise: bool
    ) -> tuple[_core.Train, float]:
        """The train, and the largest error that a cut made."""
        if operand.is_linear or not denoise:
            result = self._settle(operand, threshold, denoise)
            return result.train, result.error
        draft = self._settle(operand, _DRAFT * threshold, denoise=False)
        result = self._run(_core.Operand.of_train(draft.train), threshold, denoise=True)
        return result.train, max(draft.error, result.error)

    def _settle(self, operand: _core.Operand, threshold: float, denoise: bool) -> _core.SweepResult:
        if not self._has_pivots:
            self._run(operand, threshold, denoise)
            self._has_pivots = True
        for _ in range(_MOST_SWEEPS):
            result = self._run(operand, threshold, denoise)
            # One point of a contraction costs as much as a whole column, so those go unchecked.
            if not result.saturated and (
                operand.is_linear or self._passes(operand, result, threshold)
            ):
                break
        return result

    def _run(self, operand: _core.Operand, threshold: float, denoise: bool) -> _core.SweepResult:
        count, oversampling = (
            (_SVD_SEEDS, _SVD_OVERSAMPLING) if operand.is_linear else (_LU_SEEDS, _LU_OVERSAMPLING)
        )
        probes = self._probes(count, with_lowest=True)
        seeds = np.hstack([probes, self._suspects])
        return self._sweep(operand, seeds, threshold, self._max_bond, denoise, oversampling)

    def _probes(self, count: int, with_lowest: bool = False) -> Points:
        points = unsigned_probes(self._random, count, self._grid, with_lowest)
        if not self._is_upper_half:
            return points
        size = 2**self._grid.bits
        mirrored = size - 1 - points
        mirrored[-1] = np.minimum(size - points[-1], size - 1)  # bosonic, so about a grid point
        return np.where(points[-1] < size // 2, mirrored, points)

    def _passes(self, operand: _core.Operand, result: _core.SweepResult, threshold: float) -> bool:
        """Compares at fresh points, and keeps the worst of them as seeds."""
        points = self._probes(_CHECKS)
        errors = np.abs(
            operand.evaluate(self._grid, points) - result.train.evaluate(self._grid, points)
        )
        unit = max(threshold, result.error)
        worst = np.argsort(-errors, kind="stable")[: np.count_nonzero(errors > _SUSPECT * unit)]
        self._suspects = np.hstack([points[:, worst], self._suspects])[:, :_MOST_SUSPECTS]
        return bool(errors.max() <= _REJECTED * unit)
