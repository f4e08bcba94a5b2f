"""The ladder of Γ_imp + Ĩ with the impurity's bubble π, without ever forming Γ_imp.

Ĩ is the crossed terms of what the lattice adds to Φ. With a = (1 + tπ) Ĩ,

    T = (1 - aπ)⁻¹ (t + a)      λ = (1 - aπ)⁻¹ λ_imp      Π* = Π*_imp + λ_impᵀ π Ĩ π λ
"""

import numpy as np

from qttparquet._engines.base import Terms
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._problems.lattice.bethe_salpeter.plane import Excess, Summed
from qttparquet._problems.lattice.cones.gamma import GammaOnCones
from qttparquet._problems.lattice.graded.frequencies import Frequencies
from qttparquet._problems.lattice.reference.rungs import Rungs
from qttparquet._support.types import Values


class GammaOnReference(GammaOnCones):
    """Its local equations have f in the place of Λ."""

    def __init__(
        self, local: Equations, frequencies: Frequencies, channels: str, rungs: Rungs
    ) -> None:
        super().__init__(local, frequencies, channels)
        self.rungs = rungs
        self._excess = {r: self._less(self.crossed(r), 0, r) for r in channels}

    def crossed(self, r: str) -> Terms:
        """Ĩ"""
        return self.local.gamma({r: 1})[1:]

    def excess(self, r: str, m: int) -> Excess:
        plane, u = self.plane(m), self.limits[r]
        T, drive, _, chi, bubble, f = self.rungs.at(r, m)
        summed, polarisation, of_legs = drive, -chi / (1 - u * chi), f - u * plane.weights
        if self._excess[r].array.any():  # the ladder and DMFT have no Ĩ
            crossed = super().excess(r, m).acting
            a = crossed + T * bubble @ crossed
            solved = np.linalg.solve(np.eye(len(a)) - a * bubble, np.column_stack([T + a, drive]))
            T, summed = np.ascontiguousarray(solved[:, :-1]), solved[:, -1]
            polarisation += (plane.overlaps @ drive * bubble) @ (crossed @ (bubble * summed))
            of_legs = of_legs + crossed
        local = Summed(bubble, summed, plane.overlaps @ summed, polarisation, of_legs)
        return Excess(T, plane.inverse_overlaps @ T.T, local)

    def up_down(self, m: int) -> Values:
        weights = self.plane(m).weights
        return np.asarray(
            sum(w * (self.rungs.at(r, m).f - self.limits[r] * weights) for r, w in UP_DOWN.items())
        )
