"""What a box of frequencies cuts off, judged by the free propagator."""

from abc import abstractmethod

from qttparquet._domain.box import Box
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._results.system import System
from qttparquet._support.types import Integers, Reals

_BOX_ERROR_PER_TAIL = 1.4
"""Against the atom's closed forms, the tests find the true error at 0.1 to 2 times the result."""


class TailedSystem(System):
    @abstractmethod
    def free_green(self, n: Integers) -> Reals:
        """|G0| without the level, which could only hide a tail that the vertices bring back."""

    def box_error(self, R: int) -> float:
        """The box drops the tail T = (1/β) Σ |G|² of each bubble, about β/(π² 2^R).

        At such frequencies the vertices are bare, so this acts like a relative change of U by T U.
        """
        return (
            _BOX_ERROR_PER_TAIL * abs(float(self.model.U)) * self._sum_beyond(Box(R).half, power=2)
        )

    def _sum_beyond(self, half: int, power: int) -> float:
        """(1/β) Σ |G|^power over the frequencies outside -half .. half-1."""
        offsets, weights = matsubara_quadrature()
        return float(2 / self.model.beta * weights @ self.free_green(half + offsets) ** power)
