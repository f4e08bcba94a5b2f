"""A model and its rung, discretised: what a step asks of any of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, NamedTuple, Protocol, TypeVar

from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.precision import Thresholds
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.state import Channels, Draft, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._parquet.theory import Theory
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

AnyLadders = TypeVar("AnyLadders")


class Diagrams(NamedTuple, Generic[AnyLadders]):
    """The right-hand sides of all equations at one state."""

    local: Equations
    """With the local part of the lines."""
    ladders: AnyLadders | None
    """What depends on a momentum. An impurity has only one, and nothing here."""


class AnyRest(Protocol):
    """What the momenta add to the equations of one site."""

    sigma: Values
    """At the momenta and the nodes of Σ."""

    def added_to(self, r: str, product: StoredTensor) -> StoredTensor:
        """⟨Φ⟩, from Γ X_loc F."""

    def completed(self, new: Draft, old: State) -> Draft:
        """The next state with all that only a lattice has."""


@dataclass(eq=False)
class Basis(ABC, Generic[AnyLadders]):
    symmetries: Symmetries
    """With the engine, which holds the local functions of frequency."""
    rung: Channels
    dyson: Callable[[SelfEnergy], Propagator]
    workers: Workers

    def __post_init__(self) -> None:
        self.engine = self.symmetries.engine
        self._propagator = lru_cache(maxsize=2)(self.dyson)

    def channels(self, theory: Theory) -> list[str]:
        """The channels that act and follow from no symmetry."""
        return [r for r in theory.channels if r not in self.symmetries.twins]

    @abstractmethod
    def diagrams(
        self, state: State, theory: Theory, thresholds: Thresholds | None
    ) -> Diagrams[AnyLadders]:
        """Only an engine that truncates needs `thresholds`."""

    @abstractmethod
    def rest(self, ladders: AnyLadders, in_sigma: Mapping[str, float]) -> AnyRest:
        """`in_sigma` has the weight with which the Φ of each channel enters Σ."""

    @abstractmethod
    def at_nodes(self, local: Tensor) -> Values:
        """A Σ of the engine, at the nodes where a state keeps it."""

    @abstractmethod
    def with_sigma(
        self, phi: Mapping[str, Tensor], diagrams: Values, local: Equations, old: State
    ) -> Draft:
        """A state, from the right-hand side of the Schwinger-Dyson equation at those nodes."""
