"""Random points that see every scale of a vertex.

A vertex has its features on seven planes. Uniform points never come near those in a large box, so
these lie at log-uniform distances, zero included, from three of the planes.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from qttparquet._support.types import Points, Reals

# ν, ν', ω, ν+ω, ν'+ω, ν-ν' and ν+ν'+ω vanish where normal · (n, n', m) + offset does.
_NORMALS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, -1, 0], [1, 1, 1]])
_OFFSETS = np.array([0, 0, 0, 0, 0, 0, 1])
_CORNERS = np.array(
    [planes for planes in combinations(range(7), 3) if round(np.linalg.det(_NORMALS[[*planes]]))]
)
_INVERSES = np.linalg.inv(_NORMALS[_CORNERS])
_IS_FERMIONIC = np.array([True, True, False, True, True, False, False])

_SHARE_ON_A_PLANE = 0.4
"""Large, because truncation errors peak on the lines where two planes meet."""
_SHARE_BETWEEN = 0.4
"""With none, one sweep left errors of 20 thresholds there."""
_SCALE_RANGE = 1.3
"""Clipped at 1, this puts a quarter of the distances at one scale, where features cross."""


def probes(random: np.random.Generator, count: int, bits: int, variables: int = 3) -> Points:
    """Points whose distances from three planes are below 2^bits. Fewer variables drop the first."""
    farthest = random.uniform(0, bits, (count, 1))
    exponents = farthest * random.uniform(0, _SCALE_RANGE, (count, 3)).clip(max=1)
    distances = np.floor(2**exponents) * (random.random((count, 3)) > _SHARE_ON_A_PLANE)
    corners = random.integers(len(_CORNERS), size=count)
    planes = _CORNERS[corners]
    # A fermionic frequency changes sign between the indices 0 and -1.
    signed = np.where(
        random.random((count, 3)) < 0.5, distances, -distances - _IS_FERMIONIC[planes]
    )
    points = np.einsum("pij,pj->ip", _INVERSES[corners], signed - _OFFSETS[planes])
    # Some corners lie at half-integers; the quarter keeps rounding errors from deciding.
    return np.asarray(np.floor(points[3 - variables :] + 0.25), dtype=np.int64)


def probes_of_trains(
    random: np.random.Generator, count: int, bits: int, variables: int = 3
) -> Points:
    """Some lie anywhere in a cube of any size, for a train also errs between the planes."""
    between = int(_SHARE_BETWEEN * count)
    sizes = 2 ** random.uniform(0, bits, between)
    anywhere = np.floor(sizes * random.uniform(-1, 1, (variables, between))).astype(np.int64)
    return np.hstack([probes(random, count - between, bits, variables), anywhere])


def distances_from_planes(points: Points) -> Reals:
    """From each of the seven, in steps of an index."""
    signed = _NORMALS @ points + (_OFFSETS + _IS_FERMIONIC / 2)[:, np.newaxis]
    return np.asarray(np.abs(signed))


def cube(half: int, variables: int = 3) -> Points:
    """Every point with -half ≤ index < half."""
    return np.indices((2 * half,) * variables, dtype=np.int64).reshape(variables, -1) - half


@lru_cache(maxsize=64)
def log_spaced(half: int, per_octave: int = 4) -> Points:
    """One variable at log-spaced indices of both signs, within -half ≤ index < half."""
    count = per_octave * half.bit_length()
    upper = np.unique(np.geomspace(1, half, count).round().astype(np.int64)) - 1
    points = np.concatenate([-1 - upper[::-1], upper])[np.newaxis]
    points.flags.writeable = False  # all callers share it
    return points
