"""Γ on graded frequencies."""

from abc import abstractmethod

from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import Equations
from qttparquet._problems.lattice.bethe_salpeter.plane import Excess, LocalGamma
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.graded.frequencies import Frequencies, GradedPlane
from qttparquet._support.types import Values

UP_DOWN_NAME = "up-down"
"""Stands for Λ↑↓ beside the names of the channels."""


class GradedGamma(LocalGamma):
    """It has ridges between the nodes, so each entry of its matrix is a sum, and no sample."""

    def __init__(self, local: Equations, frequencies: Frequencies) -> None:
        """`local` has the local bubble."""
        self.local = local
        self.frequencies, self.reach = frequencies, frequencies.extent.last_ladder + 1
        self.farthest = max(frequencies.grid.planes[-1], self.reach - 1)

    def plane(self, m: int) -> GradedPlane:
        return self.frequencies.plane(m)

    def excess(self, r: str, m: int) -> Excess:
        acting = self._acting(r, CHANNELS[r].direction, m)
        return Excess(acting, self.plane(m).inverse_overlaps @ acting.T)

    def up_down(self, m: int) -> Values | None:
        """Λ↑↓ less its limit, as it acts; None if that vanishes."""
        return self._acting(UP_DOWN_NAME, HOLE, m)

    def _acting(self, name: str, direction: int, m: int) -> Values:
        return whole_matrix(self._upper_rows(name, m), self.plane(m), direction)

    @abstractmethod
    def _upper_rows(self, name: str, m: int) -> Values:
        """Of `Excess.acting`."""


def whole_matrix(upper: Values, plane: GradedPlane, direction: int) -> Values:
    if plane.m == 0 and direction != HOLE:
        # It is real. Noise that is not would turn the phase of W, by itself over the margin.
        upper = (upper + upper.conj()) / 2
    return plane.with_lower_rows(upper, direction == HOLE)
