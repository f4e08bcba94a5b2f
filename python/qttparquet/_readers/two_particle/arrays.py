"""G2 as NumPy arrays with the axes (n, n', m), in memory or in an .npz file."""

import zipfile
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qttparquet._readers.source import Source
from qttparquet._readers.two_particle.planes import (
    SIZE_LIMIT,
    Copy,
    Planes,
    Spins,
    centred,
    computed,
)
from qttparquet._support.types import Values

_NAMES = {
    "up_up": Spins.PARALLEL,
    "dn_dn": Spins.PARALLEL,
    "up_dn": Spins.OPPOSITE,
    "dn_up": Spins.OPPOSITE,
}


def recognises(source: Source) -> bool:
    with source.path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read(source: Source) -> Planes:
    content = members(source)
    numbers = {name: float(content[name].item()) for name in ("U", "beta") if name in content}
    planes = of_arrays(source, {name: x for name, x in content.items() if name in _NAMES})
    return replace(planes, U=numbers.get("U"), beta=numbers.get("beta"))


def members(source: Source, *names: str) -> dict[str, Values]:
    """By default all."""
    try:
        with zipfile.ZipFile(source.path) as archive:
            if sum(x.file_size for x in archive.infolist()) > SIZE_LIMIT:
                raise source.error(f"the arrays exceed the limit of {SIZE_LIMIT / 1e9:g} GB")
        with np.load(source.path, allow_pickle=False) as arrays:
            return {name: arrays[name] for name in names or arrays if name in arrays}
    except (zipfile.BadZipFile, EOFError) as error:
        raise source.error(f"this is no whole .npz file: {error}") from None


def of_arrays(source: Source, given: object) -> Planes:
    """A mapping by the spins, or the two arrays for ↑↑ and ↑↓."""
    if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
        given = dict(zip(("up_up", "up_dn"), given, strict=True))
    if not isinstance(given, Mapping):
        raise TypeError(
            "G2 must be a file, the two arrays for ↑↑ and ↑↓, or a mapping from 'up_up' and "
            f"'up_dn' to them, got {type(given).__name__}"
        )
    arrays = {str(name).replace("down", "dn"): np.asarray(x) for name, x in given.items()}
    if not arrays or set(arrays) - set(_NAMES):
        raise source.error(f"the arrays must be named {', '.join(_NAMES)}, got {[*arrays]}")
    shape = next(iter(arrays.values())).shape
    is_cube = len(shape) == 3 and shape[0] == shape[1] and shape[0] % 2 == 0 and 0 not in shape
    if not is_cube or any(x.shape != shape or x.dtype.kind not in "fc" for x in arrays.values()):
        raise source.error(
            "the arrays must hold numbers on the same axes (n, n', m), the first two of one even "
            f"length, got the shapes {[x.shape for x in arrays.values()]}"
        )

    def copy(array: Values) -> Copy:
        return Copy(lambda m: array[..., m + shape[2] // 2])

    components = {
        spins: computed(
            source, "G2", [copy(x) for name, x in arrays.items() if _NAMES[name] is spins]
        )
        for spins in Spins
    }
    return Planes(source, "arrays", components, centred(shape[0]), centred(shape[2]))
