"""The Jacobian of a cycle from cycles alone: a step of Newton's method, and its eigenvalues.

At strong coupling the Jacobian of a cycle has dozens of eigenvalues beyond 1, and a history of
distant states tells little of it. Here Arnoldi's process learns it afresh at one state, by finite
differences. Its vectors are states, and its inner product is that of their probes, so SciPy's GMRES
and ARPACK cannot stand in: they would ask for the image of a vector of probes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias

import numpy as np

from qttparquet._convergence.mixing import Observed, State
from qttparquet._support.types import Reals, Values

Terms: TypeAlias = Sequence[tuple[float, State]]

_FORCING = 0.07
"""The share of the residual that GMRES may leave."""
_NUDGE = 1e-5
"""The length of a finite difference, in the units of `tol`."""
_HALVINGS = 5
"""A step that must be shorter meets a singular Jacobian, as where a branch of solutions ends."""


@dataclass(frozen=True)
class Newton(Generic[State]):
    combine: Callable[[Terms[State]], State]
    observed: Callable[[State], Observed[State]]
    mapped: Callable[[State], State]
    """What the equations make of a state."""
    distance: Callable[[Values], float]
    depth: int

    def step(self, old: Observed[State], new: Observed[State]) -> Terms[State] | None:
        """The next state; None if no step lowers the residual."""
        residual = new.probed - old.probed
        if not (size := np.linalg.norm(residual)):
            return [(1, old.state)]
        direction, length = self._direction(old, new)
        for halving in range(_HALVINGS):
            share = 0.5**halving / max(1, length)
            terms = [*((share * weight, x) for weight, x in direction), (1, old.state)]
            trial = self.observed(self.combine(terms))
            if np.linalg.norm(self.observed(self.mapped(trial.state)).probed - trial.probed) < size:
                return terms
        return None

    def eigenvalues(self, old: Observed[State], new: Observed[State]) -> Values:
        """The outer eigenvalues of the Jacobian, which stand apart and so show early."""
        *_, (_, _, hessenberg) = self._arnoldi(old, new)
        return np.asarray(1 - np.linalg.eigvals(hessenberg[:-1]))

    def _direction(self, old: Observed[State], new: Observed[State]) -> tuple[Terms[State], float]:
        """GMRES for the step, and its length in the units of `tol`."""
        size = float(np.linalg.norm(new.probed - old.probed))
        for states, probed, hessenberg in self._arnoldi(old, new):
            wanted = size * np.eye(len(hessenberg))[0]
            shares: Reals = np.linalg.lstsq(hessenberg, wanted, rcond=None)[0]
            terms = [*zip(shares.tolist(), states, strict=True)]
            length = self.distance(shares @ np.array(probed))
            if np.linalg.norm(hessenberg @ shares - wanted) <= _FORCING * size:
                break
        return terms, length

    def _arnoldi(
        self, old: Observed[State], new: Observed[State]
    ) -> Iterator[tuple[list[State], list[Values], Reals]]:
        """For 1 - Jacobian, from the residual: the basis so far, its probes, and the matrix."""
        residual, hessenberg = new.probed - old.probed, np.zeros((self.depth + 1, self.depth))
        size = float(np.linalg.norm(residual))
        states = [self.combine([(1 / size, new.state), (-1 / size, old.state)])]
        probed = [residual / size]
        for j in range(self.depth):
            nudge = _NUDGE / (self.distance(probed[j]) or 1)
            moved = self.observed(self.mapped(self.combine([(nudge, states[j]), (1, old.state)])))
            image, column = probed[j] - (moved.probed - new.probed) / nudge, hessenberg[:, j]
            for i, earlier in enumerate(probed):
                column[i] = np.vdot(earlier, image).real
                image = image - column[i] * earlier
            column[j + 1] = norm = float(np.linalg.norm(image))
            yield states, probed, hessenberg[: j + 2, : j + 1]
            if not norm:
                return
            terms = [(1, states[j]), *zip(-column, states, strict=False)]
            terms += [(-1 / nudge, moved.state), (1 / nudge, new.state)]
            states = [*states, self.combine([(weight / norm, x) for weight, x in terms])]
            probed = [*probed, image / norm]
