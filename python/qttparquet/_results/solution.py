"""What `solve` returns."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from qttparquet._domain.box import MAX_R, MIN_R
from qttparquet._engines import ENGINES, train_of
from qttparquet._models.model import Model, orbitals_of, users_level
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.observables import quasiparticle_weight
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.theory import Theory
from qttparquet._results import storage
from qttparquet._results.physicality import AtMomenta, unphysical
from qttparquet._results.real_axis.axis import RealAxis
from qttparquet._results.record import Cycle, Record, Susceptibilities
from qttparquet._results.result import (
    NO_CHI,
    SAVED_FREQUENCIES,
    Result,
    first_values,
    trusted_frequencies,
)
from qttparquet._support import checks
from qttparquet._support.types import Entries
from qttparquet.qtt import QTT

_TIGHTEST, _TOL_OF_BONDS = ENGINES["cross"].tightest_tol, 1e-3
"""The second keeps a picture of the bonds from taking longer than the solution did."""


class Solution(Result):
    """The self-energy, susceptibilities and vertices of a model. `solve` and `load` make it.

    Its functions take signed Matsubara indices, for ν = (2n+1)π/β, ν' = (2n2+1)π/β and ω = 2mπ/β.
    These are integers, or arrays that broadcast as in NumPy. On cones, `tol` holds at all of them.
    The other engines have those from -2^(R-1) to 2^(R-1) - 1, and there `tol` holds only in the
    `window`. After a dual method the vertices are those of the dual fermions, whose Λ is the full
    vertex of the reference.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), tol=1e-2, engine="dense")
        >>> solution.F["m"](0, [-1, 1], 0).round(1)
        array([-1.1, -1.3])
        >>> print(f"{solution.double_occupancy:.2f}")
        0.19
    """

    def __init__(
        self,
        record: Record,
        chi_in_box: Susceptibilities,
        pauli_error: float | None,
        _warnings: tuple[str, ...] | None = None,
    ) -> None:
        super().__init__(record.propagator_of_result, record.vertices, chi_in_box)
        self._record = record
        self._settings = record.request.settings
        self._history = record.history
        self._pauli_error = pauli_error
        self._warnings = _warnings

    @property
    def model(self) -> Model:
        """The model that was solved."""
        return self._record.request.model

    @property
    def approximation(self) -> str:
        """The theory in words, such as "parquet approximation", "ladder DΓA" or "dual parquet"."""
        return self._theory.title

    @property
    def bath_sites(self) -> int | None:
        """The number of bath levels of its reference, if that was diagonalised; else None."""
        reference = self._record.request.reference
        return reference.bath_sites if reference else None

    @property
    def misfit(self) -> float | None:
        """The largest error of that bath's Δ, if it was fitted; else None.

        On a lattice it is divided by the largest Δ, and for an impurity multiplied with G.
        """
        reference = self._record.request.reference
        return reference.misfit if reference else None

    @cached_property
    def _theory(self) -> Theory:
        return self._record.request.theory

    @property
    def tol(self) -> float:
        """The accuracy that was asked for."""
        return self._settings.tol

    @property
    def R(self) -> int:
        """The box holds 2^R frequencies on each axis. Cones have none, and give that of trains."""
        return self._settings.R

    @property
    def window(self) -> int:
        """`tol` holds for the indices -window ≤ n, n2, m < window; on cones, also beyond."""
        return self._settings.box.window

    @property
    def engine(self) -> str:
        """The engine that made it, also if the solver chose that."""
        return self._settings.engine

    @property
    def converged(self) -> bool:
        """False for the state in a `ConvergenceError`, and for that of an unfinished run."""
        return self._record.converged

    @property
    def iterations(self) -> int:
        """The number of cycles, with those before a checkpoint."""
        return len(self._history)

    @property
    def error_estimate(self) -> float:
        """The distance from the solution on all frequencies, in the units of `tol`.

        It includes the errors of a fitted bath and of DMFT's cycles, or of a measured vertex; and
        any `size_error`.
        """
        own = math.hypot(self._history[-1].error_estimate, self.size_error or 0)
        return own + self._record.request.error_of_reference

    @property
    def size_error(self) -> float | None:
        """The distance from the infinite lattice, if `infinite` asked for that; else None."""
        return self._record.request.size_error

    @property
    def history(self) -> tuple[Cycle, ...]:
        """A `Cycle` for each cycle."""
        return self._history

    @property
    def level(self) -> float:
        """The level of the model, or the one that was found for its density."""
        return users_level(self.model, self._propagator.level)

    @property
    def quasiparticle_weight(self) -> float:
        """Z = 1 / (1 - Im Σ(iν₀)/ν₀), which is that of a Fermi liquid at low temperature."""
        return quasiparticle_weight(self._propagator)

    @property
    def pauli_error(self) -> float:
        """(1/2β) Σ_m (χ_d + χ_m) - n(2 - n)/4, which the Pauli principle makes zero.

        Raises:
            ValueError: For a checkpoint, which has no χ.
        """
        if self._pauli_error is None:
            raise ValueError(NO_CHI)
        return self._pauli_error

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `solve` warned of: a doubtful Λ, or a result that is not unique or unphysical.

        A solution is unphysical if, beyond its error, Im Σ > 0 at ν > 0 or a static χ < 0, on a
        lattice at any momentum; or if the density n lies outside 0 .. 2, or the double occupancy
        outside max(0, n - 1) .. n/2. These texts are saved, and `info` and `sweep` show them.
        """
        if self._warnings is None:
            messages = [*self._record.request.doubts]
            if self.converged:
                messages += self._faults + self._doubts()
            self._warnings = tuple(messages)
        return self._warnings

    @cached_property
    def _faults(self) -> list[str]:
        chi, double = self.chi if self._chi_in_box else {}, self._summed_double_occupancy()
        at_momenta = self._at_momenta() if chi else None
        return unphysical(self._propagator, chi, self.tol, self.error_estimate, double, at_momenta)

    def _at_momenta(self) -> AtMomenta | None:
        return None

    def _doubts(self) -> list[str]:
        """Where it means less than it seems to."""
        request, error = self._record.request, self.error_estimate
        if request.reference and request.bath_error and error > self.tol:
            return [bath_doubt(request.reference, error, self.tol)]
        if request.error_of_reference and error > self.tol:
            return [
                f"the noise and the box of the measured vertex leave an error of about "
                f"{error:.0e}, which exceeds tol = {self.tol:g}"
            ]
        return []

    @property
    def bond_dims(self) -> dict[str, list[int]]:
        """The bond dimensions of Φ in each channel; empty on a dense grid.

        Cones have none. For them it makes each `train`, to `tol` or to 1e-3 if that is larger,
        which takes some seconds.
        """
        return {r: [*dims] for r, dims in self._bond_dims.items() if dims}

    @cached_property
    def _bond_dims(self) -> dict[str, Sequence[int]]:
        if self._settings.box.has_edge:
            return {r: phi.bond_dims for r, phi in self._vertices.reducible.items()}
        tol = max(self.tol, _TOL_OF_BONDS)
        return {r: self.train("Phi", r, tol=tol).bond_dims for r in CHANNELS}

    def train(
        self,
        name: str,
        channel: str,
        R: int | None = None,
        tol: float | None = None,
        orbitals: Sequence[int] = (),
    ) -> QTT:
        """A vertex as a quantics tensor train of (n, n2, m), each counted from -2^(R-1).

        On a lattice it is the average over the momenta.

        Args:
            name: "F", "Gamma", "Phi" or "Lambda".
            channel: "d", "m", "s" or "t".
            R: The bits of each index, from 3 on; by default `R`. A solution on cones allows up to
                40, and any other no more than its own.
            tol: The largest error of the train over the largest value of this vertex, from 1e-12
                on; by default `tol`. It adds to the error of the solution.
            orbitals: The legs (a, b, c, d) of one entry, if the vertex has those axes.

        Returns:
            The fused train, with the error that a check at 20 000 points leads one to expect.

        Raises:
            ValueError: If a name is unknown or a number out of range.

        Warns:
            ToleranceWarning: If `tol` was not met.

        Example:
            >>> import qttparquet as qp
            >>> solution = qp.solve(qp.HubbardAtom(U=1, beta=1), tol=1e-3)
            >>> F = solution.train("F", "m", R=20, tol=1e-2)
            >>> print(f"{F(2**19, 2**19 - 1, 2**19):.1f} {solution.F['m'](0, -1, 0):.1f}")
            -1.1 -1.1
        """
        vertices = {"F": self._full, "Gamma": self._gamma, "Phi": self._phi, "Lambda": self._lambda}
        vertex = vertices[checks.choice("vertex", name, vertices)]
        checks.choice("channel", channel, CHANNELS)
        most = self.R if self._settings.box.has_edge else MAX_R
        R = self.R if R is None else checks.integer("R", R, MIN_R, most)
        tol = checks.number("tol", max(self.tol, _TIGHTEST) if tol is None else tol, _TIGHTEST, 1)
        count = orbitals_of(self.model)
        if len(orbitals) != (4 if count else 0):
            raise ValueError(f"orbitals must name {'four' if count else 'none'}, got {orbitals!r}")
        entry = [checks.integer("each orbital", a, 0, (count or 1) - 1) for a in orbitals]
        return train_of(lambda points: vertex(channel, *points).T[*entry[::-1]], R, tol)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an HDF5 file for `load`. An earlier file is replaced only by a whole new one.

        Unlike a pickle, it opens in every later release.

        Args:
            path: The name of the file.

        Raises:
            OSError: If it cannot be written.

        Example:
            >>> import qttparquet as qp
            >>> qp.solve(qp.HubbardAtom(U=1, beta=1), 1e-2, engine="dense").save("atom.h5")
        """
        results: Entries = {}
        if self._is_finished():
            results = self._saved_results() | {"warnings": "\n".join(self.warnings)}
        storage.write(Path(path), storage.Stored(self._record, self._chi_in_box, results))

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else "NOT converged"
        return (
            f"<Solution of {self.model!r}: {outcome} after {self.iterations} cycles, "
            f"engine {self._settings.engine!r}, R = {self.R}, "
            f"error estimate {self.error_estimate:.1e}, density {self.density:.6g}>"
        )

    def _numbers(self) -> dict[str, float]:
        """Those of a summary, by their names."""
        names = ["level", "density", "double_occupancy", "quasiparticle_weight", "error_estimate"]
        names += ["pauli_error"] * self._is_finished()
        return {name: float(getattr(self, name)) for name in names}

    def _saved_results(self) -> Entries:
        """For readers of its file that do not have this package."""
        count = min(SAVED_FREQUENCIES, self._settings.box.half)
        return {**self._numbers(), **first_values(self, count)}

    def _new_real_axis(self) -> RealAxis:
        return RealAxis(self._propagator, self._sigma, self._chi, *self._error_and_reach())

    def _error_and_reach(self) -> tuple[float, int]:
        """Of Σ and χ. The error of a reference is nearly all in its vertex."""
        return min(self._history[-1].error_estimate, 1), trusted_frequencies(self)

    def _domain(self) -> tuple[int, str]:
        return self._settings.box.half, self._settings.box.name

    def _half_of_kernel(self) -> int:
        return self._settings.box.intact

    def _trusted(self) -> int:
        return self._settings.box.trusted


def bath_doubt(impurity: Reference, error: float, tol: float) -> str:
    return (
        f"with bath_sites = {impurity.bath_sites}, the bath and the cycles of DMFT leave an error "
        f"of about {error:.0e}, which exceeds tol = {tol:g}; unless it is named, the bath follows "
        "from tol as far as it can be diagonalised"
    )


def record_of(solution: Solution) -> Record:
    return solution._record  # noqa: SLF001


def revised(solution: Solution, record: Record) -> Solution:
    """The same state, with another request or outcome."""
    return type(solution)(record, solution._chi_in_box, solution._pauli_error)  # noqa: SLF001


def faults_of(solution: Solution) -> list[str]:
    """A sentence, if no Hamiltonian could have it."""
    return solution._faults  # noqa: SLF001


def derived_numbers(solution: Solution) -> dict[str, float]:
    return solution._numbers()  # noqa: SLF001


class ConvergenceError(RuntimeError):
    """The iteration diverged, stalled or ran out of cycles; or its solution is unphysical.

    Args:
        message: Which of these it was, and the error that was reached.
        solution: The last finite state, as a `Solution`, or from `dmft` as a `Diagonalized`. It is
            kept under this name.

    Example:
        >>> import qttparquet as qp
        >>> try:
        ...     qp.solve(qp.HubbardAtom(U=1, beta=1), R=4, engine="dense", max_iterations=2)
        ... except qp.ConvergenceError as error:
        ...     print(error.solution.converged, error.solution.iterations)
        False 2
    """

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[type["ConvergenceError"], tuple[str, Any]]:
        # So that it can cross from a worker process to its parent.
        return type(self), (str(self), self.solution)
