"""Matsubara frequencies, from their indices."""

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._support.types import Reals


def fermionic(n: ArrayLike, beta: float) -> Reals:
    """ν = (2n + 1)π/β"""
    return (2 * np.asarray(n, dtype=np.float64) + 1) * (np.pi / beta)


def bosonic(m: ArrayLike, beta: float) -> Reals:
    """ω = 2mπ/β"""
    return 2 * np.asarray(m, dtype=np.float64) * (np.pi / beta)
