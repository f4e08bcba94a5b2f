"""A measured Λ as a smooth function, which cones can hold.

As it is derived, Λ has noise, and an edge where the data end and it turns bare. The true one has
neither. So Λ↑↓ is fitted to the data at the nodes of cones, and crossing gives all channels.
"""

from collections.abc import Callable

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.cones import TO_STU, Cones, scale_of
from qttparquet._domain.probes import cube
from qttparquet._engines.asymptotic.tensor import AsymptoticTensor
from qttparquet._engines.cones.tensors import ConeTensor
from qttparquet._engines.tensor import narrowed
from qttparquet._parquet.channels import TRANSVERSE, UP_DOWN
from qttparquet._parquet.propagator import Propagator
from qttparquet._results.measured import MeasuredVertex
from qttparquet._results.result import propagator_of, vertices_of
from qttparquet._support.types import Integers, Points, Reals, Values

_NODES = 10
"""They hold an exact Λ to about 1e-4, and a box of data fills no more than these."""
_MOST_POINTS = 5000
"""In each cone: the lowest, which have the least noise, and are five times the unknowns."""
_NO_DATA = 1e-12
"""Of U: so near to the bare value, Λ was not measured."""
_WIDEST_CHECKED = 8
"""Of the window. The fit and the data differ most at the lowest frequencies."""


def smooth_irreducible(
    vertex: MeasuredVertex, is_real: bool, tol: float
) -> dict[str, Callable[..., Values]] | None:
    """The channels d and m; None if they would miss the data by more than their error and `tol`."""
    raw, propagator = vertices_of(vertex).irreducible, propagator_of(vertex)
    scale = scale_of(propagator.beta, propagator.U, propagator.largest_green)
    cones = Cones(0, nodes=_NODES, scale=scale)
    grid = narrowed(raw["d"], AsymptoticTensor).grid
    points = np.array(
        np.broadcast_arrays(grid.n[..., None], grid.n[:, None], grid.m[:, None, None])
    )
    points = points.reshape(3, -1)
    excess = np.asarray(sum(weight * raw[r](points) for r, weight in UP_DOWN.items())) - vertex.U
    is_measured = np.abs(excess) > _NO_DATA * abs(vertex.U)
    size, error = np.abs(excess).max(), vertex.errors["Lambda"]
    spread = size * np.sqrt(_legs(propagator, cones.points()))
    noise = max(
        vertex.errors["Gamma"] * abs(vertex.U), _NO_DATA * size, np.finfo(float).tiny ** 0.25
    )
    fitted = vertex.U + _fit(cones, points[:, is_measured], excess[is_measured], spread / noise)
    up_down = ConeTensor(
        cones.axes(OF_VERTEX), cones.axis, fitted.real.copy() if is_real else fitted, False
    )

    def magnetic(*indices: Integers) -> Values:
        return -up_down(np.array(TRANSVERSE(*indices)))

    def density(*indices: Integers) -> Values:
        return np.asarray(2 * up_down(np.array(indices)) + magnetic(*indices))

    smooth = {"d": density, "m": magnetic}
    lowest = cube(max(1, min(vertex.window // 2, _WIDEST_CHECKED)))
    lowest = lowest[:, np.abs(lowest[2]) <= 1]
    given, found = (np.array([x[r](*lowest) for r in smooth]) for x in (vertex.Lambda, smooth))
    is_near = np.abs(found - given).max() <= max(tol, error) * np.abs(given).max()
    return smooth if is_near else None


def _legs(propagator: Propagator, points: Points) -> Reals:
    """|G G G G| over its largest value. Λ less its limit falls about as the root of that."""
    n, n2, m = points
    legs = np.abs([propagator.green(x) for x in (n, n + m, n2, n2 + m)]).prod(axis=0)
    return np.asarray(legs / legs.max())


def _fit(cones: Cones, points: Points, values: Values, spread: Reals) -> Values:
    """By least squares, where each node is expected within its `spread` times the noise of zero."""
    stu = TO_STU @ points + [[0], [0], [1]]
    values = np.where(stu[2] < 0, values.conj(), values)
    stu, half = np.abs(stu), (np.abs(stu).sum(axis=0) + 1) // 2
    exceeds, fitted = stu >= half, np.zeros(spread.shape, complex)
    coordinates = np.where(exceeds.any(axis=0), stu - half * exceeds, half - 1 - stu)
    for cone, is_inside in enumerate([*exceeds, ~exceeds.any(axis=0)]):
        at, which = np.unique(coordinates[:, is_inside], axis=1, return_index=True)
        lowest = np.argsort((at + 1.0).prod(axis=0), kind="stable")[:_MOST_POINTS]
        matrix = np.einsum("pa,pb,pc,abc->pabc", *cones.axis.weights(at[:, lowest]), spread[cone])
        matrix = matrix.reshape(len(lowest), spread[cone].size)
        normal = matrix.T @ matrix + np.eye(matrix.shape[1])
        found = np.linalg.solve(normal, matrix.T @ values[is_inside][which[lowest]])
        fitted[cone] = spread[cone] * found.reshape(spread[cone].shape)
    return fitted
