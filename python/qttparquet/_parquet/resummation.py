"""The Bethe-Salpeter equation as a linear system, forwards and backwards."""

import numpy as np

from qttparquet._support.types import Values


def resummed(kernel: Values, ends: Values) -> Values:
    """The ladder (1 - K)⁻¹ ends = ends + K ends + K² ends + …, for stacks of matrices.

    With K = Γ X and Γ for the ends it gives F. With K = -F X and F it gives Γ back.
    """
    if (size := kernel.shape[-1]) == 1:
        return np.asarray(ends / (1 - kernel))
    denominator = -kernel
    denominator[..., range(size), range(size)] += 1
    return np.linalg.solve(denominator, ends)
