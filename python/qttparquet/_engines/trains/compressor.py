"""How many cross sweeps a quantity gets, and from which seeds."""

import math
import zlib

import numpy as np

from qttparquet import _core
from qttparquet._engines.tensor import Truncation
from qttparquet._engines.trains.base import Compressed, unsigned_probes
from qttparquet._support.types import Points

_MOST_SWEEPS = 6
"""One is the rule. What this many do not mend is counted as an error, not chased further."""
_GROWTH = 1.06
"""Ranks that grow by less in a sweep are steady; random columns alone move them by a few %."""
_STALE = 5
"""Pivots of so much looser a threshold lack too many features for random columns to find."""
_DRAFT = 0.7
"""The threshold of a draft that will be denoised over the final one, as the two errors add."""

_MOST_GROWTH, _CHEAP_RANK = 1.3, 100
"""From cycle to cycle, above that rank. More would be the noise of the last, coarser state, at many
times the cost. What this leaves out counts as an error."""

_LU_SEEDS, _LU_OVERSAMPLING = 120, 1.0
"""Many, since a further column costs LU little."""
_SVD_SEEDS, _SVD_OVERSAMPLING = 50, 0.5
"""Few, since a further column is dear for the SVD and for a contraction."""

_CHECKS = 1000
"""Cheap beside a sweep. What they miss, the fresh points of a later cycle may find."""
_INPUT_CHECKS = 16_000
"""One octave of a line where two planes meet gets about one probe in 4000."""
_SUSPECT = 1.5
"""The error, in thresholds, at which a checked point becomes a seed: more than one cut makes."""
_MOST_SUSPECTS = 48
"""Fewer than the random seeds, so that they do not double the columns."""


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
        self._is_input, self._allowed = truncation.is_input, truncation.allowed
        self._max_bond = max_bond
        self._last_threshold = math.inf
        self._ranks: dict[bool, int] = {}
        """Of the last sweep that denoised, and of the last that did not."""
        self._caps: dict[bool, int] = {}
        self._suspects = np.zeros((grid.variables, 0), np.int64)

    def __call__(self, operand: _core.Operand, threshold: float, denoise: bool) -> Compressed:
        self._caps = {kind: self._cap_after(rank) for kind, rank in self._ranks.items()}
        if operand.is_linear or not denoise:
            return self._sweep_until_steady(operand, threshold, denoise)
        draft, error = self._sweep_until_steady(operand, _DRAFT * threshold, denoise=False)
        result = self._run(_core.Operand.of_train(draft), threshold, denoise=True)
        return Compressed(result.train, max(error, result.error))

    def _cap_after(self, rank: int) -> int:
        cap = max(math.ceil(_MOST_GROWTH * rank), _CHEAP_RANK)
        return min(cap, self._max_bond or cap)

    def _sweep_until_steady(
        self, operand: _core.Operand, threshold: float, denoise: bool
    ) -> Compressed:
        # From nothing, each sweep finds features that the last missed, until the ranks settle.
        has_pivots = self._last_threshold < _STALE * threshold
        last_size = math.inf if has_pivots else _size(self._run(operand, threshold, denoise))
        self._last_threshold = threshold
        for remaining in reversed(range(_MOST_SWEEPS)):
            result = self._run(operand, threshold, denoise)
            is_growing = operand.is_linear and _size(result) > _GROWTH * last_size
            last_size = max(last_size, _size(result))
            if remaining and (result.saturated or is_growing):
                continue
            unit = max(threshold, result.error)
            missed = self._check(operand, result.train, unit)
            if missed <= self._allowed * unit:
                return Compressed(result.train, result.error)
        # What no sweep could mend counts as a cut, and so enters the estimate of the error.
        return Compressed(result.train, missed / self._allowed)

    def _run(self, operand: _core.Operand, threshold: float, denoise: bool) -> _core.SweepResult:
        count, oversampling = (
            (_SVD_SEEDS, _SVD_OVERSAMPLING) if operand.is_linear else (_LU_SEEDS, _LU_OVERSAMPLING)
        )
        probes = self._probes(count, with_lowest=True)
        seeds = np.hstack([probes, self._suspects])
        cap = self._caps.get(denoise) or self._max_bond
        result = self._sweep(operand, seeds, threshold, cap, denoise, oversampling)
        self._ranks[denoise] = max(result.train.bond_dims)
        return result

    def _probes(self, count: int, with_lowest: bool = False) -> Points:
        points = unsigned_probes(self._random, count, self._grid, with_lowest)
        if not self._is_upper_half:
            return points
        size = 2**self._grid.bits
        mirrored = size - 1 - points
        mirrored[-1] = np.minimum(size - points[-1], size - 1)  # bosonic, so about a grid point
        return np.where(points[-1] < size // 2, mirrored, points)

    def _check(self, operand: _core.Operand, train: _core.Train, unit: float) -> float:
        """The largest error that fresh points show."""
        # One point of a contraction costs as much as a whole column, so those go unchecked.
        if operand.is_linear and not self._is_input:
            return 0.0
        missed = self._compare(operand, train, unit, _CHECKS)
        if self._is_input and missed <= self._allowed * unit:
            return self._compare(operand, train, unit, _INPUT_CHECKS)
        return missed

    def _compare(
        self, operand: _core.Operand, train: _core.Train, unit: float, count: int
    ) -> float:
        """Keeps the worst points as seeds."""
        points = self._probes(count)
        errors = np.abs(operand.evaluate(self._grid, points) - train.evaluate(self._grid, points))
        worst = np.argsort(-errors, kind="stable")[: np.count_nonzero(errors > _SUSPECT * unit)]
        self._suspects = np.hstack([points[:, worst], self._suspects])[:, :_MOST_SUSPECTS]
        return float(errors.max())


def _size(result: _core.SweepResult) -> float:
    return sum(result.train.bond_dims)
