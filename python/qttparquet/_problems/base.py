"""What the loop needs from a problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from qttparquet._convergence.monitor import Monitor
from qttparquet._engines.base import Engine
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Draft, Mixture, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._parquet.vertices import Vertices
from qttparquet._results.record import Record
from qttparquet._results.request import Request, System
from qttparquet._results.solution import Solution
from qttparquet._support.workers import Workers


class Thresholds(NamedTuple):
    """How finely to truncate, in units of the largest vertex value."""

    relative: float
    of_state: float
    """The same for the cut that made the present state; zero if there was none."""
    sizes: Sizes
    """Of the present state."""


class Step(NamedTuple):
    """What the equations made of a state."""

    draft: Draft
    combine: Callable[[Mixture, float], State]
    """Stores a mixture of drafts and states as the next state, at a relative threshold."""


class Problem(ABC):
    """One run's equations, on one engine. `threshold` is the lowest that the run expects."""

    system_type: ClassVar[type[System]]
    solution_type: ClassVar[type[Solution]] = Solution
    least_cycles: ClassVar[int] = 1
    """Until a residual shows all that a new start or box changes."""
    linear_range: ClassVar[float] = math.inf
    """The residual beyond which extrapolation leads astray."""
    engine: Engine
    monitor: Monitor
    symmetries: Symmetries | None = None
    """If the state is that of one orbital, whose trains a small core can correct."""

    @abstractmethod
    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None: ...

    @abstractmethod
    def first_state(self) -> State: ...

    @abstractmethod
    def distance_from(self, start: Record) -> float:
        """Roughly, the relative change of the vertices between that run's model and this one."""

    @abstractmethod
    def state_from(self, start: Record, threshold: float) -> State:
        """From a run of any model, box and engine."""

    @abstractmethod
    def step(self, state: State, thresholds: Thresholds) -> Step: ...

    def unit_of_cuts(self, sizes: Sizes) -> float:
        """What a truncation's error is divided by, to be in the units of `tol`."""
        return sizes.vertex

    def is_stiff(self, state: State) -> bool:
        """Whether a full step would overshoot some modes by far."""
        return False

    def damp_stiff_modes(self, state: State) -> None:
        """Changes all later steps, but not their fixed point. The state is near that."""
        raise NotImplementedError

    @abstractmethod
    def correlators(self, state: State) -> tuple[Propagator, Vertices]: ...

    @abstractmethod
    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        """Adds what is computed only at the end of a run."""
