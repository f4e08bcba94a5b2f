"""What is asked of a run."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU, Axes, Variables
from qttparquet._domain.box import MIN_R, Box
from qttparquet._engines import ENGINES
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.model import Model, given_level, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._support.types import Values

_ROUND_OFF = 1e-11
"""Relative; the same input gives values that differ by less on any two machines."""
_NEGLIGIBLE = 0.15
"""Of `tol`: so small an error of a fixed box is cheaper to allow for than to reproduce."""


class System(ABC):
    """A model, with all that is known of it without a run. Each kind of problem has its own."""

    models: ClassVar[Mapping[str, type[Model]]]
    """The classes that it takes, by the names that files use."""

    engines: ClassVar[Collection[str]] = ENGINES.keys()
    """Those that its equations are written for."""
    default_engine: ClassVar[str] = "cross"
    smallest_R: ClassVar[int] = MIN_R
    """Of any engine but the asymptotic one."""
    is_one_orbital: ClassVar[bool] = True
    """Whether a small core can stand in for it, in the search for its solutions."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def irreducible_names(self) -> Sequence[str]:
        """The built-in choices of Λ, the default first."""
        return ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return False

    def weakened(self, share: float) -> Self:
        """With that share of U, to three digits so that it can be quoted. Half filling stays."""
        model = self.model
        U = model.U if share == 1 else float(f"{model.U * share:.3g}")
        if model.level is not None and self.is_particle_hole_symmetric:
            return type(self)(varied(model, U=U, level=model.level + (model.U - U) / 2))
        return type(self)(varied(model, U=U))

    def axes(self, box: Box, frequencies: Variables) -> Axes:
        """Those of a stored function of these frequencies."""
        return box.axes(frequencies)

    def require_room(self, settings: Settings) -> None:  # noqa: B027
        """Refuses a run for the memory that it needs beside that of the engine."""

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> StoredTensor:
        return kind.read(group, self.axes(box, OF_NU))

    @abstractmethod
    def box_error(self, R: int) -> float:
        """How far the solution on that box lies from the infinite one, in the units of `tol`."""

    def error_of_plain_box(self, R: int) -> float:
        """The same if all beyond it were dropped, which bounds that of a core."""
        return self.box_error(R)

    def own_error(self, tol: float) -> float:
        """What its equations leave when asked for `tol`, beside the box and the engine's cuts."""
        return 0

    def expected_core(self, tol: float) -> float:
        """The size of the asymptotic core that `tol` will take; zero if that is not known."""
        return 0

    def tail_beyond(self, core: int) -> float:
        """What an asymptotic core of that size leaves out of a ladder, up to a factor."""
        return float(core) ** -3

    @abstractmethod
    def propagator(self, sigma: SelfEnergy) -> Propagator:
        """Dyson's equation."""

    @abstractmethod
    def difference(self, other: Self) -> str | None:
        """In words, what differs beyond the interaction, temperature and filling."""

    @abstractmethod
    def write(self, group: h5py.Group) -> None:
        """The rest of the model, for a group that has those three already."""

    @classmethod
    @abstractmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        """The arguments of the model that `write` wrote."""


@dataclass(frozen=True)
class Request:
    system: System
    settings: Settings
    irreducible: str
    """One of "parquet", "exact" and "given"."""
    signature: Values
    """Tells one given Λ from another; empty for the others."""
    doubts: tuple[str, ...] = ()
    """The warnings that were due before the run."""
    sensitivity: float = 1.0
    """By this the equations magnify any error, where two of their solutions are near."""

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def box_error(self) -> float:
        """As far as it is known beforehand; that of a core is measured."""
        settings, system = self.settings, self.system
        if settings.core:
            return 0.0
        return self.sensitivity * system.box_error(settings.R) + system.own_error(settings.tol)

    @property
    def is_as_good_as_infinite(self) -> bool:
        """Whether the solution on the infinite box will do, with its symmetries."""
        settings = self.settings
        is_large = settings.engine == "cross" and self.box_error < _NEGLIGIBLE * settings.tol
        return is_large or not settings.box_is_fixed

    def difference(self, other: "Request") -> str | None:
        """The first field in which the other asks for another solution. Mixing does not count."""
        ours, theirs = self._fields(), other._fields()
        for name, value in ours.items():
            if value != theirs[name]:
                return f"{name} is {value!r} there, and {theirs[name]!r} here"
        if difference := self.system.difference(other.system):
            return difference
        has_same_vertex = are_alike(self.signature, other.signature)
        return None if has_same_vertex else "irreducible has other values there"

    def _fields(self) -> dict[str, object]:
        model, settings = self.model, self.settings
        return {
            "model": type(model).__name__,
            "U": model.U,
            "beta": model.beta,
            "density": model.density,
            "level": given_level(model),
            "irreducible": self.irreducible,
            "engine": "auto" if settings.engine_is_free else settings.engine,
            "window": settings.window,
            "boundary": settings.boundary,
            "tol": settings.tol,
            "R": settings.R if settings.box_is_fixed else None,
        }


def are_alike(first: Values, second: Values) -> bool:
    if first.shape != second.shape:
        return False
    allowed = _ROUND_OFF * np.abs(first).max(initial=0)
    return bool(np.allclose(first, second, rtol=0, atol=allowed))
