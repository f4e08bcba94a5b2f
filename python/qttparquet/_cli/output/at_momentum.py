"""One momentum of a lattice, for whatever takes functions of frequency alone."""

import numpy as np

from qttparquet._problems import OnLattice
from qttparquet._problems.lattice.electrons.solution import Momentum
from qttparquet._results.result import Result, propagator_of, vertices_of
from qttparquet._support.types import Integers, Values


class AtMomentum(Result):
    def __init__(self, solution: OnLattice, momentum: Momentum) -> None:
        super().__init__(propagator_of(solution), vertices_of(solution), {})
        self._solution, self._momentum = solution, momentum
        solution.green(0, momentum)  # refuses a bad one

    @property
    def window(self) -> int:
        return self._solution.window

    def __repr__(self) -> str:
        return f"{self._solution!r} at the momentum {self._momentum}"

    def _domain(self) -> tuple[int, str]:
        return self._vertices.box.half, "the long axis"

    def _sigma(self, n: Integers) -> Values:
        return np.asarray(self._solution.sigma(n, self._momentum))

    def _green(self, n: Integers) -> Values:
        return np.asarray(self._solution.green(n, self._momentum))

    def _chi(self, channel: str, m: Integers) -> Values:
        return np.asarray(self._solution.chi[channel](m, self._momentum))

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(self._solution.F[channel](n, n2, m, self._momentum))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(self._solution.Phi[channel](n, n2, m, self._momentum))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(self._solution.Gamma[channel](n, n2, m, self._momentum))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return np.asarray(self._solution.Lambda[channel](n, n2, m, self._momentum))
