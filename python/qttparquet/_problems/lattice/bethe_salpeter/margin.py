"""The distance of a ladder from its pole, from one cycle to the next."""

import numpy as np

from qttparquet._support.types import Reals

_PUSH_BACK = 2
"""Of uΠ* against the logarithm of the fluctuations, with room for the two cycles that it takes."""


def margin_step(margin: float, peak: float, W: Reals, weights: Reals, feedback: float) -> float:
    """The next logarithm, by a bounded Newton step towards 1 - `peak`.

    A smaller margin allows more fluctuations, which push it back in proportion to `feedback`.
    """
    W = W / W.max()
    growth_of_mean = (1 - margin) * (weights @ W**2) / (weights @ W)  # ∂ ln⟨W⟩
    slope = margin + _PUSH_BACK * feedback * max(growth_of_mean, 0)
    return float(np.log(margin) + np.tanh((1 - peak - margin) / slope))
