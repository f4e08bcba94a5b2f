"""A lattice in an HDF5 file."""

import dataclasses

import h5py
import numpy as np

from qttparquet._models.lattices import NAMED, Lattice, SquareLattice, given_vectors
from qttparquet._support import hdf5

_SQUARE_VERSION, _GENERAL_VERSION = 2, 3


def format_version(lattice: Lattice) -> int:
    is_old = isinstance(lattice, SquareLattice) and isinstance(lattice.size, int) and not lattice.t3
    return _SQUARE_VERSION if is_old else _GENERAL_VERSION


def write_lattice(group: h5py.Group, lattice: Lattice) -> None:
    if not dataclasses.is_dataclass(lattice):
        steps, hoppings = np.array([*lattice.hoppings]), np.array([*lattice.hoppings.values()])
        hdf5.put(group, size=lattice.size, R=steps, t_R=hoppings, vectors=given_vectors(lattice))
        return
    numbers = dataclasses.asdict(lattice)
    if format_version(lattice) == _SQUARE_VERSION:
        del numbers["t3"]
    else:
        numbers["kind"] = hdf5.kind_of(lattice, NAMED)
    hdf5.put(group, **numbers)


def read_lattice(group: h5py.Group) -> Lattice:
    content = hdf5.get(group)
    if "R" not in content:
        return NAMED[content.pop("kind", "square")](**content)
    hoppings = zip(map(tuple, content["R"].tolist()), content["t_R"].tolist(), strict=True)
    return Lattice(dict(hoppings), content["size"], content.get("vectors"))
