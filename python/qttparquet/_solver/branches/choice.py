"""Which solution a run is to find, and what the user is told of the others."""

from dataclasses import dataclass

import numpy as np

from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._solver.branches import search
from qttparquet._solver.branches.continuation import Continuation, Reached
from qttparquet._solver.branches.search import Branch, distinct, lowest_vertex

_WEAK = 0.45
"""At this `coupling`, none of 47 doped models had an eigenvalue that reached `_SUSPECT`."""
_SUSPECT = 0.65
"""Real part of an eigenvalue. It was above 0.7 wherever a cold start found the worse solution."""
_NEAR = 0.26
"""A smaller separation is near a meeting of two solutions; Im Σ is then off by about a tenth."""
_USUAL_SEPARATION = 0.35
"""That of the models on which the error estimate was calibrated. A smaller one magnifies errors."""
_MOST_SENSITIVITY = 10
"""Nearer to a meeting, coarse cones do not tell the true separation."""


@dataclass(frozen=True)
class Choice:
    chosen: Branch
    others: list[Branch]

    @property
    def sensitivity(self) -> float:
        return min(max(1, _USUAL_SEPARATION / self.chosen.separation), _MOST_SENSITIVITY)

    @property
    def is_unstable(self) -> bool:
        """Whether linear mixing would leave it, at any weight."""
        return bool(self.chosen.eigenvalues.real.max() > 1)

    def is_kept_by(self, record: Record) -> bool:
        """Whether a run is nearer to the chosen solution than to any other."""
        here = lowest_vertex(record)
        nearest = min(
            [self.chosen, *self.others], key=lambda x: abs(lowest_vertex(x.run.record()) - here)
        )
        return nearest is self.chosen

    @property
    def doubts(self) -> tuple[str, ...]:
        others = [other for other in self.others if not other.is_unphysical]
        if others:
            found = " and ".join(map(_describe, [self.chosen, *others]))
            evidence = f"coarse cones have solutions with Σ(iν₀) = {found}"
        elif (near := self.chosen.separation) < _NEAR:
            evidence = f"an eigenvalue of the iteration is within {near:.2f} of 1, where two meet"
        else:
            return ()
        return (
            "the solution is not unique, and the parquet approximation is doubtful here: "
            f"{evidence}. Without start=, that with the smallest |F_d(0, 0, 0)| is taken",
        )


def needs_choice(request: Request) -> bool:
    system, is_approximate = request.system, request.irreducible == "parquet"
    may_have_several = is_approximate and system.may_have_several_solutions
    return may_have_several and request.has_coarse_twin and system.coupling() > _WEAK


def choose(paths: Continuation) -> Choice | Reached | None:
    """If no solution can be followed to the model's U, the last one on the way there, if any."""
    branches = search.from_nothing(paths)
    if any(not x.is_unphysical and x.eigenvalues.real.max() < _SUSPECT for x in branches):
        return Choice(branches[0], [])
    branches = distinct([*branches, *search.from_other_fillings(paths, paths.request.system)])
    if all(branch.is_unphysical for branch in branches):
        reached = paths.from_weak_coupling()
        if reached is None or reached.share < 1:
            return reached
        branches = distinct([*branches, Branch(reached.run)])
    if len(branches) == 1 and branches[0].separation < _NEAR:
        branches = distinct([*branches, *search.from_stronger_coupling(paths)])
    chosen, *others = sorted(branches, key=lambda x: (x.is_unphysical, _size(x)))
    return Choice(chosen, others)


def _size(branch: Branch) -> float:
    """The approximation leaves out diagrams of fourth order in F, so the smaller errs less."""
    return abs(lowest_vertex(branch.run.record()))


def _describe(branch: Branch) -> str:
    return f"{branch.run.record().propagator.sigma(np.zeros(1, np.int64))[0]:.3f}"
