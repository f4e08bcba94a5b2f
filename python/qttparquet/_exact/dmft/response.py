"""The Bethe-Salpeter equation with a local vertex, at one ω and for any bubbles."""

from typing import NamedTuple

import numpy as np

from qttparquet._domain.cones import INFINITY
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.correlators import kernel_of
from qttparquet._parquet.kernel import Kernel
from qttparquet._results.result import Result, propagator_of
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
        kernel, parts, one = self.kernel, [], np.eye(len(self.drive))
        for X in np.array_split(bubbles, 1 + len(bubbles) // _BATCH):
            legs = np.linalg.solve(
                one - kernel.matrix * X[:, np.newaxis], self.drive[np.newaxis, :, np.newaxis]
            )
            parts.append(self.local - ((X * legs[..., 0]) @ (kernel.weights * self.drive)).real)
        return np.concatenate(parts)


def exact_ladder(impurity: Result, r: str, m: int) -> LocalLadder:
    """Its F takes the place of Γ, which may diverge."""
    kernel = kernel_of(impurity, r, m, of_full=True)
    u, green = CHANNELS[r].bare * propagator_of(impurity).U, propagator_of(impurity).green
    ends = np.append(kernel.nodes[: len(kernel.matrix) - 1], INFINITY // 7)
    drive = impurity.F[r](ends, INFINITY // 2, m) / u if u else np.ones(len(ends))
    return LocalLadder(
        kernel, drive, green(kernel.nodes) * green(kernel.nodes + m), impurity.chi[r](m)
    )
