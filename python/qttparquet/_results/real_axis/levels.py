"""Whether a Green's function has few levels or a continuum, as far as its Matsubara values tell.

For G(z) = Σ w/(z - ε), Pick's matrix (G_i - G_j*)/(z_j* - z_i) is Σ w/((z_i - ε)(z_j* - ε)), whose
rank is the number of levels. The singular values of a continuum fall evenly, down to the noise.
Those of a few levels end in a cliff. So do those of bands too narrow to be resolved.
"""

import numpy as np

from qttparquet._support.types import Reals, Values

_CLIFF = 12
"""A step down over the largest before it. For a continuum that stays below about 6."""
_USUAL_STEP = 100
"""Stands before the first. It is that of a band about as wide as πT."""


def has_few_levels(nu: Reals, green: Values) -> bool:
    pick = (green[:, np.newaxis] - green.conj()) / (nu[:, np.newaxis] + nu)
    scales = np.abs(pick.diagonal()) ** -0.5
    sizes = np.linalg.svd(scales[:, np.newaxis] * pick * scales, compute_uv=False)
    sizes += np.finfo(float).eps * sizes[0]
    steps = np.r_[_USUAL_STEP, sizes[:-1] / sizes[1:]]
    return bool((steps[1:] > _CLIFF * np.maximum.accumulate(steps[:-1])).any())
