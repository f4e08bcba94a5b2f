"""The discretisations of an engine whose error is measured, from coarse to fine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from qttparquet._convergence.settings import Settings
from qttparquet._support.types import Reals


class Measurement(NamedTuple):
    """What the solution at one size showed, in the units of `tol`."""

    move: float | None
    """From the solution at the size before, if there is one."""
    input_error: float
    """From what that size cannot hold of the bath and of Λ."""
    observables: Reals


class Resolutions(ABC):
    judges_on_finer: ClassVar[bool]
    """Which of two discretisations has the points at which both are good."""
    caution: ClassVar[float] = 1
    """Times the estimated error of the iteration at one size."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.measured: dict[int, Measurement] = {}
        """By size, in rising order."""

    @property
    def moves(self) -> list[float]:
        return [x.move for x in self.measured.values() if x.move is not None]

    @property
    def is_fixed(self) -> bool:
        """Whether the user named the size, and so asked for the solution at it."""
        return self.settings.box_is_fixed

    @abstractmethod
    def first(self) -> Settings:
        """Refuses what no size can give."""

    @abstractmethod
    def at(self, size: int) -> Settings: ...

    @abstractmethod
    def size_of(self, settings: Settings) -> int | None:
        """None for those of another engine."""

    @abstractmethod
    def before(self, size: int) -> list[int]:
        """The sizes from which the error of this one can be measured."""

    @abstractmethod
    def error(self, size: int) -> float:
        """At most, as far as is known."""

    def expected_error(self, size: int) -> float:
        """A guess, which only decides how far to iterate."""
        return self.error(size)

    def is_wide_enough(self, size: int) -> bool:
        """For the window."""
        return True

    @abstractmethod
    def after(self, size: int, memory: Callable[[int], float]) -> int | str:
        """The next size, or why none will do. `memory` gives the bytes that a size takes."""
