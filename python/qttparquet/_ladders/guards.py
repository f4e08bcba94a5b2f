"""What keeps a ladder from its pole: a margin that is iterated, or Moriya's λ."""

from collections.abc import Callable

import numpy as np

from qttparquet._domain.graded import GradedGrid
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._dyson.filling import rising_root
from qttparquet._support.types import Reals

_PUSH_BACK = 2
"""The slope of uΠ* against the logarithm of the fluctuations, with room for the two steps that it
takes to act."""
_LEFT_OF_SUMS = 1e-7
"""Times a local moment's χ. An empty band has no more, and then any λ will do."""


class Margin:
    """Scales a kernel so that its leading eigenvalue lies a given distance below 1.

    That margin is iterated along with the state, so the scale tends to 1. On the way no state
    crosses the pole, though the approximation that a run begins with may lie far beyond it.
    """

    def __init__(self, eigenvalues: Reals, log_margin: float, least_peak: float = 0) -> None:
        """With the leading eigenvalue at each momentum. A lower peak counts as `least_peak`."""
        self._eigenvalues, self._margin = eigenvalues, np.exp(log_margin)
        self._peak = max(float(eigenvalues.max()), least_peak)
        self.scale = float((1 - self._margin) / self._peak)

    def next_logarithm(self, weights: Reals, feedback: float) -> float:
        """By a bounded Newton step towards 1 less the peak.

        A smaller margin allows more fluctuations, which push it back in proportion to `feedback`.
        """
        margin, W = self._margin, np.abs(1 / (1 - self.scale * self._eigenvalues))
        W /= W.max()
        growth_of_mean = (1 - margin) * (weights @ W**2) / (weights @ W)  # ∂ ln⟨W⟩
        slope = margin + _PUSH_BACK * feedback * max(growth_of_mean, 0)
        return float(np.log(margin) + np.tanh((1 - self._peak - margin) / slope))


def first_log_margin(eigenvalues: Reals, weights: Reals, of_impurity: float | None) -> float:
    """The margin from which a run begins, for the uΠ* at each momentum.

    Around an impurity with the margin `of_impurity`, W has that impurity's value on average.
    Without one it lies between second order and the random-phase approximation.
    """
    if of_impurity is None:
        return float(-np.log1p(eigenvalues.max()))
    shape = eigenvalues / eigenvalues.max()

    def excess(log_margin: float) -> float:
        return float(1 / (weights @ (1 / (1 + np.expm1(log_margin) * shape))) - of_impurity)

    return rising_root(excess, 0, 0.5) if 0 < of_impurity < 1 else 0


def moriya_lambda(
    lacking: Callable[[float], Reals],
    grid: GradedGrid,
    pole: float,
    local_chi: float,
    beta: float,
) -> float:
    """The λ above the last pole for which χ_d + χ_m has the impurity's sum over q and ω.

    `lacking` gives the impurity's χ_d + χ_m less the lattice's on each plane. This correction, of
    Katanin, Toschi and Held, Phys. Rev. B 80, 075104, holds below DMFT's Néel temperature too.
    """
    # Beyond the last plane each χ falls as 1/ω², and so does their difference.
    rule, last, least = falling_off(0, FAR), grid.planes[-1], _LEFT_OF_SUMS * beta
    weights = rule.weights * np.where(rule.nodes, 2, 1) * (last / rule.nodes.clip(min=last)) ** 2
    unit = 1 / max(local_chi, least / 10)

    def summed(logarithm: float) -> float:
        on_planes = lacking(pole + unit * np.exp(logarithm))
        total = float(weights @ grid.across(on_planes, rule.nodes.clip(max=last)))
        return total if abs(total) > least else 0

    return float(pole + unit * np.exp(rising_root(summed, 0, 0.5)))
