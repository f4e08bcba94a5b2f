"""Begins a run from the state of another, of any model, box and engine."""

from functools import partial

import numpy as np

from qttparquet._domain.probes import log_spaced
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import Truncation
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.state import SIGMA, State
from qttparquet._results.record import Record
from qttparquet._results.request import System
from qttparquet._support.workers import Workers

_COMPARED_FREQUENCIES = 64
"""Two Hartree propagators differ most at the lowest frequencies."""


def distance(start: Record, system: System) -> float:
    if start.request.system is system:
        return 0.0
    old, new = start.request.model, system.model
    n, hartree = log_spaced(_COMPARED_FREQUENCIES)[0], SelfEnergy(start.vertices.box, True)
    before, after = (x.propagator(hartree).green(n) for x in (start.request.system, system))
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
    start: Record, U: float, engine: Engine, threshold: float, workers: Workers
) -> State:
    """At the same indices, and zero beyond the old box. `threshold` is in units of U."""
    sigma, scale = start.propagator.dynamic_sigma, scale_for(start, U)
    sources = {r: (tensor, complex(scale)) for r, tensor in start.vertices.reducible.items()}
    sources[SIGMA] = (sigma.stored(), scale * sigma.phase / (1 if engine.is_complex else 1j))
    return workers.run(
        {
            name: partial(engine.adopt, *source, Truncation(f"start {name}", threshold * abs(U)))
            for name, source in sources.items()
        }
    )
