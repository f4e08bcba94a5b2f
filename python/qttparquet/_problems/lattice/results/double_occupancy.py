"""⟨n↑ n↓⟩ from the susceptibilities, and the ladder's choice between that and the one from Σ."""

from collections.abc import Callable

import numpy as np

from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._support.types import Integers, Values

_LOCAL_MOMENTS = 0.3, 0.4
"""Of the double occupancy over that of free electrons. Below the first, the ladder's χ gives the
nearer one, and above the second its Σ; docs/strong-coupling.md has the comparison."""


def from_chi(
    chi: Callable[[str, Integers], Values], density: float, beta: float, trusted: int
) -> float:
    """n²/4 + (1/2β) Σ_ω (χ_d - χ_m), where χ falls as 1/ω² from the index `trusted` on."""
    m, weights = matsubara_quadrature()
    known = m.clip(max=trusted - 1)
    terms = (chi("d", known) - chi("m", known)).real
    return float(
        density**2 / 4 + weights @ (terms * np.where(m, (known / m.clip(1)) ** 2, 0.5)) / beta
    )


def of_the_ladder(of_sigma: float, of_chi: float, density: float) -> float:
    """Beyond half filling, the empty sites take the place of the double ones."""
    least, free = max(0, density - 1), density**2 / 4
    share = np.interp((of_chi - least) / (free - least or 1), _LOCAL_MOMENTS, (1, 0))
    return float(of_sigma + share * (of_chi - of_sigma))
