"""The solutions of a model on a coarse discretisation.

Two solutions meet at single points in the plane of U and filling, and a path that passes such a
point on its other side ends on the other one. So the paths here come from different sides.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qttparquet._models.model import given_level, varied
from qttparquet._results.physicality import unphysical
from qttparquet._results.record import Record
from qttparquet._results.system import System
from qttparquet._solver.branches.continuation import Continuation, Path, Reached
from qttparquet._solver.iteration import Iteration
from qttparquet._support.types import Values

_NEARLY_EMPTY = 0.15
"""A density at which two particles hardly meet, and the solution is unique at any U."""
_DETOUR = 1.3
"""Times U: from where two solutions first count as near, this is past their meeting point."""
_SAME = 0.02
"""Of the largest value: two states that differ by less are one solution."""
_COARSE_ERROR = 0.03
"""In the units of `tol`: roughly that of the discretisation at strong coupling."""
_FASTEST_RATE, _SLOWEST_RATE = 0.6, 0.95
"""Handed to the run that goes on, whose first cycles show nothing of its slowest mode."""
_KRYLOV_STEPS = 20
"""The few eigenvalues on the right stand apart from the rest, and have two digits by then."""


@dataclass(frozen=True, eq=False)
class Branch:
    run: Iteration

    @cached_property
    def eigenvalues(self) -> Values:
        return self.run.eigenvalues(_KRYLOV_STEPS)

    @property
    def separation(self) -> float:
        """Between 1 and the nearest eigenvalue. It vanishes where two solutions meet."""
        return float(np.abs(1 - self.eigenvalues).min())

    @cached_property
    def record(self) -> Record:
        record, rate = self.run.record(), np.clip(1 - self.separation, _FASTEST_RATE, _SLOWEST_RATE)
        return replace(record, restart=replace(record.restart, rate=float(rate), safe_weight=1))

    @cached_property
    def is_unphysical(self) -> bool:
        return bool(unphysical(self.run.record().propagator, {}, _COARSE_ERROR, _COARSE_ERROR))


def lowest_vertex(record: Record) -> complex:
    """F_d(ν₀, ν₀, 0), in which two solutions differ most."""
    return complex(record.vertices.full("d", np.zeros((3, 1), np.int64))[0])


def from_nothing(paths: Continuation) -> list[Branch]:
    run = paths.begin(paths.on(paths.request.system))
    return [Branch(run)] if run.finish() else []


def from_other_fillings(paths: Continuation, system: System) -> list[Branch]:
    """At the same U: from half filling, and from a nearly empty or full orbital."""
    far = 2 - _NEARLY_EMPTY if system.hartree.density > 1 else _NEARLY_EMPTY
    return _arrived(paths.follow(_from_density(paths, system, density)) for density in (1, far))


def from_stronger_coupling(paths: Continuation) -> list[Branch]:
    """Around a meeting point that lies just ahead."""
    system = paths.request.system

    def path(share: float) -> System:
        return type(system)(varied(system.model, U=system.model.U * _DETOUR ** (1 - share)))

    starts = distinct(from_other_fillings(paths, path(0)))
    return _arrived(
        paths.follow(lambda x: paths.on(path(x)), start.run.record()) for start in starts
    )


def distinct(branches: list[Branch]) -> list[Branch]:
    kept: list[Branch] = []
    for branch in branches:
        if all(branch.run.distance_to(other.run.state) > _SAME for other in kept):
            kept.append(branch)
    return kept


def _arrived(ends: Iterable[Reached | None]) -> list[Branch]:
    return [Branch(end.run) for end in ends if end and end.share == 1]


def _from_density(paths: Continuation, system: System, density: float) -> Path:
    model, kind = system.model, type(system)
    name, first, last = "density", density, model.density
    if last is None:
        name, last = "level", given_level(model)
        first = kind(varied(model, level=None, density=density)).hartree.level
    assert last is not None
    return lambda x: paths.on(kind(varied(model, **{name: last + (first - last) * (1 - x)})))
