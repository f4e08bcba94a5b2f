"""Parts of a solution in the layouts that other programs read."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np

from qttparquet._models.given_vertex import LONGEST_AXIS
from qttparquet._models.lattice import HubbardModel, band_width
from qttparquet._models.lattices import Lattice, sites_in_words
from qttparquet._models.model import interaction_of
from qttparquet._problems import OnLattice
from qttparquet._results.result import Result, first_values, propagator_of, trusted_frequencies
from qttparquet._support import checks
from qttparquet._support.hdf5 import create_hdf5, put_array
from qttparquet._support.safe_writing import write_atomically
from qttparquet._support.types import Reals, Values

VERTICES = ("F", "Gamma", "Phi", "Lambda")
OVERVIEW_SIZE = (15, 6.6)
"""In inches, for two rows of four pictures."""
_MOST_FREQUENCIES = 2**16
"""χ takes a Matsubara sum for each, so this many take some seconds."""
_ON_THE_ZONE, _MOST_VALUES = 32, 2**24
"""The usual frequencies of a function of momentum; and its values, which then take 270 MB."""
_OPTICAL_STEPS = 200


def _count(solution: Result, asked: int | None, default: int, most: int) -> int:
    """The number of positive frequencies: by default no more than the window has."""
    if asked is None:
        return min(default, trusted_frequencies(solution))
    return checks.integer(
        "the number of frequencies", asked, 1, min(most, propagator_of(solution).box.half)
    )


def columns(solution: Result, frequencies: int | None, as_csv: bool) -> str:
    """Σ and G at ν_n, and χ at ω_n."""
    count = _count(solution, frequencies, 256, _MOST_FREQUENCIES)
    return as_text(solution, matsubara_table(solution, count), as_csv)


def matsubara_table(solution: Result, count: int, *momenta: object) -> dict[str, Values]:
    """Several orbitals have a column for each entry of Σ and G, and for Re χ[a, a, c, c]."""
    arrays, axes = first_values(solution, count, *momenta), np.ndim(solution.sigma(0))
    table = {"n": arrays["n"], "nu": arrays["nu"]}
    for name, key in (("Sigma", "sigma"), ("G", "green")):
        table |= by_orbital({f"Re_{name}": arrays[key].real, f"Im_{name}": arrays[key].imag}, axes)
    chi = {
        x: np.einsum("...aacc->...ac", arrays[x]).real if axes else arrays[x]
        for x in ("chi_d", "chi_m")
    }
    return table | {"omega": arrays["omega"]} | by_orbital(chi, axes)


def by_orbital(columns: Mapping[str, Values], axes: int) -> dict[str, Values]:
    """The indices of that many last axes become a part of the name, as in Re_G_0_1."""
    first = next(iter(columns.values()))
    return {
        "_".join([name, *map(str, index)]): values[..., *index]
        for index in np.ndindex(first.shape[first.ndim - axes :])
        for name, values in columns.items()
    }


def optical_frequencies(model: HubbardModel) -> Reals:
    """From zero to the largest energy that light can give an electron."""
    reach = band_width(model) + interaction_of(model).strength
    return np.linspace(0, reach or 1, _OPTICAL_STEPS + 1)


def as_text(solution: Result, table: Mapping[str, Values], as_csv: bool) -> str:
    separator, out = "," if as_csv else " ", io.StringIO()
    np.savetxt(
        out,
        np.column_stack(list(table.values())),
        fmt=["%d" if x.dtype.kind == "i" else "%.16e" for x in table.values()],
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
    """Arrays with the axes (n, n', m), in a layout that `irreducible=` reads; then any orbitals."""
    if path.suffix not in (".npz", ".h5", ".hdf5"):
        raise ValueError(f"a vertex needs a file that ends in .npz, .h5 or .hdf5, got {path}")
    entries = np.size(solution.sigma(0)) ** 2
    most = max(1, int(LONGEST_AXIS // 2 / entries ** (1 / 3)))
    half = _count(solution, frequencies, min(16, most), most)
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
    half, beta = (
        _count(solution, frequencies, 1024, _MOST_FREQUENCIES),
        propagator_of(solution).beta,
    )
    n, functions = np.arange(-half, half), {"Sigma": solution.sigma, "G": solution.green}
    with create_hdf5(path) as file:
        for name, function in functions.items():
            _put_frequencies(
                _put_function(file, f"{name}_iw", function(n), 1, 2), beta, "F", len(n)
            )
        if isinstance(solution, OnLattice):
            _put_lattice_functions(file, solution, half, frequencies is not None)


def _put_lattice_functions(file: h5py.File, solution: OnLattice, half: int, is_asked: bool) -> None:
    """On (ω, k), which is the order of TPRF."""
    lattice = solution.model.lattice
    k = tuple(np.indices(lattice.shape).reshape(len(lattice.shape), -1))
    most = max(1, _MOST_VALUES // (2 * len(k[0]) * np.size(solution.sigma(0)) ** 2))
    if is_asked and half > most:
        raise ValueError(f"{sites_in_words(lattice)} allow at most {most} frequencies, got {half}")
    half = min(half, most) if is_asked else min(half, most, _ON_THE_ZONE)
    n, m = np.arange(-half, half)[:, np.newaxis], np.arange(1 - half, half)[:, np.newaxis]
    functions = {"Sigma": solution.sigma(n, k), "G": solution.green(n, k)}
    for r, chi in solution.chi.items():  # TPRF has c†_a c_b at R, and c†_c c_d at the origin
        values = chi(m, k)
        functions[f"chi_{r}"] = values.swapaxes(-2, -1) if values.ndim > 2 else values
    for name, values in functions.items():
        statistic, orbital_axes = ("B", 4) if name.startswith("chi") else ("F", 2)
        mesh = _put_function(file, f"{name}_wk", values, 2, orbital_axes)
        mesh.attrs["Format"] = "MeshProduct"
        first, second = (mesh.create_group(f"MeshComponent{i}") for i in range(2))
        _put_frequencies(first, solution.model.beta, statistic, len(values))
        _put_momenta(second, lattice)


def _put_function(
    file: h5py.File, name: str, values: Values, mesh_axes: int, orbital_axes: int
) -> h5py.Group:
    """Returns the group for its mesh. Numbers become matrices of one orbital."""
    group = file.create_group(name)
    group.attrs["Format"] = "Gf"
    values = values.reshape(values.shape + (1,) * (mesh_axes + orbital_axes - values.ndim))
    group["data"] = np.stack([values.real, values.imag], axis=-1)
    group["data"].attrs["__complex__"] = "1"
    return group.create_group("mesh")


def _put_frequencies(mesh: h5py.Group, beta: float, statistic: str, size: int) -> None:
    mesh.attrs["Format"] = "MeshImFreq"
    # TRIQS needs `domain` up to version 3.1, and still reads it. The types are its own.
    mesh.update({"domain/beta": beta, "domain/statistic": statistic})
    mesh.update({"positive_freq_only": np.int32(0), "size": np.int64(size)})


def _put_momenta(mesh: h5py.Group, lattice: Lattice) -> None:
    dimension, units = len(lattice.shape), np.eye(3)
    units[:dimension, :dimension] = lattice.vectors
    mesh.attrs["Format"] = "MeshBrillouinZone"
    mesh["dims"] = np.array([*lattice.shape, 1, 1][:3], np.int64)
    mesh.create_group("brillouin_zone").attrs["Format"] = "brillouin_zone"
    cell = mesh.create_group("brillouin_zone/bravais_lattice")
    cell.attrs["Format"] = "bravais_lattice"
    cell.update({"units": units, "ndim": np.int32(dimension)})
    positions = np.pad(lattice.positions, ((0, 0), (0, 3 - dimension)))
    cell.update({f"atom_orb_pos/{a}": position for a, position in enumerate(positions)})
    cell["atom_orb_pos"].attrs["Format"] = "List"
    cell["atom_orb_name"] = np.array([b""] * len(positions), h5py.string_dtype("utf-8", 1))
