"""The Bethe-Salpeter equation with a local vertex, at one ω and for any bubbles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.cones import INFINITY
from qttparquet._exact.impurity import ExactImpurity
from qttparquet._parquet.interaction import Interaction
from qttparquet._parquet.kernel import Kernel, highest_index
from qttparquet._parquet.resummation import resummed
from qttparquet._support.types import Reals, Values

_BATCH = 32
"""Bubbles at once, which bounds the memory."""


class LocalLadder(NamedTuple):
    kernel: Kernel
    """Its rung."""
    drive: Values
    """Its end."""
    summed: Values
    """The product of two G that those have summed already, at the kernel's nodes."""
    local: float
    """The χ that they give."""

    def chi(self, bubbles: Values) -> Reals:
        """For each row of G G/β less what is summed, lumped by the kernel."""
        kernel, parts = self.kernel, []
        for X in np.array_split(bubbles, 1 + len(bubbles) // _BATCH):
            legs = resummed(kernel.matrix * X[:, np.newaxis], self.drive[np.newaxis, :, np.newaxis])
            parts.append(self.local - ((X * legs[..., 0]) @ (kernel.weights * self.drive)).real)
        return np.concatenate(parts)


def exact_ladder(impurity: ExactImpurity, r: str, m: int) -> LocalLadder:
    """Its F takes the place of Γ, which may diverge. What is left of the bubble falls fast."""
    propagator, full = impurity.propagator, impurity.full_on_cones[r]
    u, green = Interaction(propagator.U).on_site(r), propagator.green

    def vertex(*indices: ArrayLike) -> Values:
        return full(np.array(np.broadcast_arrays(*indices)))

    kernel = Kernel(
        vertex, 0, m, highest_index(propagator.U, propagator.beta, green), INFINITY // 4
    )
    ends = np.append(kernel.nodes[: len(kernel.matrix) - 1], INFINITY // 7)
    drive = vertex(ends, INFINITY // 2, m) / u if u else np.ones(len(ends))
    summed = green(kernel.nodes) * green(kernel.nodes + m)
    return LocalLadder(kernel, drive, summed, float(impurity.chi(r, np.array([m]))[0]))
