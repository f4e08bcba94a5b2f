"""The impurity's ladders on graded frequencies, from its full vertex f alone.

f = t + λ w λᵀ, where w and λw are its limits at two large frequencies and at one.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.reference import Reference
from qttparquet._problems.lattice.cones.gamma import core_of, corner_of, edge_of, upper_rows
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._problems.lattice.graded.gamma import whole_matrix
from qttparquet._support.types import Values

_KEPT = 512
"""More than the planes of all channels."""


class Rung(NamedTuple):
    """Of one channel and one ω."""

    t: Values
    """As it acts."""
    drive: Values
    """λ"""
    w: complex
    chi: complex
    """(u - w)/u²"""
    bubble: Values
    """π, with the factor of the channel."""
    f: Values
    """As it acts on what falls off."""

    @property
    def irreducible(self) -> Values:
        """Γ - u, as it acts. It diverges where 1 + tπ has no inverse."""
        return np.linalg.solve(np.eye(len(self.t)) + self.t * self.bubble, self.t)


class Rungs:
    def __init__(
        self, reference: Reference, full: Mapping[str, Tensor], frequencies: Frequencies
    ) -> None:
        self.reference, self._full, self._frequencies = reference, full, frequencies
        self.at = lru_cache(_KEPT)(self._rung)

    def _rung(self, r: str, m: int) -> Rung:
        plane, channel, full = self._frequencies.plane(m), CHANNELS[r], self._full[r]
        propagator = self.reference.propagator
        u, k = channel.bare * propagator.U, plane.n
        corner = corner_of(full, m)
        # Only the distance from χ is computed, so that it had better be the impurity's own.
        chi = self.reference.chi(r, np.array([m]))[0] if r in "dm" else (u - corner) / (u * u or 1)
        w, K2 = u - u * u * chi, bool(u) * (edge_of(full, k, m) - corner)
        drive = 1 + K2 / (w or 1)
        t = whole_matrix(upper_rows(core_of(full, m), plane), plane, channel.direction)
        t -= np.outer(K2, plane.overlaps @ (drive - 1))
        partner = channel.partner(k, k, np.full_like(k, m))[0]
        bubble = channel.bubble * propagator.green(k) * propagator.green(partner) / propagator.beta
        bubble = bubble if np.iscomplexobj(t) else bubble.real
        return Rung(t, drive, w, chi, bubble, t + w * np.outer(drive, plane.overlaps @ drive))
