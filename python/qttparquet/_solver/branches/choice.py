"""Which solution a run is to find, and what the user is told of the others."""

from dataclasses import dataclass

import numpy as np

from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.branches.search import Branch, Search, distinct, lowest_vertex

_SMALLEST_R = 5
"""A smaller fixed box moves a solution by as much as two solutions differ."""
_COLDEST = 150
"""β|U| beyond which the small core no longer holds the frequencies that matter."""
_WEAK = 0.45
"""At this `coupling`, none of 47 doped models had an eigenvalue that reached `_SUSPECT`."""
_SUSPECT = 0.65
"""Real part of an eigenvalue. It was above 0.7 wherever a cold start found the worse solution."""
_NEAR = 0.26
"""The gap below which a meeting of two solutions is near; Im Σ is then off by about a tenth."""
_USUAL_GAP = 0.35
"""That of the models on which the error estimate was calibrated. A smaller one magnifies errors."""
_MOST_SENSITIVITY = 10
"""Nearer to a meeting, the small core does not tell the gap of the infinite box."""


@dataclass(frozen=True)
class Choice:
    chosen: Branch
    others: list[Branch]

    @property
    def sensitivity(self) -> float:
        return min(max(1, _USUAL_GAP / self.chosen.gap), _MOST_SENSITIVITY)

    @property
    def is_unstable(self) -> bool:
        """Whether linear mixing would leave it, at any weight."""
        return bool(self.chosen.eigenvalues.real.max() > 1)

    def is_kept_by(self, record: Record) -> bool:
        """Whether a run is nearer to the chosen solution than to any other."""
        here = lowest_vertex(record)
        nearest = min(
            [self.chosen, *self.others], key=lambda x: abs(lowest_vertex(x.record) - here)
        )
        return nearest is self.chosen

    @property
    def doubts(self) -> tuple[str, ...]:
        others = [other for other in self.others if not other.is_unphysical]
        if others:
            found = " and ".join(map(_describe, [self.chosen, *others]))
            evidence = f"a small box has solutions with Σ(iν₀) = {found}"
        elif (gap := self.chosen.gap) < _NEAR:
            evidence = f"an eigenvalue of the iteration is within {gap:.2f} of 1, where two meet"
        else:
            return ()
        return (
            "the solution is not unique, and the parquet approximation is doubtful here: "
            f"{evidence}. Without start=, that with the smallest |F_d(0, 0, 0)| is taken",
        )


def may_be_explored(request: Request) -> bool:
    model, settings = request.model, request.settings
    if not request.system.is_one_orbital:
        return False
    is_large = not settings.box_is_fixed or settings.R >= _SMALLEST_R
    return (
        request.irreducible == "parquet" and is_large and 0 < model.beta * abs(model.U) <= _COLDEST
    )


def needs_choice(request: Request) -> bool:
    """With particle-hole symmetry, no second solution is known."""
    if not may_be_explored(request) or request.system.is_particle_hole_symmetric:
        return False
    return Search(request).coupling() > _WEAK


def choose(request: Request) -> Choice | Branch | None:
    """If no solution can be followed to the model's U, the last one on the way there, if any."""
    search = Search(request)
    cold = search.from_nothing()
    if cold and not cold.is_unphysical and cold.eigenvalues.real.max() < _SUSPECT:
        return Choice(cold, [])
    branches = distinct([*filter(None, [cold]), *search.from_other_fillings()])
    if all(branch.is_unphysical for branch in branches):
        last, has_arrived = search.from_weak_coupling()
        if last is None or not has_arrived:
            return last
        branches = distinct([*branches, last])
    if len(branches) == 1 and branches[0].gap < _NEAR:
        branches = distinct([*branches, *search.from_stronger_coupling()])
    chosen, *others = sorted(branches, key=lambda x: (x.is_unphysical, _size(x)))
    return Choice(chosen, others)


def _size(branch: Branch) -> float:
    """The approximation leaves out diagrams of fourth order in F, so the smaller errs less."""
    return abs(lowest_vertex(branch.record))


def _describe(branch: Branch) -> str:
    return f"{branch.record.propagator.sigma(np.zeros(1, np.int64))[0]:.3f}"
