"""Begins a run from the state of another, of any model, box and engine."""

import math
from functools import partial

import numpy as np

from qttparquet._domain.probes import cube, log_spaced
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision, Sizes
from qttparquet._parquet.state import State, computed
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._results.record import Record
from qttparquet._results.system import System
from qttparquet._support.workers import Workers

_COMPARED_FREQUENCIES = 64
"""Two Hartree propagators differ most at the lowest frequencies."""
_FINER = 0.7
"""Of a cycle's threshold, since the first cycle magnifies the noise of its start."""


def distance(start: Record, system: System, engine: Engine) -> float:
    if start.request.settings.core and not engine.exact:
        return math.inf  # a fine threshold would turn the edges of that core into rank
    if start.request.system is system:
        return 0.0
    old, new = start.request.model, system.model
    n = log_spaced(_COMPARED_FREQUENCIES)[0]
    before, after = (x.hartree.green(n) for x in (start.request.system, system))
    return max(
        float(np.abs(after - before).max() / np.abs(before).max()),
        abs(new.beta / old.beta - 1),
        abs(new.U - old.U) / (abs(new.U) or 1),
    )


def scale_for(start: Record, U: float) -> float:
    """Φ and Σ begin at second order. Too much of them may diverge, and too little never does."""
    ratio = abs(U / start.propagator.U) if start.propagator.U else float(U == 0)
    return min(ratio, ratio**2)


def starting_state(
    start: Record, U: float, symmetries: Symmetries, threshold: float, workers: Workers
) -> State:
    """At the same indices, and zero beyond the old box."""
    engine, propagator, scale = symmetries.engine, start.propagator, scale_for(start, U)
    vertices, sigma, lowest = start.vertices, propagator.dynamic_sigma, cube(2)
    phi = {r: scale * vertices.reducible[r](lowest) for r in CHANNELS}
    sizes = Sizes.of(U, phi, {r: scale * vertices.gamma(r, lowest) for r in CHANNELS})
    precision = Precision(_FINER * threshold, 0, sizes, propagator.largest_green, propagator.beta)

    def adopted(r: str) -> StoredTensor:
        return symmetries.adopt(r, vertices.reducible[r], scale, precision)

    factor = scale * sigma.phase / (1 if engine.is_complex else 1j)
    of_sigma = partial(engine.adopt, sigma.stored(), factor, precision.sigma("start sigma"))
    return computed(symmetries.tasks(adopted, precision.completed), of_sigma, workers)
