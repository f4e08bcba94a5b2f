"""The state that a cycle updates: Φ under the name of each channel, and the dynamic part of Σ."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from qttparquet._domain.axes import OF_NU, OF_VERTEX
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.workers import Workers

SIGMA = "sigma"

State: TypeAlias = Mapping[str, StoredTensor]
Draft: TypeAlias = Mapping[str, Tensor]
"""A state that is good only for single values and for mixing: symmetries may not be filled in."""
Mixture: TypeAlias = Sequence[tuple[float, Draft]]


def empty_state(engine: Engine) -> State:
    vertex, sigma = engine.box.axes(OF_VERTEX), engine.box.axes(OF_NU)
    return {r: engine.constant(0, vertex) for r in CHANNELS} | {SIGMA: engine.constant(0, sigma)}


def combine_states(
    terms: Mixture,
    symmetries: Symmetries,
    precision: Precision,
    workers: Workers,
    own_sigma: Callable[[], StoredTensor] | None = None,
) -> State:
    """`own_sigma` is for a Σ that is no tensor of the engine."""
    engine = symmetries.engine
    is_plain = len(terms) == 1 and terms[0][0] == 1

    def phi(r: str) -> StoredTensor:
        parts = [(weight, symmetries.part(state[r])) for weight, state in terms]
        mixed = parts[0][1] if is_plain else symmetries.store(engine.add(parts), precision.mixed(r))
        return symmetries.whole(stored(mixed), precision.completed(r))

    def sigma() -> StoredTensor:
        parts = [(weight, state[SIGMA]) for weight, state in terms]
        truncation = precision.sigma("mixed sigma")
        return stored(parts[0][1]) if is_plain else engine.store(engine.add(parts), truncation)

    return workers.run(symmetries.tasks(phi, precision.completed) | {SIGMA: own_sigma or sigma})
