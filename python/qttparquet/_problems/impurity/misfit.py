"""What cones miss of a bath or a Λ that is rough, or that lacks their symmetries.

Refining them need not show that: all their nodes may lie beside a feature.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from qttparquet._domain.cones import INFINITY, Cones, times
from qttparquet._domain.probes import cube, probes
from qttparquet._engines.cones.propagators import fit_on
from qttparquet._engines.tensor import Tensor
from qttparquet._models.given_vertex import Table
from qttparquet._parquet.precision import Sizes
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.types import Integers, Points, Values

_PROBES, _BEYOND_PROBES = 4000, 1.5
"""For a function; and its largest misfit over the largest at that many points."""


def of_irreducible(
    functions: Mapping[str, Callable[..., Values]],
    tensors: Mapping[str, Tensor],
    cones: Cones,
    enough: float,
) -> float:
    """The largest. Every entry of a table counts, unless `enough` has been found."""
    drawn = probes(np.random.default_rng(0), _PROBES, cones.far.bit_length() - 2)
    points = np.hstack([cube(4), drawn])

    def misfit(r: str, points: Points) -> float:
        return float(np.abs(functions[r](*points) - tensors[r](points)).max())

    largest = _BEYOND_PROBES * max(misfit(r, points) for r in functions)
    for r, function in functions.items():
        for plane in _planes_of(function):
            if largest > enough:
                return largest
            largest = max(largest, misfit(r, plane))
    return largest


def of_bath(propagator: Propagator, n: Integers, cones: Cones, sizes: Sizes) -> float:
    """In the units of `tol`, from what the nodes of a vertex leave of G at those indices.

    A G that is off at one frequency moves a vertex by one term of a ladder, F G δG F/β.
    """
    n, fit = n[n < INFINITY], fit_on(cones.axis, cones.scale)
    fitted = times(cones.axis.weights(n), fit(propagator.green(fit.n))).T / (n + 0.5 + cones.scale)
    rough = float(np.abs(fitted.T - propagator.green(n)).max())
    return max(sizes.full.values()) * propagator.largest_green * rough / propagator.beta


def _planes_of(function: Callable[..., Values]) -> Iterator[Points]:
    """Those of a table, with the rim at which it turns bare."""
    if isinstance(function, Table):
        n, n2, transfers = (np.arange(-1, x + 1) - x // 2 for x in function.array.shape)
        for m in transfers:
            yield np.array(np.meshgrid(n, n2, m)).reshape(3, -1)
