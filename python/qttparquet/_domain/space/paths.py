"""The points of high symmetry of a Brillouin zone, and the path through them."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qttparquet._support.types import Integers, Reals

_SAME = 1e-4
"""Relative; files print lattice vectors to about five digits."""
_HALF = Fraction(1, 2)

Corner = tuple[str, tuple[Fraction | int, ...]]
"""A name, and a momentum in units of the reciprocal vectors."""


class Path(NamedTuple):
    points: Integers
    """The momenta of the mesh that lie on it."""
    distances: Reals
    corners: Reals
    """The distance to each, be it on the mesh or not."""
    names: list[str]


def corners_of(vectors: Reals) -> list[Corner]:
    """The usual names for rectangular and hexagonal cells; else the momenta name themselves."""
    metric, h = vectors @ vectors.T, _HALF
    lengths = np.sqrt(metric.diagonal())
    cosines = metric / np.outer(lengths, lengths) - np.eye(len(metric))
    if len(metric) == 1:
        return [("Γ", (0,)), ("X", (h,))]
    is_equal, is_upright = math.isclose(*lengths[:2], rel_tol=_SAME), abs(cosines[2:]).sum() < _SAME
    plane: list[Corner] = [("X", (h, 0)), ("S", (h, h)), ("Y", (0, h))]
    above = "Z"
    if is_equal and abs(abs(cosines[0, 1]) - 0.5) < _SAME:
        plane, above = [("M", (h, 0)), ("K", (Fraction(2, 3), Fraction(1, 3)))], "A"
        plane[1] = ("K", (Fraction(1, 3),) * 2) if cosines[0, 1] < 0 else plane[1]
    elif abs(cosines[0, 1]) > _SAME:
        is_upright = False
    elif is_equal:
        plane = [("X", (h, 0)), ("M", (h, h))]
    corners = [(name, k + (0,) * (len(metric) - 2)) for name, k in [("Γ", (0, 0)), *plane]]
    corners.append(corners[0])
    if len(metric) == 3:
        is_cubic = plane[-1][0] == "M" and math.isclose(*lengths[1:], rel_tol=_SAME)
        top = "R" if is_cubic else {"K": "H", "M": "A", "Y": "T"}[plane[-1][0]]
        corners += [] if is_cubic else [(above, (0, 0, h))]
        corners.append((top, (*plane[-1][1], h)))
    if is_upright:
        return corners
    return [(f"({','.join(map(str, k))})" if any(k) else name, k) for name, k in corners]


def on_the_mesh(corners: list[Corner], shape: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    """Those that are momenta of a lattice of this shape."""
    scaled = {name: [x * size for x, size in zip(k, shape, strict=True)] for name, k in corners}
    return {name: tuple(map(int, k)) for name, k in scaled.items() if not any(x % 1 for x in k)}


def symmetry_path(vectors: Reals, shape: tuple[int, ...]) -> Path:
    names, momenta = zip(*corners_of(vectors), strict=True)
    corners, reciprocal = np.array(momenta, float), 2 * np.pi * np.linalg.inv(vectors).T
    ends = np.r_[0, np.linalg.norm(np.diff(corners, axis=0) @ reciprocal, axis=1).cumsum()]
    points, distances = [], []
    for i, (start, stop) in enumerate(pairwise(corners * shape)):
        axis = np.abs(stop - start).argmax()
        low, high = sorted((start[axis], stop[axis]))
        shares = np.sort(
            (np.arange(math.floor(low), high + 1) - start[axis]) / (stop - start)[axis]
        )
        k = start + np.outer(shares, stop - start)
        is_on = (np.abs(k - k.round()).max(axis=1) < _SAME) & (shares < 1 + _SAME)
        is_on &= shares > (_SAME if i else -_SAME)
        points.append(k[is_on].round().astype(np.int64))
        distances.append(ends[i] + shares[is_on] * (ends[i + 1] - ends[i]))
    return Path(np.vstack(points).T, np.concatenate(distances), ends, [*names])
