"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from qttparquet import _observables
from qttparquet._accessors import Correlators
from qttparquet._control import Pace
from qttparquet._dyson import Propagator
from qttparquet._engines.base import Tensor
from qttparquet._models import Model
from qttparquet._settings import Settings
from qttparquet._types import Integers, Values
from qttparquet._vertices import Vertices


@dataclass(frozen=True)
class Cycle:
    """The record of one cycle. Its errors are in the units of `tol`."""

    iteration: int
    """Counted from 1."""
    residual: float
    """The largest change that the equations made to a vertex or to Σ in the window."""
    error_estimate: float
    """Of the state after this cycle, with the box error."""
    threshold: float
    """Of the truncation of Φ; zero on a dense grid."""
    ranks: Mapping[str, int]
    """The largest bond dimension of Φ in each channel; empty on a dense grid."""
    seconds: float = field(compare=False)
    """Wall time since the run began."""


@dataclass(frozen=True)
class Record:
    """All that a run knows after a cycle."""

    settings: Settings
    irreducible: str
    """Its kind: "parquet", "exact" or "given"."""
    propagator: Propagator
    vertices: Vertices
    history: tuple[Cycle, ...]
    pace: Pace
    converged: bool


class Solution(Correlators):
    """The self-energy, susceptibilities and vertices of a model, on the indices of a box."""

    def __init__(
        self, record: Record, chi_in_box: Mapping[str, Tensor], pauli_error: float
    ) -> None:
        self._record = record
        self._settings = record.settings
        self._propagator = record.propagator
        self._vertices = record.vertices
        self._history = record.history
        self._chi_in_box = chi_in_box
        self._pauli_error = pauli_error

    @property
    def model(self) -> Model:
        return self._propagator.model

    @property
    def tol(self) -> float:
        return self._settings.tol

    @property
    def R(self) -> int:
        """The box holds the indices -2^(R-1) ≤ n < 2^(R-1); `tol` holds for |n| < 2^(R-3)."""
        return self._settings.R

    @property
    def converged(self) -> bool:
        return self._record.converged

    @property
    def iterations(self) -> int:
        return len(self._history)

    @property
    def error_estimate(self) -> float:
        """The distance from the infinite-box solution in the window, in the units of `tol`."""
        return self._history[-1].error_estimate

    @property
    def history(self) -> tuple[Cycle, ...]:
        return self._history

    @property
    def density(self) -> float:
        """The number of electrons on the orbital, of both spins."""
        return self._propagator.density

    @property
    def level(self) -> float:
        """That of the model, or the one that was found for its density."""
        return self._propagator.level

    @property
    def double_occupancy(self) -> float:
        """⟨n↑ n↓⟩"""
        return _observables.double_occupancy(self._propagator)

    @property
    def quasiparticle_weight(self) -> float:
        """Z = 1 / (1 - Im Σ(iν₀)/ν₀), which is that of a Fermi liquid at low temperature."""
        return _observables.quasiparticle_weight(self._propagator)

    @property
    def pauli_error(self) -> float:
        """(1/2β) Σ_m (χ_d + χ_m) - n(2 - n)/4, which the Pauli principle makes zero."""
        return self._pauli_error

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else "NOT converged"
        return (
            f"<Solution of {self.model!r}: {outcome} after {self.iterations} cycles, "
            f"engine {self._settings.engine!r}, R = {self.R}, "
            f"error estimate {self.error_estimate:.1e}>"
        )

    def _domain(self) -> tuple[int, str]:
        return self._settings.box.half, f"the box of R = {self.R}"

    def _sigma(self, n: Integers) -> Values:
        return self._propagator.sigma(n)

    def _green(self, n: Integers) -> Values:
        return self._propagator.green(n)

    def _chi(self, channel: str, m: Integers) -> Values:
        return np.asarray(
            (self._chi_in_box[channel](m[np.newaxis]) + self._propagator.bubble_beyond_box(m)).real
        )

    def _full(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.full(channel, np.array([n, n2, m]))

    def _gamma(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.gamma(channel, np.array([n, n2, m]))

    def _phi(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.reducible[channel](np.array([n, n2, m]))

    def _lambda(self, channel: str, n: Integers, n2: Integers, m: Integers) -> Values:
        return self._vertices.irreducible[channel](np.array([n, n2, m]))


class ConvergenceError(RuntimeError):
    """The iteration diverged, stalled or ran out of cycles. `solution` is its last finite state."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[type["ConvergenceError"], tuple[str, Solution]]:
        # So that it can cross from a worker process to its parent.
        return type(self), (str(self), self.solution)
