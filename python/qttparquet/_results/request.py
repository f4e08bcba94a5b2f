"""What is asked of a run."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qttparquet._convergence.settings import Settings
from qttparquet._engines import ENGINES
from qttparquet._models.model import Model, given_level, orbitals_of, resized, shape_of
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.theory import (
    PARQUET_DGA,
    THEORIES,
    WITH_GIVEN_LAMBDA,
    WITHOUT_HOPPING,
    Theory,
)
from qttparquet._results.system import System, are_alike
from qttparquet._support.types import Values

METAL, INSULATOR = "metal", "insulator"
_OF_DMFT = ("bath_sites", "tol", "start")
_NEGLIGIBLE = 0.15
"""Of `tol`: so small an error of a fixed box is cheaper to allow for than to reproduce."""
_SAME_SETTING = 1e-9
"""Relative; the Σ of a start is worked out again on each machine."""
_SMALLEST_TWIN = 5
"""A fixed box of a smaller R moves a solution by as much as two solutions differ."""
_TAKEN_FOR_CONES = ("cones", "cross", "asymptotic")
"""The engines of a checkpoint that a call for cones may have written."""


@dataclass(frozen=True)
class DmftSettings:
    """The arguments of `dmft`, for a run that finds its own reference."""

    bath_sites: int | None = None
    """None for as many as the accuracy needs."""
    tol: float = 1e-6
    start: Reference | str | None = None
    """An impurity, `METAL` or `INSULATOR`."""
    max_iterations: int = 200
    may_fall_short: bool = False
    """Whether the largest bath will do, with a warning, if it misses the `tol` of the run."""

    @property
    def signature(self) -> Values:
        """What decides the impurity, in the order of `_OF_DMFT`."""
        if not isinstance(self.start, Reference):
            start = self.start == INSULATOR
        else:
            start = self.start.propagator.sigma(np.zeros(1, np.int64)).sum()
        return np.array([self.bath_sites or 0, self.tol, start], complex)


class OtherBath(NamedTuple):
    """DMFT's impurity with other levels, by which a run measures the error of its own bath."""

    reference: Reference
    factor: float
    """That error, over the distance between the two solutions."""
    allowed: float
    """A run gives up if the error is larger, since a larger bath is to follow."""


class Branch(NamedTuple):
    """What the search among several solutions found, which a run that goes on need not repeat."""

    doubts: tuple[str, ...]
    sensitivity: float


