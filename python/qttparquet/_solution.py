"""What `solve` returns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qttparquet import _observables, _storage
from qttparquet._accessors import Correlators
from qttparquet._engines.base import Tensor
from qttparquet._matsubara import bosonic, fermionic
from qttparquet._models import Model
from qttparquet._physicality import unphysical
from qttparquet._record import Cycle, Record
from qttparquet._types import Integers, Values

_SAVED_FREQUENCIES = 256
_NO_CHI = "this is a checkpoint, and χ is computed only at the end of a run"


class Solution(Correlators):
    """The self-energy, susceptibilities and vertices of a model, on the indices of a box."""

    def __init__(
        self,
        record: Record,
        chi_in_box: Mapping[str, Tensor],
        pauli_error: float | None,
        _warnings: tuple[str, ...] | None = None,
    ) -> None:
        self._record = record
        self._settings = record.problem.settings
        self._propagator = record.propagator
        self._vertices = record.vertices
        self._history = record.history
        self._chi_in_box = chi_in_box
        self._pauli_error = pauli_error
        self._warnings = _warnings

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
        if self._pauli_error is None:
            raise ValueError(_NO_CHI)
        return self._pauli_error

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `solve` warned of: a doubtful Λ, or a result that cannot be physical."""
        if self._warnings is None:
            messages = [*self._record.problem.doubts]
            if self.converged:
                chi = self.chi if self._chi_in_box else {}
                messages += unphysical(self._propagator, chi, self.tol, self.error_estimate)
            self._warnings = tuple(messages)
        return self._warnings

    @property
    def bond_dims(self) -> dict[str, list[int]]:
        """Of Φ in each channel; empty on a dense grid."""
        return {
            r: list(phi.bond_dims) for r, phi in self._vertices.reducible.items() if phi.bond_dims
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 file for `load`. An earlier file is replaced only by a whole new one."""
        results: dict[str, Any] = {}
        if self._chi_in_box:
            results = self._numbers() | self._first_values(
                min(_SAVED_FREQUENCIES, self._settings.box.half)
            )
            results["warnings"] = "\n".join(self.warnings)
        _storage.write(Path(path), _storage.Stored(self._record, self._chi_in_box, results))

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else "NOT converged"
        return (
            f"<Solution of {self.model!r}: {outcome} after {self.iterations} cycles, "
            f"engine {self._settings.engine!r}, R = {self.R}, "
            f"error estimate {self.error_estimate:.1e}, density {self.density:.6g}>"
        )

    def _numbers(self) -> dict[str, float]:
        names = ["level", "density", "double_occupancy", "quasiparticle_weight", "error_estimate"]
        return {
            name: float(getattr(self, name))
            for name in names + ["pauli_error"] * bool(self._chi_in_box)
        }

    def _first_values(self, count: int) -> dict[str, Values]:
        n, beta = np.arange(count), self.model.beta
        return {
            "n": n,
            "nu": fermionic(n, beta),
            "sigma": self.sigma(n),
            "green": self.green(n),
            "omega": bosonic(n, beta),
            **{f"chi_{r}": chi(n) for r, chi in self.chi.items()},
        }

    def _domain(self) -> tuple[int, str]:
        return self._settings.box.half, f"the box of R = {self.R}"

    def _sigma(self, n: Integers) -> Values:
        return self._propagator.sigma(n)

    def _green(self, n: Integers) -> Values:
        return self._propagator.green(n)

    def _chi(self, channel: str, m: Integers) -> Values:
        if not self._chi_in_box:
            raise ValueError(_NO_CHI)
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


def load(path: str | os.PathLike[str]) -> Solution:
    """A solution that `Solution.save` wrote, or the last state in a checkpoint.

    Raises:
        ValueError: If the file is truncated, damaged, of another program or of a newer format.
    """
    stored = _storage.read(Path(path))
    results = stored.results
    warnings = tuple(results["warnings"].splitlines()) if "warnings" in results else None
    return Solution(stored.record, stored.chi_in_box, results.get("pauli_error"), warnings)


class ConvergenceError(RuntimeError):
    """The iteration diverged, stalled or ran out of cycles. `solution` is its last finite state."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[type["ConvergenceError"], tuple[str, Solution]]:
        # So that it can cross from a worker process to its parent.
        return type(self), (str(self), self.solution)
