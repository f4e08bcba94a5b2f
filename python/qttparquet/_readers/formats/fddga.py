"""The DMFT solutions that fdDGAsolver.jl starts from, in the layout of MatsubaraFunctions.jl."""

import h5py

from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.series import Series
from qttparquet._readers.functions.to_bath import Function, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import Reading, Source
from qttparquet._support.hdf5 import text


def recognises(source: Source) -> bool:
    file = source.archive
    return file is not None and any(_is_function(file.get(name)) for name in ("G", "G0", "Σ"))


def read(source: Source) -> Reading:
    """Σ and μ count from half filling."""
    if source.group not in (None, "/", "G0", "G", "Σ"):
        raise source.error(f"the file has one bath, and none in the group {source.group!r}")
    U = interaction(source)
    kinds = {"G": Kind.GREEN, "Σ": Kind.SELF_ENERGY}
    functions = [Function(kind, [series(source, name)], name) for name, kind in kinds.items()]
    return to_reading(source, functions, Impurity(U=U, shift=-U / 2, green=functions[0].spins[0]))


def series(source: Source, name: str) -> Series:
    """The file has i times each function of one frequency."""
    function = member(source, name)
    if len(function["meshes"]) != 1:
        raise source.error(f"{name!r} depends on momentum, but only local functions are read")
    return Series.of_both_signs(source, beta_of(function), -1j * source.array(function["data"]))


def interaction(source: Source) -> float:
    if "params/U" not in source.file:
        raise source.error(
            "of the files of MatsubaraFunctions.jl, only the DMFT input of fdDGAsolver.jl is read, "
            "and this one lacks its params/U"
        )
    return float(source.array(source.file["params/U"]).real)


def member(source: Source, name: str) -> h5py.Group:
    if not _is_function(item := source.file.get(name)):
        raise source.error(f"the function {name!r} of fdDGAsolver.jl is missing")
    return item


def beta_of(function: h5py.Group) -> float:
    return 1 / float(function["meshes/mesh_1"].attrs["temperature"])


def _is_function(item: object) -> bool:
    return isinstance(item, h5py.Group) and text(item.attrs.get("type")) == "MeshFunction"