@dataclass(frozen=True)
class Request:
    system: System
    settings: Settings
    irreducible: str
    """A `method` that has an impurity's vertex; or "parquet", "exact", "given" or "reference"."""
    signature: Values
    """Tells one given Λ from another, or one run of DMFT; empty for the others."""
    doubts: tuple[str, ...] = ()
    """The warnings that were due before the run."""
    sensitivity: float = 1.0
    """By this the equations magnify any error, where two of their solutions are near."""
    reference: Reference | None = None
    """The impurity from which the solution is a difference."""
    dmft: DmftSettings | None = None
    """If that is still to be found."""
    branch: Branch | None = None
    causal: bool = False
    """Whether the result is to hold the nearest causal Σ."""
    other_bath: OtherBath | None = None
    """While the error of the reference's bath is still to be measured."""
    bath_error: float = 0.0
    """That error, with the one of DMFT's cycles, in the units of `tol`."""
    size_error: float | None = None
    """That of the lattice's size, if it stands for the infinite one."""
    strength: float = 1
    """That of the theory, which is less only on the way to a solution."""

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def theory(self) -> Theory:
        if self.irreducible in THEORIES:
            theory = THEORIES[self.irreducible]
            return theory if self.strength == 1 else replace(theory, strength=self.strength)
        if self.reference and self.system.is_copy_of(self.reference.propagator):
            return WITHOUT_HOPPING
        if self.reference or self.dmft:
            return PARQUET_DGA
        # On a lattice, a local Λ other than the bare one is DΓA too.
        title = PARQUET_DGA.title if self.system.takes_reference else WITH_GIVEN_LAMBDA.title
        return replace(WITH_GIVEN_LAMBDA, title=title)

    @property
    def box_error(self) -> float:
        """As far as it is known beforehand; other engines measure it."""
        settings, system = self.settings, self.system
        if ENGINES[settings.engine].has_no_box:
            return 0.0
        return self.sensitivity * system.box_error(settings.R)

    @property
    def error_of_reference(self) -> float:
        """A vertex that was given as `irreducible` is taken as it is."""
        return self.reference.error if self.reference and self.irreducible != "given" else 0

    @property
    def is_as_good_as_infinite(self) -> bool:
        """Whether the solution on the infinite box will do, with its symmetries."""
        settings = self.settings
        is_cheaper = ENGINES[settings.engine].gains_from_mirror
        is_large = is_cheaper and self.box_error < _NEGLIGIBLE * settings.tol
        return is_large or not settings.box_is_fixed

    @property
    def is_guided(self) -> bool:
        """Whether it starts from the solution on cones, and is corrected on them."""
        has_cones = self.system.guides_trains and self.is_as_good_as_infinite
        return has_cones and self.model.U != 0 and ENGINES[self.settings.engine].is_guided

    @property
    def may_turn_to_trains(self) -> bool:
        """If its engine cannot reach `tol`."""
        return "cross" in self.system.engines and self.reference is None

    @property
    def has_coarse_twin(self) -> bool:
        """Whether `System.coarse` has about the solutions that this asks for."""
        settings = self.settings
        has_engine = any(ENGINES[name].has_no_box for name in self.system.engines)
        is_large = not settings.box_is_fixed or settings.R >= _SMALLEST_TWIN
        return has_engine and is_large and self.model.U != 0 and self.reference is None

    @property
    def knows_its_dmft(self) -> bool:
        """Format 3 has only the bath sites, and an impurity that was given has no settings."""
        return len(self.signature) == len(_OF_DMFT)

    def difference(self, other: "Request") -> str | None:
        """The first field in which the other asks for another solution. Mixing does not count."""
        ours, theirs = self._fields(), other._fields()
        is_open = other.settings.engine_is_free or other.settings.nodes
        if is_open and self.settings.engine in _TAKEN_FOR_CONES:
            del ours["engine"]
        if other.settings.nodes and self.settings.core:
            del ours["R"]  # it was the size of a core, and means nothing to cones
        for name, value in ours.items():
            if value != theirs[name]:
                return f"{name} is {value!r} there, and {theirs[name]!r} here"
        system = other.system
        if self.size_error is not None and shape_of(self.model):  # it has grown since
            system = type(system)(resized(other.model, shape_of(self.model)))
        if difference := self.system.difference(system):
            return difference
        if other.dmft:
            pairs = zip(_OF_DMFT, self.signature, other.signature, strict=False)
            changed = (name for name, a, b in pairs if not np.isclose(a, b, _SAME_SETTING, 0))
            return next((f"dmft.{name} is another there" for name in changed), None)
        if self.reference and other.reference:
            is_same = self.reference.is_like(other.reference)
            return None if is_same else "the reference is another impurity there"
        has_same_vertex = are_alike(self.signature, other.signature)
        return None if has_same_vertex else "irreducible has other values there"

    def _fields(self) -> dict[str, object]:
        model, settings = self.model, self.settings
        return {
            "model": type(model).__name__,
            "U": model.U,
            "beta": model.beta,
            "density": model.density,
            "level": model.level if orbitals_of(model) else given_level(model),
            "irreducible": self.irreducible,
            "engine": "auto" if settings.engine_is_free else settings.engine,
            "shells": settings.shells or 0,
            "infinite": self.size_error is not None,
            "window": settings.window,
            "boundary": settings.boundary,
            "tol": settings.tol,
            "R": settings.R if settings.box_is_fixed else None,
        }
