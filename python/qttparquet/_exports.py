"""Parts of a solution in the layouts that other programs read."""

import io
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from qttparquet._models.given_vertex import LONGEST_AXIS
from qttparquet._results.result import Result, first_values, propagator_of, trusted_frequencies
from qttparquet._support import checks
from qttparquet._support.hdf5 import create_hdf5, put_array
from qttparquet._support.safe_writing import write_atomically
from qttparquet._support.types import Values

VERTICES = ("F", "Gamma", "Phi", "Lambda")
OVERVIEW_SIZE = (15, 6.6)
"""In inches, for two rows of four pictures."""
_MOST_FREQUENCIES = 2**16
"""χ takes a Matsubara sum for each, so this many take some seconds."""


def _count(solution: Result, asked: int | None, default: int, most: int) -> int:
    """The number of positive frequencies: by default no more than the window has."""
    if asked is None:
        return min(default, trusted_frequencies(solution))
    return checks.integer(
        "the number of frequencies", asked, 1, min(most, propagator_of(solution).box.half)
    )


def columns(solution: Result, frequencies: int | None, as_csv: bool) -> str:
    """Σ and G at ν_n, and χ at ω_n."""
    arrays = first_values(solution, _count(solution, frequencies, 256, _MOST_FREQUENCIES))
    table = {"n": arrays["n"], "nu": arrays["nu"]}
    for name, key in (("Sigma", "sigma"), ("G", "green")):
        table |= {f"Re_{name}": arrays[key].real, f"Im_{name}": arrays[key].imag}
    table |= {name: arrays[name] for name in ("omega", "chi_d", "chi_m")}
    separator, out = "," if as_csv else " ", io.StringIO()
    np.savetxt(
        out,
        np.column_stack(list(table.values())),
        fmt=["%d"] + ["%.16e"] * (len(table) - 1),
        delimiter=separator,
        header=("" if as_csv else f"{solution!r}\n") + separator.join(table),
        comments="" if as_csv else "# ",
    )
    return out.getvalue()


def write_window(
    solution: Result,
    path: Path,
    vertices: Sequence[str],
    channels: Sequence[str],
    frequencies: int | None,
) -> None:
    """Arrays with the axes (n, n', m), in a layout that `irreducible=` reads."""
    if path.suffix not in (".npz", ".h5", ".hdf5"):
        raise ValueError(f"a vertex needs a file that ends in .npz, .h5 or .hdf5, got {path}")
    half = _count(solution, frequencies, 16, LONGEST_AXIS // 2)
    n = np.arange(-half, half)
    arrays = {
        "n": n,
        "m": n,
        "U": np.array(propagator_of(solution).U),
        "beta": np.array(propagator_of(solution).beta),
    }
    for name in vertices:
        for r in channels:
            vertex = getattr(solution, name)[r]
            arrays[f"{name}_{r}"] = np.array([vertex(row, n[:, np.newaxis], n) for row in n])
    if path.suffix == ".npz":
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        write_atomically(path, content.getbuffer())
        return
    with create_hdf5(path) as file:
        for name, array in arrays.items():
            put_array(file, name, array)


def write_triqs(solution: Result, path: Path, frequencies: int | None) -> None:
    half = _count(solution, frequencies, 1024, _MOST_FREQUENCIES)
    n = np.arange(-half, half)
    with create_hdf5(path) as file:
        for name, function in (("Sigma_iw", solution.sigma), ("G_iw", solution.green)):
            _put_function(file.create_group(name), function(n), propagator_of(solution).beta)


def _put_function(group: h5py.Group, values: Values, beta: float) -> None:
    group.attrs["Format"] = "Gf"
    group["data"] = np.stack([values.real, values.imag], axis=-1).reshape(-1, 1, 1, 2)
    group["data"].attrs["__complex__"] = "1"
    mesh = group.create_group("mesh")
    mesh.attrs["Format"] = "MeshImFreq"
    # TRIQS needs `domain` up to version 3.1, and still reads it. The types are its own.
    mesh.update({"domain/beta": beta, "domain/statistic": "F"})
    mesh.update({"positive_freq_only": np.int32(0), "size": np.int64(len(values))})
