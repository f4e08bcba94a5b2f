"""The fully irreducible vertex Λ, which is the input of the parquet equations."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from qttparquet._atom import FIRST_DIVERGENCE, ExactAtom
from qttparquet._channels import CHANNELS
from qttparquet._engines.base import Engine, Tensor, Truncation
from qttparquet._models import Model
from qttparquet._workers import Workers


def warn_if_beyond_divergence(model: Model, irreducible: str) -> None:
    if irreducible == "exact" and model.beta * abs(model.U) >= FIRST_DIVERGENCE:
        warnings.warn(
            f"beta·|U| = {model.beta * abs(model.U):.4g} lies beyond the atom's first vertex "
            f"divergence at {FIRST_DIVERGENCE:.4g}; the iteration may find an unphysical solution",
            RuntimeWarning,
            stacklevel=3,
        )


def store_irreducible(
    model: Model, irreducible: str, engine: Engine[Tensor, Any], threshold: float, workers: Workers
) -> Mapping[str, Tensor]:
    """`threshold` is in units of U."""
    if irreducible == "parquet" or model.U == 0:
        return {r: engine.constant(channel.bare * model.U, 3) for r, channel in CHANNELS.items()}
    exact = ExactAtom(model.U, model.beta)

    def store(r: str) -> Tensor:
        sampled = engine.sample(partial(exact._lambda, r), 3, engine.box.R)
        return engine.store(
            sampled, Truncation(f"Lambda {r}", threshold * abs(model.U), denoise=True, impact=1)
        )

    return workers.run({r: partial(store, r) for r in CHANNELS})
