"""What a step updates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_VERTEX
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._parquet.bond_vertices import BondVertices
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Task, Workers

Kind = TypeVar("Kind", bound=Tensor, covariant=True)

PEAK_FREQUENCIES = 64
"""The error of K2 at the peak is largest at the lowest ones."""


class Peaks(NamedTuple):
    """The static ladders of a lattice at the momentum where they peak, by channel."""

    log_margins: Reals
    """The logarithm of the Stoner denominator 1 - uΠ*; zero if u repels."""
    peak_K2: Values
    """K2(ν) at n ≥ 0. No equation reads it, but the largest error of a vertex is often there."""


@dataclass(frozen=True)
class StateOf(Generic[Kind]):
    phi: Mapping[str, Kind]
    """The reducible vertices, averaged over the momenta."""
    sigma: Kind
    """The self-energy of the electrons, without its Hartree term."""
    hartree_density: float | None = None
    """The density in the Hartree term, where that is not the density of G, as for dual fermions."""
    peaks: Peaks | None = None
    bonds: BondVertices | None = None
    """With form factors, the part of Φ that has legs on several sites."""
    static: Reals | None = None
    """Around an impurity of several orbitals, the static Σ, which is not that of their G."""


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
    terms: Mixture, symmetries: Symmetries, precision: Precision, workers: Workers
) -> State:
    """Σ weight · state"""
    engine, first = symmetries.engine, terms[0][1]
    is_plain = len(terms) == 1 and terms[0][0] == 1

    def phi(r: str) -> StoredTensor:
        parts = [(weight, symmetries.part(state.phi[r])) for weight, state in terms]
        mixed = parts[0][1] if is_plain else symmetries.store(engine.add(parts), precision.mixed(r))
        return symmetries.whole(stored(mixed), precision.completed(r))

    def sigma() -> StoredTensor:
        parts = [(weight, state.sigma) for weight, state in terms]
        if isinstance(first.sigma, SigmaOnSites):
            return SigmaOnSites.combined(parts)
        truncation = precision.sigma("mixed sigma")
        return stored(parts[0][1]) if is_plain else engine.store(engine.add(parts), truncation)

    mixed = computed(symmetries.tasks(phi, precision.completed), sigma, workers)
    if first.hartree_density is not None:
        density = sum(weight * (x.hartree_density or 0) for weight, x in terms)
        mixed = replace(mixed, hartree_density=density)
    if first.static is not None:
        mixed = replace(
            mixed, static=np.sum([weight * np.asarray(x.static) for weight, x in terms], axis=0)
        )
    if peaks := [[weight * array for array in x.peaks] for weight, x in terms if x.peaks]:
        mixed = replace(mixed, peaks=Peaks(*(np.sum(x, axis=0) for x in zip(*peaks, strict=True))))
    if bonds := [(weight, x.bonds) for weight, x in terms if x.bonds]:
        mixed = replace(mixed, bonds=BondVertices.combined(bonds))
    return mixed
