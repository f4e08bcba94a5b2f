"""Turns a threshold on single values into one in the Frobenius norm, by measuring their ratio."""

import zlib
from collections.abc import Callable

import numpy as np

from qttparquet import _core
from qttparquet._engines.trains.base import Compressed, unsigned_probes

Approximator = Callable[[_core.Tolerance], _core.Approximation]

_CHECKS = 500
"""Few, since one point of a contraction costs as much as a whole column."""
_MOST_ATTEMPTS = 4
"""Each one measures the ratio anew, so a later one mends only bad luck."""
_FIRST_RATIO = 8.0
"""A guess, which the first attempt replaces by a measured one."""
_MEASURABLE = 1e-3
"""An error below this share of the allowed one may be round-off, and tells no ratio."""


class FrobeniusCutter:
    """Cuts one quantity cycle after cycle, each time with the ratio that the last one showed."""

    def __init__(self, name: str, grid: _core.Grid, max_bond: int | None) -> None:
        self._random = np.random.default_rng(zlib.crc32(name.encode()))
        self._grid = grid
        self._max_bond = max_bond
        self._ratio = _FIRST_RATIO
        """The error of a fit in the Frobenius norm, over its largest error at one point."""

    def __call__(
        self, exact: _core.Operand, approximate: Approximator, allowed: float
    ) -> Compressed:
        """The train, and its largest error at fresh probes."""
        points = unsigned_probes(self._random, _CHECKS, self._grid, with_lowest=True)
        values = exact.evaluate(self._grid, points)
        for _ in range(_MOST_ATTEMPTS):
            result = approximate(
                _core.Tolerance(absolute=self._ratio * allowed, max_rank=self._max_bond)
            )
            error = float(np.abs(result.train.evaluate(self._grid, points) - values).max())
            if error > _MEASURABLE * allowed:
                # The ratio at most doubles, because the probes may have been lucky.
                self._ratio = float(np.clip(result.error / error, 1, 2 * self._ratio))
            if error <= allowed or max(result.train.bond_dims) == self._max_bond:
                break
        return Compressed(result.train, error)
