"""What is known of a lattice model without a run."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box, whole_core
from qttparquet._domain.matsubara import fermionic
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.lattice import HubbardModel, SquareLattice
from qttparquet._models.model import Model, given_level
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled, working_wedge
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.tails import TailedSystem
from qttparquet._support import hdf5
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Integers, Reals

_ROUGH = 1e-2
"""The accuracy of a Hartree propagator, which only compares two models."""
_BYTES_PER_SITE_AND_FREQUENCY = 200
"""On the long axis: G, its transform, the bubbles and the legs."""


class Lattice(TailedSystem):
    models: ClassVar[Mapping[str, type[Model]]] = {"hubbard": HubbardModel}
    only_engine = "asymptotic"
    is_one_orbital = False
    model: HubbardModel

    @property
    def irreducible_names(self) -> Sequence[str]:
        is_atom_half_filled = (
            self.model.density == 1 or given_level(self.model) == -self.model.U / 2
        )
        return ("parquet", "exact") if is_atom_half_filled else ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return is_half_filled(self.model)

    def free_green(self, n: Integers) -> Reals:
        lattice = self.model.lattice
        width = 2 * math.hypot(lattice.t, lattice.t2)
        return np.asarray(1 / np.hypot(fermionic(n, self.model.beta), width))

    def require_room(self, settings: Settings) -> None:
        """Unless the box is fixed, it will have to reach ν = |U| at least."""
        model = self.model
        least = 0 if settings.box_is_fixed else whole_core(model.beta * abs(model.U) / math.pi)
        grown = settings.with_core(max(settings.core or 0, least, 4 * (settings.window or 0)))
        sites = len(working_wedge(model, settings.tol))
        needed = grown.memory(not is_half_filled(model), 0, has_mirror=True)
        needed += _BYTES_PER_SITE_AND_FREQUENCY * sites * grown.box.size
        if needed > (limit := memory_limit()):
            raise TooLargeError(
                f"{model.lattice.size} × {model.lattice.size} sites at beta = {model.beta:g} need "
                f"{grown.core} frequencies or more and about {needed / 1e9:.3g} GB of memory, but "
                f"{limit / 1e9:.3g} GB are allowed here; use a smaller size or beta"
            )

    def propagator(self, sigma: SelfEnergy) -> LatticePropagator:
        return LatticePropagator(self.model, sigma, working_wedge(self.model, _ROUGH))

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> Fields:
        return Fields.read(group, box.axes(OF_NU))

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model.lattice, other.model.lattice
        return None if ours == theirs else f"lattice is {ours} there, and {theirs} here"

    def write(self, group: h5py.Group) -> None:
        hdf5.put(group.create_group("lattice"), **dataclasses.asdict(self.model.lattice))

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        return {"lattice": SquareLattice(**hdf5.get(group["lattice"]))}
