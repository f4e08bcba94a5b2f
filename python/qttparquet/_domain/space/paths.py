"""The points of high symmetry of a Brillouin zone, and the path through them."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from qttparquet._domain.space.cell import SAME_LENGTH, Cell
from qttparquet._support.types import Integers, Reals

Corner: TypeAlias = tuple[str, Reals]
"""A name, and a momentum in units of the reciprocal vectors."""

_Table: TypeAlias = Mapping[str, tuple[float, ...]]
# Each momentum is given by its products with the conventional axes, over 2π.
_SQUARE: _Table = {"X": (1 / 2, 0), "M": (1 / 2, 1 / 2)}
_HEXAGON: _Table = {"M": (1 / 2, 0), "K": (1 / 3, 1 / 3)}
_OBLIQUE: _Table = {"X": (1 / 2, 0), "S": (1 / 2, 1 / 2), "Y": (0, 1 / 2)}
_ABOVE = {"M": "ZA", "K": "AH", "Y": "ZT"}
"""By the last corner of a layer: the points above Γ and above that corner."""
_CUBIC: Mapping[int, _Table] = {
    1: {"X": (1 / 2, 0, 0), "M": (1 / 2, 1 / 2, 0), "Γ": (0, 0, 0), "R": (1 / 2, 1 / 2, 1 / 2)},
    2: {"H": (1, 0, 0), "N": (1 / 2, 1 / 2, 0), "Γ": (0, 0, 0), "P": (1 / 2, 1 / 2, 1 / 2)},
    4: {
        "X": (1, 0, 0),
        "W": (1, 1 / 2, 0),
        "K": (3 / 4, 3 / 4, 0),
        "Γ": (0, 0, 0),
        "L": (1 / 2, 1 / 2, 1 / 2),
    },
}
"""By the sites in the cube: simple, body-centred and face-centred."""


class Path(NamedTuple):
    points: Integers
    """The momenta of the mesh that lie on it."""
    distances: Reals
    corners: Reals
    """The distance to each, be it on the mesh or not."""
    names: list[str]


def corners_of(cell: Cell) -> list[Corner]:
    """From Γ round the zone of one layer, at kz = 0; and then up to the edge of the zone."""
    axes, dimension = cell.axes @ cell.vectors, len(cell.axes)
    origin = ("Γ", np.zeros(dimension))

    def placed(table: _Table, spanning: Reals) -> list[Corner]:
        to_given = cell.vectors @ np.linalg.pinv(spanning)
        return [(name, (to_given @ k).round(12) + 0.0) for name, k in table.items()]

    if dimension == 1:
        return [origin, *placed({"X": (1 / 2,)}, axes)]
    if cell.is_cubic:
        return [origin, *placed(_CUBIC[abs(round(np.linalg.det(cell.axes)))], axes)]
    shapes = {(0, 1): _SQUARE, (-1 / 2, math.sqrt(3) / 2): _HEXAGON}
    alike = (x for second, x in shapes.items() if math.dist(second, axes[1, :2]) < SAME_LENGTH)
    layer = placed(next(alike, _OBLIQUE), axes[:2])
    if dimension == 2:
        return [origin, *layer, origin]
    (name, last), up = layer[-1], np.cross(*cell.axes[:2]) / 2
    return [origin, *layer, origin, *zip(_ABOVE[name], (up, last + up), strict=True)]


def on_the_mesh(corners: list[Corner], shape: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    """Those that are momenta of a lattice of this shape."""
    scaled = {name: k * shape for name, k in corners}
    return {name: tuple(_wrapped(k, shape).tolist()) for name, k in scaled.items() if _is_whole(k)}


def symmetry_path(cell: Cell, shape: tuple[int, ...]) -> Path:
    names, momenta = zip(*corners_of(cell), strict=True)
    corners = np.array(momenta)
    ends = np.r_[0, np.linalg.norm(np.diff(corners, axis=0) @ cell.reciprocal, axis=1).cumsum()]
    points, distances = [], []
    for i, (start, stop) in enumerate(pairwise(corners * shape)):
        axis = np.abs(stop - start).argmax()
        low, high = sorted((start[axis], stop[axis]))
        shares = np.sort(
            (np.arange(math.floor(low), high + 1) - start[axis]) / (stop - start)[axis]
        )
        k = start + np.outer(shares, stop - start)
        is_on = _is_whole(k) & (shares < 1 + SAME_LENGTH)
        is_on &= shares > (SAME_LENGTH if i else -SAME_LENGTH)
        points.append(_wrapped(k[is_on], shape))
        distances.append(ends[i] + shares[is_on] * (ends[i + 1] - ends[i]))
    return Path(np.vstack(points).T, np.concatenate(distances), ends, [*names])


def _is_whole(k: Reals) -> np.typing.NDArray[np.bool_]:
    return np.asarray(np.abs(k - k.round()).max(axis=-1, initial=0) < SAME_LENGTH)


def _wrapped(k: Reals, shape: tuple[int, ...]) -> Integers:
    return np.asarray(k.round().astype(np.int64) % shape)
