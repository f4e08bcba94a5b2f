"""A step of Newton's method, from cycles alone.

At strong coupling the Jacobian of a cycle has dozens of eigenvalues beyond 1, and a history of
distant states tells little of it. Here GMRES learns it afresh at one state, by finite differences.
"""

from collections.abc import Callable, Sequence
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
    cycle: Callable[[State], tuple[State, Values]]
    """What the equations make of a state, and the residual at the probes."""
    distance: Callable[[Values], float]
    depth: int

    def step(self, old: Observed[State], new: Observed[State]) -> Terms[State] | None:
        """The next state; None if no step lowers the residual."""
        residual = new.probed - old.probed
        if not (size := np.linalg.norm(residual)):
            return [(1, old.state)]
        direction, length = self._direction(old.state, new.state, residual)
        for halving in range(_HALVINGS):
            share = 0.5**halving / max(1, length)
            terms = [*((share * weight, x) for weight, x in direction), (1, old.state)]
            if np.linalg.norm(self.cycle(self.combine(terms))[1]) < size:
                return terms
        return None

    def _direction(self, old: State, new: State, residual: Values) -> tuple[Terms[State], float]:
        """Arnoldi's process for 1 - Jacobian, with the inner product of the probes."""
        size = float(np.linalg.norm(residual))
        states, probed = [self.combine([(1 / size, new), (-1 / size, old)])], [residual / size]
        hessenberg, wanted = (
            np.zeros((self.depth + 1, self.depth)),
            size * np.eye(self.depth + 1)[0],
        )
        for j in range(self.depth):
            nudge = _NUDGE / (self.distance(probed[j]) or 1)
            moved, found = self.cycle(self.combine([(nudge, states[j]), (1, old)]))
            image, column = (residual - found) / nudge, hessenberg[:, j]
            for i, earlier in enumerate(probed):
                column[i] = np.vdot(earlier, image).real
                image = image - column[i] * earlier
            column[j + 1] = norm = float(np.linalg.norm(image))
            shares: Reals = np.linalg.lstsq(hessenberg[:, : j + 1], wanted, rcond=None)[0]
            if (
                np.linalg.norm(hessenberg[:, : j + 1] @ shares - wanted) <= _FORCING * size
                or not norm
            ):
                break
            terms = [
                (1, states[j]),
                *zip(-column, states, strict=False),
                (-1 / nudge, moved),
                (1 / nudge, new),
            ]
            states.append(self.combine([(weight / norm, x) for weight, x in terms]))
            probed.append(image / norm)
        length = self.distance(shares @ np.array(probed[: len(shares)]))
        return [*zip(shares.tolist(), states, strict=False)], length
