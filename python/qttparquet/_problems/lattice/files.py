"""A lattice in an HDF5 file."""

import dataclasses
from collections.abc import Mapping

import h5py
import numpy as np

from qttparquet._domain.space.bonds import neighbours
from qttparquet._domain.space.point_group import Site, invariant_metric
from qttparquet._models.lattices import Lattice, given_positions, given_vectors, group_of
from qttparquet._models.named_lattices import NAMED
from qttparquet._support import hdf5
from qttparquet._support.types import Reals

_VERSION_OF_ANY_BASIS = 4


def _vectors_of_version_3(lattice: Lattice) -> Reals:
    """Without vectors of its own, the basis as given counted as orthonormal."""
    if given_vectors(lattice):
        return lattice.vectors
    metric = invariant_metric(np.array(group_of(lattice)))
    return np.asarray(np.linalg.cholesky(metric / metric[0, 0]))


def write_lattice(group: h5py.Group, lattice: Lattice) -> None:
    if not dataclasses.is_dataclass(lattice):
        steps, hoppings = np.array([*lattice.hoppings]), np.array([*lattice.hoppings.values()])
        hdf5.put(group, size=lattice.size, R=steps, t_R=hoppings, vectors=given_vectors(lattice))
        hdf5.put(group, positions=given_positions(lattice))
        return
    hdf5.put(group, kind=hdf5.kind_of(lattice, NAMED), **dataclasses.asdict(lattice))


def read_lattice(group: h5py.Group) -> Lattice:
    content = hdf5.get(group)
    if "R" not in content:
        return NAMED[content.pop("kind", "square")](**content)
    hoppings = zip(map(tuple, content["R"].tolist()), content["t_R"].tolist(), strict=True)
    return Lattice(
        dict(hoppings), content["size"], content.get("vectors"), content.get("positions")
    )


def write_V(model: h5py.Group, V: float | Mapping[Site, float]) -> None:
    if isinstance(V, Mapping):
        hdf5.put(model.create_group("V"), R=np.array([*V]), V_R=np.array([*V.values()]))
    else:
        hdf5.put(model, V=V or None)


def read_V(model: h5py.Group, lattice: Lattice) -> Mapping[str, object]:
    """A number is read with the others of the model, unless it meant other neighbours then."""
    if "V" in model.attrs and model.file.attrs["format_version"] < _VERSION_OF_ANY_BASIS:
        then, now = (
            {R for shell in neighbours(x, lattice.shape, 1)[1:] for R in shell}
            for x in (_vectors_of_version_3(lattice), lattice.vectors)
        )
        return {} if then == now else {"V": dict.fromkeys(then, float(model.attrs["V"]))}
    if "V" not in model:
        return {}
    content = hdf5.get(model["V"])
    return {"V": dict(zip(map(tuple, content["R"].tolist()), content["V_R"].tolist(), strict=True))}
