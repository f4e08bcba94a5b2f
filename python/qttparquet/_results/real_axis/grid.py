"""Densities on the real axis that are linear between nodes, and their Cauchy transforms."""

from functools import lru_cache

import numpy as np
import scipy  # it loads its special functions at their first use

from qttparquet._support.types import Reals, Values

_NODES = 401
_GAUSS = np.polynomial.legendre.leggauss(3)
_AT_ONCE = 1024
"""Frequencies, which bounds the memory."""
_FAR = 30
"""Widths of a node. From there on Gauss's rule is exact to 1e-10, and logarithms lose digits."""


class RealGrid:
    """Its nodes thin out from `finest` on, as the resolution of Matsubara data does."""

    def __init__(self, finest: float, reach: float) -> None:
        self.stretched = np.linspace(-1, 1, _NODES + 2) * np.arcsinh(reach / finest)
        self._edges, self.stretched = finest * np.sinh(self.stretched), self.stretched[1:-1]
        self.nodes: Reals = self._edges[1:-1]
        self.widths: Reals = (self._edges[2:] - self._edges[:-2]) / 2

    def kernel(self, z: Values, is_chi: bool) -> Values:
        """With a row for each z, which takes the weights of ρ to Σ or χ there."""
        return _kernel(self, np.asarray(z, complex).tobytes(), is_chi)

    def cauchy(self, z: Values) -> Values:
        """∫ hat(x) dx/(z - x) for each z with Im z ≥ 0, and for the unit hat of each node."""
        z, steps = z[:, np.newaxis] + 0j, np.diff(self._edges)
        gaps = z - self._edges
        slopes = np.diff(scipy.special.xlogy(gaps, gaps), axis=1) / steps
        near, far = np.diff(slopes, axis=1), np.zeros((len(z), len(self.nodes)), complex)
        is_far = np.abs(z - self.nodes) > _FAR * self.widths
        for point, weight in zip((_GAUSS[0] + 1) / 2, _GAUSS[1] / 2, strict=True):
            terms = weight * steps / np.where(gap := gaps[:, :-1] - point * steps, gap, 1)
            far += point * terms[:, :-1] + (1 - point) * terms[:, 1:]
        return np.asarray(np.where(is_far, far, near) / self.widths)


real_grid = lru_cache(maxsize=16)(RealGrid)


@lru_cache(maxsize=4)
def _kernel(grid: RealGrid, points: bytes, is_chi: bool) -> Values:
    """All momenta ask for the same frequencies."""
    z = np.frombuffer(points, complex)
    cauchy = np.vstack([grid.cauchy(x) for x in np.array_split(z, 1 + len(z) // _AT_ONCE)])
    if not is_chi:
        return cauchy
    kernel = 1 - z[:, np.newaxis] * (cauchy + cauchy[:, ::-1]) / 2
    kernel[:, _NODES // 2] = z == 0  # a true δ(ω), as of a conserved charge or spin
    return np.asarray(kernel)
