"""Holds a run on trains to the solution on cones.

A cycle on trains adds noise, which slow modes magnify, and a cross sweep may miss a narrow feature.
Whatever stands out of the noise in the difference from the cones has a low rank, and is taken back.
"""

import math
from functools import partial

from qttparquet._engines.tensor import StoredTensor, Truncation
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.state import State, StateOf, computed
from qttparquet._problems.base import Problem
from qttparquet._results.record import Record
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_NOISE = 5
"""In thresholds: as far as truncation alone mostly takes one Φ, times its weight in a vertex."""
_WEIGHTS = {"d": 1, "m": 1.5, "s": 1, "t": 1.5}
"""The largest with which each Φ enters any F."""
_ALLOWED = 2.2
"""Times the noise: what may be left anywhere. Less would make the noise part of the change."""
_AT_ONE_POINT = 2
"""Of the five Φ in a vertex, no more err by that much at once."""
COARSER_FOR_CHI = 3
"""Times the threshold. A corrected state keeps more noise, which would become the rank of χ."""
_BEYOND_PROBES = 1.7
"""The largest difference in the window, over that at the probes; the calibration checks it."""
_ROUNDING = 1e-13
"""Of Σ: a train that resolved less would only gain rank."""


class Correction:
    def __init__(self, guide: Record, problem: Problem, workers: Workers) -> None:
        """`guide` is the solution on cones."""
        self._guide = StateOf(guide.vertices.reducible, guide.propagator.dynamic_sigma.stored())
        self._lowest_frequency = math.pi / guide.request.model.beta
        self._guide_error = guide.history[-1].error_estimate
        self._engine, self._monitor, self._workers = problem.engine, problem.monitor, workers
        self._probed = self._monitor.read(self._guide)

    def __call__(self, state: State, thresholds: Thresholds) -> State:
        """Nothing is truncated afterwards, so that the result is what was checked."""
        noise, sizes, guide = _NOISE * thresholds.relative, thresholds.sizes, self._guide
        phi = {
            r: partial(self._corrected, r, tensor, guide.phi[r], noise * sizes.vertex / _WEIGHTS[r])
            for r, tensor in state.phi.items()
        }
        # Z divides Σ by the lowest frequency. With one axis, Σ is cheap to hold that closely.
        of_sigma = max(noise * min(sizes.sigma, self._lowest_frequency), _ROUNDING * sizes.sigma)
        sigma = partial(self._corrected, "sigma", state.sigma, guide.sigma, of_sigma)
        return computed(phi, sigma, self._workers)

    def error(self, probed: Values, thresholds: Thresholds) -> float:
        """Of a corrected state, from the solution on all frequencies."""
        distance = self._monitor.distance(probed - self._probed, thresholds.sizes)
        unseen = _AT_ONE_POINT * _ALLOWED * _NOISE * thresholds.relative if distance else 0
        return max(self._guide_error + _BEYOND_PROBES * distance, unseen)

    def _corrected(
        self, name: str, own: StoredTensor, wanted: StoredTensor, noise: float
    ) -> StoredTensor:
        engine = self._engine
        sampled = engine.sample(partial(wanted.scaled_values, 1, 0, engine.is_complex), own.axes)
        truncation = Truncation(f"correction {name}", noise, is_input=True, allowed=_ALLOWED)
        return engine.exact_sum(
            own, engine.store(engine.add([(1, sampled), (-1, own)]), truncation)
        )
