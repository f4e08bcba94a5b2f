"""Keeps a ladder from its pole, by a margin that is a variable of the state."""

import numpy as np

from qttparquet._problems.lattice.bethe_salpeter.margin import margin_step
from qttparquet._support.types import Reals

WIDEST_MARGIN = 0.5
"""A weaker kernel keeps this one, and is left alone: its margin would only lag behind."""


class Guard:
    """`scale` gives the leading eigenvalue of a kernel that margin. It is 1 at a solution."""

    def __init__(self, eigenvalues: Reals, log_margin: float) -> None:
        """With the leading one at each momentum."""
        self._eigenvalues, self._margin = eigenvalues, np.exp(log_margin)
        self.peak = max(float(eigenvalues.max()), 1 - WIDEST_MARGIN)
        self.scale = (1 - self._margin) / self.peak

    def next_log_margin(self, weights: Reals, feedback: float) -> float:
        W = 1 / (1 - self.scale * self._eigenvalues)
        return margin_step(self._margin, self.peak, W, weights, feedback)
