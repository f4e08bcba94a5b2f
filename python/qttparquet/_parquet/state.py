"""What a cycle updates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from qttparquet._domain.axes import OF_NU, OF_VERTEX
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.workers import Task, Workers

Kind = TypeVar("Kind", bound=Tensor, covariant=True)


@dataclass(frozen=True)
class StateOf(Generic[Kind]):
    phi: Mapping[str, Kind]
    sigma: Kind
    """Without the Hartree term."""


State: TypeAlias = StateOf[StoredTensor]
Draft: TypeAlias = StateOf[Tensor]
"""A state that is good only for single values and for mixing: symmetries may not be filled in."""
Mixture: TypeAlias = Sequence[tuple[float, Draft]]
Channels: TypeAlias = Mapping[str, StoredTensor]
"""One vertex in each channel."""


def computed(phi: Mapping[str, Task[Kind]], sigma: Task[Kind], workers: Workers) -> StateOf[Kind]:
    """From tasks, of which those named for a channel give its Φ."""
    found = workers.run({**phi, "sigma": sigma})
    return StateOf({r: found[r] for r in CHANNELS if r in found}, found["sigma"])


def empty_state(engine: Engine) -> State:
    vertex, sigma = engine.box.axes(OF_VERTEX), engine.box.axes(OF_NU)
    return StateOf({r: engine.constant(0, vertex) for r in CHANNELS}, engine.constant(0, sigma))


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
        parts = [(weight, symmetries.part(state.phi[r])) for weight, state in terms]
        mixed = parts[0][1] if is_plain else symmetries.store(engine.add(parts), precision.mixed(r))
        return symmetries.whole(stored(mixed), precision.completed(r))

    def sigma() -> StoredTensor:
        parts = [(weight, state.sigma) for weight, state in terms]
        truncation = precision.sigma("mixed sigma")
        return stored(parts[0][1]) if is_plain else engine.store(engine.add(parts), truncation)

    return computed(symmetries.tasks(phi, precision.completed), own_sigma or sigma, workers)
