"""A lattice in an HDF5 file."""

import dataclasses
from collections.abc import Mapping

import h5py
import numpy as np

from qttparquet._domain.space.point_group import Site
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


def write_V(model: h5py.Group, V: float | Mapping[Site, float]) -> None:
    if isinstance(V, Mapping):
        hdf5.put(model.create_group("V"), R=np.array([*V]), V_R=np.array([*V.values()]))
    else:
        hdf5.put(model, V=V or None)


def read_V(model: h5py.Group) -> Mapping[str, object]:
    """A number is read with the others of the model."""
    if "V" not in model:
        return {}
    content = hdf5.get(model["V"])
    return {"V": dict(zip(map(tuple, content["R"].tolist()), content["V_R"].tolist(), strict=True))}
