"""What the equations need of an engine, beside sums of tensors and changes of channel."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.tensor import Expression, StoredTensor, Tensor
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.workers import Task

Leg = TypeVar("Leg")
"""A vertex with two of its legs closed by a bubble: a function of n and m."""


class Factors(NamedTuple):
    left: Terms
    right: Terms


class Legs(ABC, Generic[Leg]):
    """Sums with the bubble X(k, m) = G(k) G(k+m)/β. A lone G in them is the stored one."""

    def __init__(self, engine: Engine, propagator: Propagator, precision: Precision) -> None:
        self.engine, self.propagator, self.precision = engine, propagator, precision
        self.pair_weight = propagator.pair_sign / propagator.beta
        """What stands before a sum over a product of two stored propagators."""

    def bare_up_down(self) -> StoredTensor:
        """Λ↑↓/U of the bare interaction, which is 1 for one orbital."""
        return self.engine.constant(1, self.engine.box.axes(OF_VERTEX))

    @abstractmethod
    def bubble(self) -> Tensor:
        """Π(m) = Σ_k X(k, m)"""

    @abstractmethod
    def leg(self, name: str, vertex: Terms) -> Leg:
        """L(n, m) = Σ_k vertex(n, k, m) X(k, m)"""

    @abstractmethod
    def bubble_over_omega(self, bubble: Tensor) -> Expression:
        """`over_omega` for the leg Λ↑↓ Π/U of the bare interaction."""

    @abstractmethod
    def over_omega(self, leg: Leg) -> Expression:
        """Σ_m L(n, m) G(n+m). With several orbitals, the bare Λ_d/U stands between the two."""

    @abstractmethod
    def over_nu(self, name: str, leg: Leg) -> Expression:
        """Σ_n L(n, m) G(n) G(n+m)"""


class Loops(Legs[Leg]):
    @abstractmethod
    def products(self, factors: Mapping[str, Factors]) -> dict[str, Task[Tensor]]:
        """Σ_k left(n, k, m) X_r(k, m) right(k, n', m), with the bubble and factor of a channel r.

        The task for each has the channel's name, and may wait for others.
        """
