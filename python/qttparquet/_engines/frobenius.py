"""Turns a threshold on single values into one in the Frobenius norm, by measuring their ratio."""

import zlib
from collections.abc import Callable

import numpy as np

from qttparquet import _core
from qttparquet._engines.trains import unsigned_probes

Approximator = Callable[[_core.Tolerance], _core.Approximation]

_CHECKS = 500
_MOST_ATTEMPTS = 4


class FrobeniusCutter:
    """Cuts one quantity cycle after cycle, each time with the ratio that the last one showed."""

    def __init__(self, name: str, grid: _core.Grid, max_bond: int | None) -> None:
        self._random = np.random.default_rng(zlib.crc32(name.encode()))
        self._grid = grid
        self._max_bond = max_bond
        self._ratio = 8.0
        """The Frobenius tolerance that leaves a largest error of about ½, as a fit aims at half."""

    def __call__(
        self, exact: _core.Operand, approximate: Approximator, allowed: float
    ) -> tuple[_core.Train, float]:
        """The train, and its largest error at fresh probes."""
        points = unsigned_probes(self._random, _CHECKS, self._grid, with_lowest=True)
        values = exact.evaluate(self._grid, points)
        for _ in range(_MOST_ATTEMPTS):
            result = approximate(
                _core.Tolerance(absolute=self._ratio * allowed, max_rank=self._max_bond)
            )
            error = float(np.abs(result.train.evaluate(self._grid, points) - values).max())
            if error > 1e-3 * allowed:  # it rises slowly, because the probes may have been lucky
                self._ratio = float(np.clip(result.error / error, 1, 2 * self._ratio))
            if error <= allowed or max(result.train.bond_dims) == self._max_bond:
                break
        return result.train, error
