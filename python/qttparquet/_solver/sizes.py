"""The infinite lattice, as the limit of ever larger ones."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qttparquet._models.model import Model, interaction_of, resized, shape_of
from qttparquet._parquet.theory import Guard
from qttparquet._results.solution import ConvergenceError, Solution, record_of, revised
from qttparquet._support.memory import TooLargeError
from qttparquet._support.types import Values

SHARE = 0.7
"""Of `tol`, for the size and for all else. Their errors add as squares."""
MOST_CELLS = 2**17
"""A larger lattice takes hours, and so only a user may name it."""
_LEAST_GROWTH, _WIDEST_STRIP = 1.3, 2
_SIZES = sorted(2**a * 3**b for a in range(11) for b in range(3))
_SLOWEST = 3
"""An error that falls as 1/size is so many times its last change."""


def larger(model: Model) -> Model | None:
    """The next lattice, with the same momenta of high symmetry; None if it would be too large."""

    def grown(size: int) -> int:
        fitting = (x for x in _SIZES if x >= _LEAST_GROWTH * size and x % math.gcd(size, 12) == 0)
        return int(next(fitting))

    shape = shape_of(model)
    is_strip = max(shape) > _WIDEST_STRIP
    shape = tuple(x if is_strip and x <= _WIDEST_STRIP else grown(x) for x in shape)
    return resized(model, shape) if math.prod(shape) <= MOST_CELLS and max(shape) <= 1024 else None


def error_of_size(changes: list[float]) -> float:
    """Of the last lattice, from the changes between each two."""
    ratio = changes[-1] / changes[-2] if len(changes) > 1 and changes[-2] else 0
    return changes[-1] * min(max(ratio / max(1 - ratio, 1e-9), 1), _SLOWEST)


def on_infinite_lattice(
    solve: Callable[[Model, Solution | None], Solution],
    model: Model,
    tol: float,
    start: Solution | None,
) -> Solution:
    """`solve` takes a model and a start, and keeps to its `SHARE` of `tol`."""
    last, changes = solve(model, start), list[float]()
    while not changes or error_of_size(changes) > SHARE * tol:
        try:
            solution = solve(following, last) if (following := larger(last.model)) else None
        except TooLargeError:
            solution = None
        if solution is None:
            error = error_of_size(changes) if changes else 1
            raise ConvergenceError(
                f"{last.model.lattice!r} still has an error of {error:.0e} from its size, and "  # type: ignore[attr-defined]
                f"the next is too large; its solution is attached",
                _with_size_error(last, error, tol, converged=False),
            )
        changes.append(_distance(last, solution))
        last = solution
    return _with_size_error(last, error_of_size(changes), tol, converged=True)


def _with_size_error(solution: Solution, error: float, tol: float, converged: bool) -> Solution:
    record = record_of(solution)
    settings = replace(record.request.settings, tol=tol)
    request = replace(record.request, settings=settings, size_error=error)
    return revised(solution, replace(record, request=request, converged=converged))


def _distance(first: Any, second: Any) -> float:
    """Of Σ and the static χ, at the momenta that both have and on average; in units of `tol`."""
    common = np.gcd(shape_of(first.model), shape_of(second.model))
    n, points = np.arange(2)[:, np.newaxis], np.indices(common.tolist()).reshape(len(common), -1)
    local = max(np.abs(chi(0)).max() for chi in second.chi.values())

    def values(solution: Any) -> tuple[Values, Values]:
        k = tuple((points.T * (shape_of(solution.model) // common)).T)
        chi = np.hstack([np.ravel(x) for chi in solution.chi.values() for x in (chi(0, k), chi(0))])
        if record_of(solution).request.theory.guard is Guard.NONE:  # it may pass through a pole
            chi = chi * local / (local + 1j * chi)
        return np.append(solution.sigma(n, k), solution.level), chi

    (sigma, chi), (last_sigma, last_chi) = values(first), values(second)
    unit = interaction_of(second.model).strength or 1 / local
    of_chi = np.abs(chi - last_chi).max() / np.abs(last_chi).max()
    return float(max(np.abs(sigma - last_sigma).max() / unit, of_chi))
