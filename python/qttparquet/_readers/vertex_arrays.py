"""A fully irreducible vertex as arrays in an .npz or HDF5 file."""

import os
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.given_vertex import check_shape
from qttparquet._models.model import Model
from qttparquet._parquet.channels import CHANNELS
from qttparquet._support.hdf5 import is_hdf5, open_hdf5
from qttparquet._support.types import Values


def vertex_file(value: object, folder: Path = Path()) -> Path | None:
    """The file that a value of `irreducible` names; None for a word, which may be misspelt."""
    if isinstance(value, os.PathLike):
        return Path(value)
    if not isinstance(value, str) or value in ("", "exact", "parquet"):
        return None
    return Path(value) if Path(value).suffix or (folder / value).exists() else None


def read_vertex_arrays(path: Path, model: Model) -> dict[str, Values]:
    """The arrays are named "d" or "Lambda_d" and so on. A `U` or `beta` beside them is checked."""
    if is_hdf5(path):
        with open_hdf5(path) as file:
            shapes = {key: item.shape for key, item in file.items() if hasattr(item, "shape")}
            return _pick_arrays(path, shapes, lambda key: file[key][()], model)
    try:
        with zipfile.ZipFile(path) as members, np.load(path, allow_pickle=False) as archive:
            shapes = {
                name.removesuffix(".npy"): _npy_shape(members, name) for name in members.namelist()
            }
            return _pick_arrays(path, shapes, archive.__getitem__, model)
    except (zipfile.BadZipFile, EOFError) as error:
        raise ValueError(f"{path} is neither an HDF5 file nor a whole .npz file: {error}") from None


def _npy_shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    """From the header, so that a huge array is refused before it is unpacked."""
    if not name.endswith(".npy"):
        return ()
    with archive.open(name) as member:
        is_first_version = np.lib.format.read_magic(member) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0
            if is_first_version
            else np.lib.format.read_array_header_2_0
        )
        return read(member)[0]


def _pick_arrays(
    path: Path, shapes: Mapping[str, tuple[int, ...]], read: Callable[[str], Values], model: Model
) -> dict[str, Values]:
    for name in ("U", "beta"):
        if shapes.get(name) in ((), (1,)) and not np.isclose(
            read(name), getattr(model, name), SAME_NUMBER, 0
        ):
            raise ValueError(
                f"{path} is for {name} = {read(name)}, "
                f"but the model has {name} = {getattr(model, name):g}"
            )
    keys = {r: key for r in CHANNELS for key in (r, f"Lambda_{r}") if key in shapes}
    if not keys:
        raise ValueError(
            f"{path} has no arrays named d, m, s, t or Lambda_d, ...; it has: "
            f"{', '.join(shapes) or 'none'}"
        )
    for key in keys.values():
        check_shape(f"{path}: {key}", shapes[key])
    return {r: read(key) for r, key in keys.items()}
