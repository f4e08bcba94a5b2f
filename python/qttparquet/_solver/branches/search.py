"""The solutions of a model on a small core.

Two solutions meet at single points in the plane of U and filling, and a path that passes such a
point on its other side ends on the other one. So the paths here come from different sides.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qttparquet._convergence.control import Tuning
from qttparquet._domain.box import core_reaching
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.model import Model, given_level, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._results.physicality import unphysical
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.branches.continuation import COLD_CYCLES, RESIDUAL, Reached, follow
from qttparquet._solver.cycle_map import CycleMap, on_core
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_SMALLEST_CORE, _LARGEST_CORE = 12, 24
"""The solutions differ at the lowest frequencies. Between these, the core reaches ν = 2|U|."""
_NEARLY_EMPTY = 0.15
"""A density at which two particles hardly meet, and the solution is unique at any U."""
_NEARLY_HALF = 1e-6
"""A path begins this far from half filling, so that its vertices are complex throughout."""
_WEAK_SHARE = 0.25
"""Of U, at which a path in U begins."""
_DETOUR = 1.3
"""Times U: from where the gap first counts as small, this is past the meeting point."""
_SAME = 0.02
"""Of the largest value: two vectors that differ by less are one solution."""
_CORE_ERROR = 0.03
"""In the units of `tol`: roughly that of such a core at strong coupling."""
_FASTEST_RATE, _SLOWEST_RATE = 0.6, 0.95
"""Handed to the run that goes on, whose first cycles show nothing of its slowest mode."""


@dataclass(frozen=True, eq=False)
class Branch:
    cycle: CycleMap
    vector: Reals

    @cached_property
    def eigenvalues(self) -> Values:
        return self.cycle.eigenvalues(self.vector)

    @property
    def gap(self) -> float:
        """Between 1 and the nearest eigenvalue. It closes where two solutions meet."""
        return float(np.abs(1 - self.eigenvalues).min())

    @cached_property
    def record(self) -> Record:
        rate = float(np.clip(1 - self.gap, _FASTEST_RATE, _SLOWEST_RATE))
        return self.cycle.record(self.vector, Tuning(RESIDUAL, rate, safe_weight=1))

    @cached_property
    def is_unphysical(self) -> bool:
        return bool(unphysical(self.record.propagator, {}, _CORE_ERROR, _CORE_ERROR))


def lowest_vertex(record: Record) -> complex:
    """F_d(ν₀, ν₀, 0), in which two solutions differ most."""
    return complex(record.vertices.full("d", np.zeros((3, 1), np.int64))[0])


class Search:
    def __init__(self, request: Request, core: int | None = None) -> None:
        self._model = model = request.model
        core = core or core_reaching(2 * abs(model.U), model.beta, _SMALLEST_CORE, _LARGEST_CORE)
        self._request = on_core(request, core)

    def coupling(self) -> float:
        """|U| times the static bubble of the Hartree approximation; 1 at Stoner's instability."""
        n, weights = matsubara_quadrature()
        bubble = 2 / self._model.beta * weights @ np.abs(self._hartree(self._model).green(n)) ** 2
        return float(abs(self._model.U) * bubble)

    def from_nothing(self) -> Branch | None:
        cycle = self._cycle(self._model)
        found = cycle.fixed_point(cycle.zero, RESIDUAL, COLD_CYCLES)
        return None if found is None else Branch(cycle, found)

    def from_other_fillings(self) -> list[Branch]:
        """At the same U: from half filling, and from a nearly empty or full orbital."""
        side = 1 if self._hartree(self._model).density > 1 else -1
        densities = 1 + side * _NEARLY_HALF, 1 + side * (1 - _NEARLY_EMPTY)
        ends = [self._follow(self._path_from(density)) for density in densities]
        return [Branch(end.cycle, end.solution) for end in ends if end and end.share == 1]

    def from_stronger_coupling(self) -> list[Branch]:
        """Around a meeting point that lies just ahead."""
        model = self._model

        def path(share: float) -> CycleMap:
            return self._cycle(varied(model, U=model.U * _DETOUR ** (1 - share)))

        ahead = replace(self._request, system=type(self._request.system)(path(0).model))
        starts = distinct(Search(ahead, self._request.settings.core).from_other_fillings())
        ends = [follow(path, start.vector) for start in starts]
        return [Branch(end.cycle, end.solution) for end in ends if end and end.share == 1]

    def from_weak_coupling(self) -> tuple[Branch | None, bool]:
        """As far as it goes, and whether that is the whole way."""
        system, weak = self._request.system, _WEAK_SHARE * min(1, 1 / self.coupling())
        end = self._follow(lambda share: system.weakened(1 - (1 - weak) * (1 - share)).model)
        return end and Branch(end.cycle, end.solution), end is not None and end.share == 1

    def _cycle(self, model: Model) -> CycleMap:
        """A path that touches particle-hole symmetry by chance must keep its complex vertices."""
        own = self._request.system
        if type(own)(model).is_particle_hole_symmetric and not own.is_particle_hole_symmetric:
            model = varied(model, U=model.U * (1 + _NEARLY_HALF))
        request = replace(self._request, system=type(self._request.system)(model))
        return CycleMap(request, Irreducible("parquet"), Workers())

    def _follow(self, path: Callable[[float], Model]) -> Reached | None:
        return follow(lambda share: self._cycle(path(share)))

    def _path_from(self, density: float) -> Callable[[float], Model]:
        model, name, first, last = self._model, "density", density, self._model.density
        if last is None:
            name, last = "level", given_level(model)
            first = self._hartree(varied(model, level=None, density=density)).level
        assert last is not None
        return lambda share: varied(model, **{name: last + (first - last) * (1 - share)})

    def _hartree(self, model: Model) -> Propagator:
        system = type(self._request.system)(model)
        return system.propagator(SelfEnergy(self._request.settings.box, is_complex=True))


def distinct(branches: list[Branch]) -> list[Branch]:
    kept: list[Branch] = []
    for branch in branches:
        allowed = _SAME * np.abs(branch.vector).max()
        if all(np.abs(branch.vector - other.vector).max() > allowed for other in kept):
            kept.append(branch)
    return kept
