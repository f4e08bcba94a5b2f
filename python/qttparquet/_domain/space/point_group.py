"""The symmetry of a set of hoppings: the integer matrices M with t(M R) = t(R)."""

from collections.abc import Mapping
from itertools import product
from typing import TypeAlias

import numpy as np

from qttparquet._support.types import Integers, Reals

Site: TypeAlias = tuple[int, ...]
Group: TypeAlias = tuple[tuple[Site, ...], ...]
"""Matrices as nested tuples, so that they can be compared and hashed."""

_CANDIDATES = 48
"""A point group takes a vector to no more than these. The shortest ones are tried."""


def point_group(hoppings: Mapping[Site, float], dimension: int, rounding: float = 0) -> Group:
    """As far as it holds within `rounding`. The images of a few strong bonds fix a matrix."""
    bonds = {R: t for R, t in hoppings.items() if any(R) and abs(t) > 2 * rounding}
    basis: list[Site] = []
    marked = dict(hoppings)
    axes = [tuple(row) for row in np.eye(dimension, dtype=int).tolist()]
    for R in [*sorted(bonds, key=lambda R: (-abs(bonds[R]), _length(R))), *axes]:
        if np.linalg.matrix_rank([*basis, R]) > len(basis):
            basis.append(R)
            if R not in bonds:  # with no hopping along it, any shear would be a symmetry
                marked[R] = marked[tuple(-x for x in R)] = 3 * (rounding + _largest(hoppings)) + 1
    images = [
        sorted((R for R, t in marked.items() if abs(t - marked[b]) <= rounding), key=_length)
        for b in basis
    ]
    matrices = np.array([*product(*(x[:_CANDIDATES] for x in images))]).swapaxes(1, 2)
    matrices = matrices @ np.linalg.inv(np.transpose(basis))
    is_integer = np.abs(matrices - matrices.round()).max(axis=(1, 2)) < 1e-9
    is_onto = np.abs(np.abs(np.linalg.det(matrices)) - 1) < 1e-9
    found = [
        M
        for M in matrices[is_integer & is_onto].round().astype(np.int64)
        if _misfit(marked, M) <= rounding
    ]
    group = as_group(np.array([*found, *(sign * np.eye(dimension, dtype=int) for sign in (1, -1))]))
    if is_closed(group):
        return group
    # Two matrices that each barely hold may have a product that does not.
    return point_group(hoppings, dimension, rounding / 2) if rounding else _inversion(dimension)


def symmetrised(hoppings: Mapping[Site, float], group: Group) -> dict[Site, float]:
    result: dict[Site, float] = {}
    for R in hoppings:
        if R not in result:
            star = sorted({tuple(x) for x in (np.array(group) @ R).tolist()})
            values = [hoppings.get(x, 0.0) for x in star]
            mean = values[0] if min(values) == max(values) else float(np.mean(values))
            result.update(dict.fromkeys(star, mean))
    return result


def as_group(matrices: Integers) -> Group:
    return tuple(sorted({tuple(map(tuple, M)) for M in matrices.tolist()}))


def is_closed(group: Group) -> bool:
    return as_group(np.concatenate(np.einsum("aij,bjk->abik", group, group))) == group


def on_mesh(group: Group, shape: tuple[int, ...]) -> Group:
    """Those that keep the periods of a finite lattice."""
    matrices, sizes = np.array(group), np.array(shape)
    return as_group(matrices[~(matrices * sizes % sizes[:, np.newaxis]).any(axis=(1, 2))])


def keeping(group: Group, values: Mapping[Site, float]) -> Group:
    """Those that also keep this function of the sites."""
    return tuple(M for M in group if not (values and _misfit(values, np.array(M))))


def invariant_metric(matrices: Integers, metric: Reals | None = None) -> Reals:
    """The average of R · metric · R over the group."""
    metric = np.eye(matrices.shape[1]) if metric is None else metric
    return np.asarray((matrices.swapaxes(1, 2) @ metric @ matrices).mean(axis=0))


def _inversion(dimension: int) -> Group:
    return as_group(np.array([sign * np.eye(dimension, dtype=int) for sign in (1, -1)]))


def _misfit(hoppings: Mapping[Site, float], matrix: Integers) -> float:
    images = (np.array([*hoppings]) @ matrix.T).tolist()
    return max(
        abs(t - hoppings.get(tuple(R), 0.0)) for t, R in zip(hoppings.values(), images, strict=True)
    )


def _largest(hoppings: Mapping[Site, float]) -> float:
    return max(map(abs, hoppings.values()), default=0.0)


def _length(R: Site) -> int:
    return sum(x * x for x in R)
