"""What the loop needs from a problem."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from qttparquet._convergence.monitor import Monitor
from qttparquet._engines.base import Engine
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.precision import Sizes, Thresholds
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Draft, Mixture, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._parquet.vertices import Vertices
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._results.system import System
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers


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
    symmetries: Symmetries

    @abstractmethod
    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None: ...

    @classmethod
    def takes(cls, model: object) -> bool:
        return isinstance(model, tuple(cls.system_type.models.values()))

    @abstractmethod
    def first_state(self) -> State: ...

    @abstractmethod
    def distance_from(self, start: Record) -> float:
        """Roughly, the relative change of the vertices between that run's model and this one."""

    @abstractmethod
    def state_from(self, start: Record, threshold: float) -> State:
        """From a run of any model, box and engine."""

    @abstractmethod
    def step(self, state: State, thresholds: Thresholds) -> Draft:
        """What the equations make of a state."""

    @abstractmethod
    def combine(self, terms: Mixture, thresholds: Thresholds) -> State:
        """Stores a sum of drafts and states."""

    def is_too_far(self, change: Values, probed: Values) -> bool:
        """Whether a residual, at the probes of a draft, lies beyond the `linear_range`."""
        if self.linear_range == math.inf:
            return False
        return self.monitor.distance(change, self.monitor.sizes(probed)) > self.linear_range

    def input_error(self, state: State, sizes: Sizes) -> float:
        """From what the engine cannot hold of the bath and of Λ, in the units of `tol`."""
        return 0

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """What `tol` holds for beside the state, in its units. Refinement watches these too."""
        return np.zeros(1)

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

    @classmethod
    def with_causality(cls, record: Record) -> Record:
        """With the nearest causal Σ, for a problem whose result holds that."""
        return record
