"""A Hubbard model on a density of states. DMFT alone solves it, so it has no `Problem`."""

from collections.abc import Mapping
from typing import ClassVar, Self

import h5py

from qttparquet._dyson.lattice import is_half_filled
from qttparquet._models.densities import BetheLattice, DensityOfStates, WithoutMomenta
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._results.system import System
from qttparquet._support import hdf5


class SystemWithoutMomenta(System):
    models: ClassVar[Mapping[str, type[Model]]] = {"hubbard on a density of states": HubbardModel}
    is_for_dmft_alone = True
    model: HubbardModel

    @staticmethod
    def takes(model: object) -> bool:
        return isinstance(model, HubbardModel) and isinstance(model.lattice, WithoutMomenta)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return is_half_filled(self.model)

    def box_error(self, R: int) -> float:
        return 0

    def propagator(self, sigma: SelfEnergy) -> Propagator:
        raise NotImplementedError("its propagator is that of its impurity")

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model.lattice, other.model.lattice
        return None if ours == theirs else f"lattice is {ours} there, and {theirs} here"

    def write(self, group: h5py.Group) -> None:
        lattice, own = self.model.lattice, group.create_group("lattice")
        names = ["D"] if isinstance(lattice, BetheLattice) else ["energies", "values", "velocities"]
        hdf5.put(own, **{name: getattr(lattice, name) for name in names})

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        content = hdf5.get(group["lattice"])
        return {"lattice": (BetheLattice if "D" in content else DensityOfStates)(**content)}
