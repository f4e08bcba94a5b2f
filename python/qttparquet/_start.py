"""Begins a run from the state of another, of any model, box and engine."""

from functools import partial
from typing import Any

import numpy as np

from qttparquet._dyson import Propagator
from qttparquet._engines.base import Engine, Tensor, Truncation
from qttparquet._equations import SIGMA, State
from qttparquet._models import Model
from qttparquet._probes import ladder
from qttparquet._record import Record
from qttparquet._workers import Workers


def distance(start: Record, model: Model) -> float:
    """Roughly, the relative change of the vertices between the two models."""
    old, n = start.propagator.model, ladder(64)[0]
    before, after = (
        Propagator(x, start.vertices.box, is_complex=True).green(n) for x in (old, model)
    )
    return max(
        float(np.abs(after - before).max() / np.abs(before).max()),
        abs(model.beta / old.beta - 1),
        abs(model.U - old.U) / (abs(model.U) or 1),
    )


def starting_state(
    start: Record, model: Model, engine: Engine[Tensor, Any], threshold: float, workers: Workers
) -> State:
    """At the same indices, and zero beyond the old box. `threshold` is in units of U."""
    old = start.propagator
    ratio = abs(model.U / old.model.U) if old.model.U else float(model.U == 0)
    # Φ and Σ begin at second order. Too much of them may diverge, and too little never does.
    scale = min(ratio, ratio**2)
    assert old.dynamic is not None
    sources = {r: (tensor, complex(scale)) for r, tensor in start.vertices.reducible.items()}
    sources[SIGMA] = (old.dynamic, scale * old.phase / (1 if engine.is_complex else 1j))
    return workers.run(
        {
            name: partial(
                engine.adopt, *source, Truncation(f"start {name}", threshold * abs(model.U))
            )
            for name, source in sources.items()
        }
    )
