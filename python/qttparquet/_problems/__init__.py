"""The kinds of problem. Each brings its own equations to the one loop of the solver."""

from typing import TypeAlias

from qttparquet._models.model import Model
from qttparquet._problems.base import Problem
from qttparquet._problems.impurity.problem import ImpurityProblem
from qttparquet._problems.lattice.problem import LatticeProblem
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.lattice.without_momenta import SystemWithoutMomenta
from qttparquet._problems.orbitals.problem import OrbitalImpurityProblem, OrbitalLatticeProblem
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution
from qttparquet._results.system import System

PROBLEMS: list[type[Problem]] = [
    OrbitalLatticeProblem,
    OrbitalImpurityProblem,
    LatticeProblem,
    ImpurityProblem,
]
"""The first that takes a model solves it."""

OnLattice: TypeAlias = LatticeSolution | OrbitalLatticeSolution
"""The solutions that have momenta."""


def systems() -> list[type[System]]:
    return [*(problem.system_type for problem in PROBLEMS), SystemWithoutMomenta]


def system_of(model: Model) -> System:
    if SystemWithoutMomenta.takes(model):
        return SystemWithoutMomenta(model)
    return problem_type(model).system_type(model)


def models() -> dict[str, type[Model]]:
    """By the names that run files use, which for each class is that of its last problem."""
    names = {model: name for x in PROBLEMS for name, model in x.system_type.models.items()}
    return {name: model for model, name in names.items()}


def problem_type(model: object) -> type[Problem]:
    for problem in PROBLEMS:
        if problem.takes(model):
            return problem
    names = [kind.__name__ for kind in reversed(models().values())]
    allowed = " or ".join(f"{'an' if name[0] in 'AEIOU' else 'a'} {name}" for name in names)
    raise TypeError(f"model must be {allowed}, got {model!r}")
