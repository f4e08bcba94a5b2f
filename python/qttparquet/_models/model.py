"""What every model has: an interaction, a temperature and a filling."""

import copy
from collections.abc import Mapping
from typing import Any, Self, TypeVar

from qttparquet._models.matrices import (
    checked_double_counting,
    checked_level,
    checked_U,
    count_orbitals,
    in_words,
    orbital_interaction,
)
from qttparquet._parquet.interaction import Interaction
from qttparquet._support import checks

AnyModel = TypeVar("AnyModel", bound="Model")

LEAST_DENSITY = 1e-6
"""The sum for the density is good to about 1e-11, so the level for this one still has digits."""


class Model:
    """Subclasses are frozen dataclasses, whose fields are the keys of a run file's [model]."""

    U: Any
    beta: float
    level: Any
    density: float | None
    _orbitals: int | None = None
    """Their number, if its results have axes for them."""

    def _check_numbers(self, orbitals: Mapping[str, int | None] = {}) -> None:
        """`orbitals` has their number in the lattice or the bath, by its name, if that tells it."""
        numbers = {"U": checked_U(self.U), "beta": checks.positive("beta", self.beta)}
        numbers["level"] = level = None if self.level is None else checked_level(self.level)
        if isinstance(level, float) and self.density is not None:
            raise ValueError(
                f"give the level or the density, not both; got {self.level} and {self.density}"
            )
        count = count_orbitals(numbers["U"], level, orbitals)
        if count and not isinstance(numbers["U"], float):
            only = orbital_interaction(numbers["U"], count).u
            numbers["U"] = numbers["U"] if count > 1 else only.item()
        if count and (count > 1 or isinstance(level, tuple) or self._has_matrices):
            numbers["_orbitals"] = count
        if self.density is not None:
            bounds = LEAST_DENSITY, 2 * (count or 1) - LEAST_DENSITY
            numbers["density"] = checks.number("density", self.density, *bounds)
        if (given := getattr(self, "double_counting", None)) is not None:
            numbers["double_counting"] = checked_double_counting(given, numbers.get("_orbitals"))
        for name, number in numbers.items():
            object.__setattr__(self, name, number)

    @property
    def _has_matrices(self) -> bool:
        """Whether its lattice or its bath has them, even if they are 1 × 1."""
        return False

    @property
    def _on_site(self) -> float:
        """The energy of the orbital that its surroundings hold, and `level` does not."""
        return 0.0

    @property
    def _interaction(self) -> Interaction:
        return Interaction(self.U)

    @property
    def _shape(self) -> tuple[int, ...]:
        """That of its lattice; empty if it has no momenta."""
        return ()

    def _resized(self, shape: tuple[int, ...]) -> Self:
        return self

    def _describe(self, *surroundings: str) -> str:
        filling = {x: getattr(self, x, None) for x in ("level", "density", "double_counting")}
        given = [f"{name}={in_words(x)}" for name, x in filling.items() if x is not None]
        arguments = ", ".join([f"U={in_words(self.U)}", f"beta={self.beta}", *surroundings, *given])
        return f"{type(self).__name__}({arguments})"


def varied(model: AnyModel, **numbers: object) -> AnyModel:
    """With another U, level or density, and without making or checking its surroundings again."""
    changed = copy.copy(model)
    for name, number in numbers.items():
        object.__setattr__(changed, name, number)
    return changed


def shape_of(model: Model) -> tuple[int, ...]:
    return model._shape  # noqa: SLF001


def resized(model: AnyModel, shape: tuple[int, ...]) -> AnyModel:
    return model._resized(shape)  # noqa: SLF001


def given_level(model: Model) -> float | None:
    """The whole energy of the orbital; None if it is to be found for a density."""
    if model.density is not None:
        return None
    if model.level is None:
        return -interaction_of(model).hartree(1)
    return float(model.level + model._on_site)  # noqa: SLF001


def interaction_of(model: Model) -> Interaction:
    if count := orbitals_of(model):
        return orbital_interaction(model.U, count)
    return model._interaction  # noqa: SLF001


def orbitals_of(model: object) -> int | None:
    """Their number; None if its results have no axes for them, or it is no model."""
    return getattr(model, "_orbitals", None)


def require_one_orbital(model: object, subject: str) -> None:
    if count := orbitals_of(model):
        raise ValueError(
            f"{subject} takes one orbital, given by numbers, but this model has matrices of {count}"
        )


def users_level(model: Model, whole: float) -> float:
    return whole - model._on_site if model.level is None else float(model.level)  # noqa: SLF001
