"""Restores the symmetry that a table of hoppings loses at the edge of its Wigner-Seitz cell.

A mesh of momenta fixes t_R only up to its periods. Wannier90 shares each among the nearest
replicas, but a cell that is typed with few digits makes it miss some. The band is then symmetric on
the mesh and not between its momenta. An average over that symmetry changes nothing on the mesh.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np

from qttparquet._domain.space.cell import hopping_metric, isometries
from qttparquet._domain.space.point_group import Site, as_group, is_closed, on_mesh, symmetrised
from qttparquet._support.types import Integers, Reals


def mesh_of_momenta(steps: Integers, degeneracies: Reals) -> Integers | None:
    """The sizes for which the weights 1/degeneracy of each R and its replicas add up to 1."""
    weights = 1 / degeneracies
    count = round(weights.sum())
    divisors = [n for n in range(1, np.ptp(steps) + 2) if not count % n]
    for first, second in product(divisors, repeat=2):
        if count and not count % (first * second):
            shape = np.array([first, second, count // (first * second)])
            if np.allclose(_folded(steps, weights, shape), 1):
                return shape
    return None


def with_even_edges(
    hoppings: Mapping[Site, float], shape: Integers, vectors: Reals | None, rounding: float
) -> dict[Site, float]:
    steps, sites = np.array([*hoppings]), np.indices(tuple(shape)).reshape(len(shape), -1).T
    folded = _folded(steps, np.array([*hoppings.values()]), shape)
    metric = hopping_metric(hoppings, len(shape)) if vectors is None else vectors @ vectors.T
    found = [
        M
        for M in np.array(on_mesh(as_group(isometries(metric)), tuple(shape)))
        if np.abs(folded[*(sites @ M.T % shape).T] - folded.ravel()).max() <= rounding
    ]
    group = as_group(np.array(found))
    return symmetrised(hoppings, group) if is_closed(group) else dict(hoppings)


def _folded(steps: Integers, values: Reals, shape: Integers) -> Reals:
    """Summed over the replicas."""
    at = np.ravel_multi_index(tuple(steps.T), tuple(shape), mode="wrap")
    return np.asarray(np.bincount(at, values, shape.prod()).reshape(shape), float)
