"""A matrix of functions must be one orbital whose spins do not mix."""

import numpy as np

from qttparquet._readers.functions.series import is_noise
from qttparquet._readers.source import SPIN_MIXING, Source
from qttparquet._support.types import Values

_ALIKE = 1e-3
"""Relative. It decides only the wording of an error."""


def diagonal(source: Source, name: str, matrix: Values, has_spin_indices: bool) -> list[Values]:
    """Of a matrix of one or two rows, with the frequency or the time as its first axis."""
    elements = [matrix[:, i, i] for i in range(matrix.shape[1])]
    if len(elements) == 1:
        return elements
    if all(is_noise(x, elements[0]) for x in (matrix[:, 0, 1], matrix[:, 1, 0])):
        return elements
    if has_spin_indices:
        raise source.error(f"{name!r} has {SPIN_MIXING}")
    # In Nambu's notation, the second element is the first for holes.
    up, down = elements
    allowed = _ALIKE * np.abs(up).max()
    is_nambu = any(np.allclose(down, x, 0, allowed) for x in (-up[::-1], up[::-1]))
    causes = ["several orbitals", "a cluster", "terms that mix the spins"]
    if is_nambu or np.allclose(down, -up.conj(), 0, allowed):
        causes.insert(0, "superconductivity")
    raise source.error(
        f"{name!r} is a 2 × 2 matrix with off-diagonal terms: {', or '.join(causes)}; "
        "but a model has one orbital with SU(2) symmetry and no pairing"
    )
