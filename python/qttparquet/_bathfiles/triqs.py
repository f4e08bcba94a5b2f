"""A `Gf` on `MeshImFreq`, or a `BlockGf` of two, in an HDF5 archive of TRIQS."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from qttparquet._bathfiles.lines import SIZE_LIMIT, BathFileError
from qttparquet._bathfiles.samples import Samples, to_bath
from qttparquet._hdf5 import open_hdf5, text
from qttparquet._matsubara import fermionic
from qttparquet._tabulated import TabulatedBath


def read(path: Path, group: str | None) -> TabulatedBath:
    with open_hdf5(path) as file:
        spins = [_samples(path, block) for block in _blocks(path, file, group)]
    return to_bath(path, spins)


def _kind(item: Any) -> str:
    return text(item.attrs.get("Format", item.attrs.get("TRIQS_HDF5_data_scheme", "")))


def _blocks(path: Path, file: Any, group: str | None) -> list[Any]:
    """The one function for each spin."""
    functions: dict[str, list[Any]] = {}

    def collect(_: str, item: Any) -> None:
        if _kind(item) == "MeshImFreq" and "data" in (function := item.parent):
            owner = function.parent if _kind(function.parent) == "BlockGf" else function
            functions.setdefault(owner.name.strip("/"), []).append(function)
            if group is not None and function != owner:
                functions[function.name.strip("/")] = [function]

    file.visititems(collect)
    if group is not None:
        names = [name for name in functions if name == group.strip("/")]
    else:
        names = [name for name in functions if re.search("delta|hyb", name, re.I)]
        # Alone in its file, a function is the bath unless its name says that it is not.
        if not names and len(functions) == 1:
            names = [
                name for name in functions if not re.search(r"(^|/)(g\d?|sigma)(_|$)", name, re.I)
            ]
    if len(names) != 1:
        raise BathFileError(
            path,
            None,
            "name the hybridisation with group=; the functions on Matsubara frequencies are: "
            + (", ".join(map(repr, functions)) or "none"),
        )
    if len(blocks := functions[names[0]]) > 2:
        raise BathFileError(
            path, None, f"{len(blocks)} blocks mean several orbitals, but a model has one"
        )
    return blocks


def _samples(path: Path, function: Any) -> Samples:
    mesh, data = function["mesh"], function["data"]
    domain = mesh.get("domain", mesh)  # newer versions have no such group
    if data.size * 8 > SIZE_LIMIT:
        raise BathFileError(
            path, None, f"{data.name} is larger than the limit of {SIZE_LIMIT / 1e6:g} MB"
        )
    if text(domain["statistic"][()])[:1] != "F":
        raise BathFileError(
            path, None, f"{function.name} is bosonic, but a hybridisation is fermionic"
        )
    values = data[()]
    if "__complex__" in data.attrs:
        values = values[..., 0] + 1j * values[..., 1]
    if values.size != len(values):
        raise BathFileError(
            path,
            None,
            f"{function.name} has several orbitals, of shape {values.shape[1:]}, "
            "but a model has one",
        )
    beta = float(domain["beta"][()])
    if not (values.size and np.isfinite(values).all() and 0 < beta < np.inf):
        raise BathFileError(path, None, f"{function.name} needs finite values and a positive β")
    is_one_sided = any(mesh[key][()] for key in ("positive_freq_only", "start_at_0") if key in mesh)
    n = np.arange(len(values)) - (0 if is_one_sided else len(values) // 2)
    exact = np.zeros(len(n))
    return Samples(fermionic(n, beta), values.ravel() + 0j, exact, exact, np.zeros_like(n))
