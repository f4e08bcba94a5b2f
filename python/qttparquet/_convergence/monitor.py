"""The solver does all its judging and mixing on the values of a state at fixed probe points."""

from abc import ABC, abstractmethod

from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.state import Draft
from qttparquet._support.types import Values


class Monitor(ABC):
    """No truncation ever sees its points, so the values there show the true error."""

    @abstractmethod
    def read(self, state: Draft) -> Values:
        """A vector, whose length the mixer minimises for the residual."""

    @abstractmethod
    def sizes(self, probed: Values) -> Sizes:
        """The units of `tol`."""

    @abstractmethod
    def distance(self, difference: Values, sizes: Sizes) -> float:
        """The largest change in the window between two probed states, in the units of `tol`."""

    def thorough(self) -> "Monitor":
        """One with all the points that a state has, if there is an end to them."""
        return self
