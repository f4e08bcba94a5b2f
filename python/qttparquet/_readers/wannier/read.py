"""`read_lattice`: from the terms of any layout to a lattice with its whole symmetry."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qttparquet._domain.space.point_group import Site, point_group, symmetrised
from qttparquet._models.lattices import Lattice, Size, group_of
from qttparquet._readers.wannier import hoppings, momenta
from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._readers.wannier.companions import vectors_beside, with_replicas
from qttparquet._readers.wannier.edges import with_even_edges

ENDINGS = ("_hr.dat", "_tb.dat", ".hk")
"""By these a file is known as a band even if it is damaged."""
_MOST_IMAGINARY = 1e-3
"""Of the largest hopping. A Wannier function that is not quite real leaves less."""


class Layout(NamedTuple):
    title: str
    recognises: Callable[[BandFile], bool]
    read: Callable[[BandFile], Terms]


_LAYOUTS = (
    Layout("tight-binding file of Wannier90", hoppings.is_tb, hoppings.read_tb),
    Layout("table of H(k) for w2dynamics", momenta.is_hk, momenta.read_hk),
    Layout("table of hoppings of Wannier90", hoppings.is_hr, hoppings.read_hr),
)


def read_lattice(path: str | os.PathLike[str], size: Size) -> Lattice:
    """Reads the band of one orbital from a file of Wannier90, H-wave or w2dynamics.

    The term at R = 0 is kept. Each t_R is the file's value over its degeneracy, shared among the
    replicas of `seedname_wsvec.dat` if that lies beside it. Hoppings that symmetry makes equal
    within 1e-4 of the largest are averaged. The vectors, in Å, are those of a `_tb.dat`, or of
    `seedname.win`, `seedname.wout` or `seedname_geom.dat`.

    Args:
        path: A `seedname_hr.dat`, a `seedname_tb.dat`, a transfer file, or H(k) on a mesh; the
            content tells which. It has at most 100 MB and 100 000 hoppings.
        size: One integer, or one for each axis. The lattice has the axes along which anything hops,
            or as many as `size` names; those keep their order.

    Returns:
        The lattice.

    Raises:
        ValueError: With the line and the cause, if the file has several orbitals or complex
            hoppings, or is truncated; or if the `_wsvec.dat` belongs to other hoppings.
        OSError: If it is missing or may not be read.

    Warns:
        RuntimeWarning: If the files beside it have no lattice vectors that can be read.

    Example:
        >>> import qttparquet as qp
        >>> lattice = qp.read_lattice("examples/square_hr.dat", 16)
        >>> lattice.shape, lattice.hoppings[1, 0]
        ((16, 16), -0.45)
    """
    return _read(BandFile.read(Path(path)), size)[0]


def layout_of(file: BandFile) -> Layout | None:
    return next((x for x in _LAYOUTS if x.recognises(file)), None)


def describe_band(file: BandFile) -> str:
    """In one line, what `read_lattice` takes from it and from the files beside it."""
    lattice, notes = _read(file, 1)
    on_site = lattice.hoppings.get((0,) * len(lattice.shape), 0)
    bonds = [t for R, t in lattice.hoppings.items() if any(R)]
    parts = [
        f"one orbital at {on_site:.8g}",
        f"{len(bonds)} hoppings along {len(lattice.shape)} axes, "
        f"the largest {max(bonds, key=abs, default=0):.8g}",
        f"a point group of order {len(group_of(lattice))}",
    ]
    return f"{file.path}: {'; '.join([notes[0], *parts, *notes[1:]])}"


def _read(file: BandFile, size: Size) -> tuple[Lattice, list[str]]:
    """With the title of its layout, and what the files beside it gave."""
    if (layout := layout_of(file)) is None and file.path.name.endswith(ENDINGS[-1]):
        raise file.error(
            "expected the numbers of momenta, orbitals and bands, then each k and H(k)"
        )
    layout = layout or _LAYOUTS[-1]  # whose errors say what a table lacks
    terms, notes = layout.read(file), [layout.title]
    _require_real(file, terms)
    if terms.lines is not None and (path := file.beside("_wsvec.dat")):
        terms = with_replicas(terms, path)
        notes.append(f"replicas from {path.name}")
    axes, rounding = _axes(file, terms, size), terms.rounding
    if (vectors := terms.vectors) is None and (found := vectors_beside(file)):
        vectors = found[0]
        notes.append(f"vectors from {found[1].name}")
    vectors, band = None if vectors is None else vectors[axes], _summed(terms, axes)
    _require_hermitian(file, band, rounding)
    if terms.mesh is not None and (terms.has_edge or vectors is not None):
        band = with_even_edges(band, terms.mesh[axes], vectors, rounding)
    band = symmetrised(band, point_group(band, len(axes), rounding))
    return Lattice({R: t for R, t in band.items() if t} or band, size, vectors), notes


def _summed(terms: Terms, axes: list[int]) -> dict[Site, float]:
    inside = ~np.delete(terms.steps, axes, axis=1).any(axis=1)
    steps, which = np.unique(terms.steps[inside][:, axes], axis=0, return_inverse=True)
    values = np.bincount(which.ravel(), terms.values.real[inside])
    return dict(zip(map(tuple, steps.tolist()), values.tolist(), strict=True))


def _require_real(file: BandFile, terms: Terms) -> None:
    allowed = _MOST_IMAGINARY * terms.largest + terms.rounding
    if abs(terms.values.imag[worst := int(np.abs(terms.values.imag).argmax())]) > allowed:
        raise file.error(
            f"the hopping {terms.values[worst]:.6g} is complex, as with a magnetic field or "
            "spin-orbit coupling, but a lattice has real ones",
            0 if terms.lines is None else terms.lines[worst],
        )


def _require_hermitian(file: BandFile, band: dict[Site, float], allowed: float) -> None:
    for R, t in band.items():
        if abs(t - (back := band.get(opposite := tuple(-x for x in R), 0))) > allowed:
            raise file.error(
                f"the band is not Hermitian: the hopping at {R} is {t:g}, and that at {opposite} "
                f"is {back:g}. Each R needs its -R"
            )


def _axes(file: BandFile, terms: Terms, size: Size) -> list[int]:
    """Those along which something hops, and then the first others if `size` names more."""
    used = np.flatnonzero(terms.steps[terms.is_signal].any(axis=0)).tolist() or [0]
    count = len(size) if isinstance(size, list | tuple | np.ndarray) else len(used)
    if not len(used) <= count <= 3:
        raise file.error(f"the hoppings span {len(used)} axes, but size = {size} has {count}")
    return sorted([*used, *(x for x in range(3) if x not in used)][:count])
