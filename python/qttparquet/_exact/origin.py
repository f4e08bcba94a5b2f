"""What DMFT knows of its impurity."""

import dataclasses
from dataclasses import dataclass

import h5py

from qttparquet._models.lattice import HubbardModel
from qttparquet._problems import system_of, systems
from qttparquet._results import storage
from qttparquet._support import hdf5

ERROR_OVER_MISFIT = 0.1
"""What is usual for Σ in units of U, where it has not been measured."""


@dataclass(frozen=True)
class Origin:
    misfit: float
    """The largest error of the bath's Δ, over the largest Δ."""
    iterations: int
    residual: float
    cycle_error: float
    """How far Σ lies from the fixed point of the cycles, in units of U."""
    bath_error: float
    """How far that lies from the Σ of an infinite bath."""
    model: HubbardModel | None
    """The lattice. Files of format 3 lack it, and so does a bath that was fitted to a given Δ."""

    def write(self, group: h5py.Group) -> None:
        numbers = {x.name: getattr(self, x.name) for x in dataclasses.fields(self)}
        if model := numbers.pop("model"):
            storage.write_system(group.create_group("lattice_model"), system_of(model))
        hdf5.put(group, **numbers)

    @classmethod
    def read(cls, group: h5py.Group) -> "Origin | None":
        numbers = hdf5.get(group)
        if "misfit" not in numbers:
            return None
        if "bath_error" not in numbers:  # format 3, whose errors were not measured
            misfit, residual = numbers["misfit"], numbers.get("residual", 0.0)
            usual = 2 * ERROR_OVER_MISFIT * misfit
            return cls(misfit, numbers["iterations"], residual, residual, usual, None)
        lattice = group.get("lattice_model")
        numbers["model"] = storage.read_system(lattice, systems()).model if lattice else None
        return cls(*(numbers[x.name] for x in dataclasses.fields(cls)))
