"""The error of a box, from how far the solution moved as the box grew."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qttparquet._support.types import Reals

_MARGIN = 1.15
"""The calibration of the benchmarks checks it against the true error."""
_POWERS = np.linspace(3 / 4, 1 / 4, 13)
"""Of the tail, with which the error may fall. It goes as size⁻³ at the lowest frequencies, but only
as size⁻² in the corners of the window."""
_INNER_SHARE = 0.75
"""Of its error, a box has 0.5 to 0.9 in the window of the one before, where they are compared."""
_MOST_GAIN = 1.5
"""That the share may bring. Boxes too cold to differ have the same error everywhere."""
_SCATTER = 1.25
"""By this a move may miss its forecast, since the largest error wanders about the window."""
_POWER_OF_TWO_BOXES = 1 / 3
"""Two boxes show no rate, so that of a plain box is taken."""


@dataclass
class Extrapolation:
    """error(size) = constant · tail(size)^power"""

    tail: Callable[[int], float]
    """What a box leaves out, up to a factor. It falls as size⁻³, unless the box is too cold."""
    sizes: list[int] = field(default_factory=list)
    moves: list[float] = field(default_factory=list)
    """From the solution on each box to that on the next."""

    def error(self, size: int) -> float:
        """Also of a box that is yet to be solved. It takes one move."""
        power = self._power()
        before, last = (self.tail(x) ** power for x in self.sizes[-2:])
        return float(_MARGIN * self.moves[-1] * self.tail(size) ** power / _move(before, last))

    def best_case(self, size: int) -> float:
        """The error of a larger box, if from here on it falls as fast as it can."""
        last = self.sizes[-1]
        return float(self.error(last) * (self.tail(size) / self.tail(last)) ** _POWERS[0])

    def _power(self) -> float:
        """The highest that the last two moves bear out."""
        if len(self.moves) < 2:
            return _POWER_OF_TWO_BOXES
        first, second, third = (self.tail(x) ** _POWERS for x in self.sizes[-3:])
        falls = _move(second, third) / _move(first, second)
        is_borne_out = self.moves[-1] <= _SCATTER * self.moves[-2] * falls
        return float(_POWERS[is_borne_out].max(initial=_POWERS[-1]))


def _move(error: Reals | float, next_error: Reals | float) -> Reals:
    """Between two boxes with these errors."""
    fall = np.maximum(error - next_error, np.finfo(float).eps * error)
    return np.asarray(np.minimum(error - _INNER_SHARE * next_error, _MOST_GAIN * fall))
