"""A model with several orbitals in an HDF5 file, beside its temperature and its filling."""

from collections.abc import Mapping

import h5py
import numpy as np

from qttparquet._models.baths import matrices
from qttparquet._models.kanamori import Kanamori
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import Model
from qttparquet._models.orbitals import AndersonImpurity, matrix_bath_of
from qttparquet._problems.lattice.files import read_lattice, write_lattice
from qttparquet._support import hdf5


def write(group: h5py.Group, model: Model) -> None:
    hdf5.put(group, double_counting=getattr(model, "double_counting", None))
    own = group.create_group("interaction")
    if isinstance(U := model.U, Kanamori):
        rows = [(i, a) for i, site in enumerate(U.orbitals or ()) for a in site]
        hdf5.put(own, U=U.U, J=U.J, Up=U.Up, site_and_orbital=np.array(rows) if rows else None)
    else:
        hdf5.put(own, U=U)
    if isinstance(model, HubbardModel):
        write_lattice(group.create_group("lattice"), model.lattice)
    elif isinstance(model, AndersonImpurity):
        matrices.write(group.create_group("bath"), model.bath, matrix_bath_of(model))


def read(group: h5py.Group) -> Mapping[str, object]:
    content = hdf5.get(group["interaction"])
    if (rows := content.pop("site_and_orbital", None)) is not None:
        content["orbitals"] = [rows[rows[:, 0] == i, 1] for i in np.unique(rows[:, 0])]
    found = {"U": Kanamori(**content) if "J" in content else content["U"]}
    if "lattice" in group:
        found["lattice"] = read_lattice(group["lattice"])
    if "bath" in group:
        found["bath"] = matrices.read(group["bath"], float(group.attrs["beta"]))
    return found
