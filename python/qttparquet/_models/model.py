"""What every model has: an interaction, a temperature and a filling."""

import copy
from typing import TypeVar

from qttparquet._parquet.interaction import Interaction
from qttparquet._support import checks

AnyModel = TypeVar("AnyModel", bound="Model")

LEAST_DENSITY = 1e-6
"""The sum for the density is good to about 1e-11, so the level for this one still has digits."""


class Model:
    """Subclasses are frozen dataclasses, whose fields are the keys of a run file's [model]."""

    U: float
    beta: float
    level: float | None
    density: float | None

    def _check_numbers(self) -> None:
        numbers = {"U": checks.number("U", self.U), "beta": checks.positive("beta", self.beta)}
        if self.level is not None and self.density is not None:
            raise ValueError(
                f"give the level or the density, not both; got {self.level} and {self.density}"
            )
        if self.level is not None:
            numbers["level"] = checks.number("level", self.level)
        if self.density is not None:
            bounds = LEAST_DENSITY, 2 - LEAST_DENSITY
            numbers["density"] = checks.number("density", self.density, *bounds)
        for name, number in numbers.items():
            object.__setattr__(self, name, number)

    @property
    def _on_site(self) -> float:
        """The energy of the orbital that its surroundings hold, and `level` does not."""
        return 0.0

    @property
    def _interaction(self) -> Interaction:
        return Interaction(self.U)

    def _describe(self, *surroundings: str) -> str:
        filling = {"level": self.level, "density": self.density}
        given = [f"{name}={value}" for name, value in filling.items() if value is not None]
        arguments = ", ".join([f"U={self.U}", f"beta={self.beta}", *surroundings, *given])
        return f"{type(self).__name__}({arguments})"


def varied(model: AnyModel, **numbers: object) -> AnyModel:
    """With another U, level or density, and without making or checking its surroundings again."""
    changed = copy.copy(model)
    for name, number in numbers.items():
        object.__setattr__(changed, name, number)
    return changed


def given_level(model: Model) -> float | None:
    """The whole energy of the orbital; None if it is to be found for a density."""
    if model.density is not None:
        return None
    if model.level is None:
        return -interaction_of(model).hartree(1)
    return model.level + model._on_site  # noqa: SLF001


def interaction_of(model: Model) -> Interaction:
    return model._interaction  # noqa: SLF001


def users_level(model: Model, whole: float) -> float:
    return whole - model._on_site if model.level is None else model.level  # noqa: SLF001
