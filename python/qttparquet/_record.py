"""What is asked of a run, and all that it knows after a cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from qttparquet._control import Pace
from qttparquet._dyson import Propagator
from qttparquet._models import Model, given_level
from qttparquet._settings import Settings
from qttparquet._types import Values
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
class Problem:
    model: Model
    settings: Settings
    irreducible: str
    """One of "parquet", "exact" and "given"."""
    signature: Values
    """Tells one given Λ from another; empty for the others."""
    doubts: tuple[str, ...] = ()
    """The warnings that were due before the run."""

    def difference(self, other: "Problem") -> str | None:
        """The first field in which this problem is not the other. Mixing and such do not count."""
        ours, theirs = self._fields(), other._fields()
        for name, value in ours.items():
            if value != theirs[name]:
                return f"{name} is {value!r} there, and {theirs[name]!r} here"
        deltas = self.model._delta, other.model._delta
        n = np.union1d(*(delta.telling_indices() for delta in deltas))
        if not _alike(*(delta(n) for delta in deltas)):
            return "bath has other values there"
        return (
            None
            if _alike(self.signature, other.signature)
            else "irreducible has other values there"
        )

    def _fields(self) -> dict[str, object]:
        model, settings = self.model, self.settings
        return {
            "model": type(model).__name__,
            "U": model.U,
            "beta": model.beta,
            "density": model.density,
            "level": given_level(model),
            "irreducible": self.irreducible,
            "engine": settings.engine,
            "boundary": settings.boundary,
            "tol": settings.tol,
            "R": settings.R if settings.box_is_fixed else None,
        }


@dataclass(frozen=True)
class Record:
    problem: Problem
    propagator: Propagator
    vertices: Vertices
    history: tuple[Cycle, ...]
    pace: Pace
    converged: bool


def _alike(first: Values, second: Values) -> bool:
    """To round-off, which differs between machines."""
    if first.shape != second.shape:
        return False
    return bool(np.allclose(first, second, rtol=0, atol=1e-11 * np.abs(first).max(initial=0)))
