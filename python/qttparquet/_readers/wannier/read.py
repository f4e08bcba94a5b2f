"""`read_lattice`: from the terms of any layout to a lattice with its whole symmetry."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qttparquet._domain.space.point_group import Site, point_group, symmetrised
from qttparquet._domain.space.space_group import Hoppings, averaged
from qttparquet._models.lattices import Lattice, Size, are_together, group_of, matrices_of
from qttparquet._readers.wannier import hoppings, momenta
from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._readers.wannier.companions import centres_beside, vectors_beside, with_replicas
from qttparquet._readers.wannier.edges import with_even_edges
from qttparquet._readers.wannier.phases import made_real
from qttparquet._support.types import Integers, Reals

ENDINGS = ("_hr.dat", "_tb.dat", ".hk")
"""By these a file is known as a band even if it is damaged."""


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
    """Reads the bands of up to 32 orbitals from a file of Wannier90, H-wave or w2dynamics.

    The term at R = 0 is kept. Each t_R is the file's value over its degeneracy, shared among the
    replicas of `seedname_wsvec.dat` if that lies beside it. Hoppings that symmetry makes equal
    within 1e-4 of the largest are averaged. The vectors, in Å, are those of a `_tb.dat`, or of
    `seedname.win`, `seedname.wout` or `seedname_geom.dat`. Several orbitals get the phases that
    make their hoppings real, and their `positions` from a `_tb.dat`, `seedname.wout`,
    `seedname_centres.xyz` or `seedname_geom.dat`.

    Args:
        path: A `seedname_hr.dat`, a `seedname_tb.dat`, a transfer file, or H(k) on a mesh; the
            content tells which. It has at most 100 MB and 100 000 vectors R.
        size: One integer, or one for each axis. The lattice has the axes along which anything hops,
            or as many as `size` names; those keep their order.

    Returns:
        The lattice, whose hoppings are numbers for one orbital and else matrices.

    Raises:
        ValueError: With the line and the cause, if the file has spinors, breaks time
            reversal, or is truncated; or if the `_wsvec.dat` belongs to other hoppings.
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
    steps, values = hoppings = matrices_of(lattice)
    levels = hoppings.on_site.diagonal()
    values = values - np.where(steps.any(axis=1).reshape(-1, 1, 1), 0, np.diag(levels))
    orbitals = "one orbital" if len(levels) == 1 else f"{len(levels)} orbitals"
    parts = [
        f"{orbitals} at {', '.join(f'{x:.8g}' for x in levels)}",
        f"{np.count_nonzero(values)} hoppings along {len(lattice.shape)} axes, "
        f"the largest {values.flat[np.abs(values).argmax()]:.8g}",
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
    terms, notes = made_real(file, layout.read(file)), [layout.title]
    if terms.lines is not None and (path := file.beside("_wsvec.dat")):
        terms = with_replicas(terms, path)
        notes.append(f"replicas from {path.name}")
    axes, rounding = _axes(file, terms, size), terms.rounding
    if (vectors := terms.vectors) is None and (found := vectors_beside(file)):
        vectors = found[0]
        notes.append(f"vectors from {found[1].name}")
    band = _summed(terms, axes)
    _require_hermitian(file, band, rounding)
    mesh = (
        terms.mesh[axes]
        if terms.mesh is not None and (terms.has_edge or vectors is not None)
        else None
    )
    own_vectors, positions = None if vectors is None else vectors[axes], None
    if terms.size == 1:
        return Lattice(_of_one_orbital(band, mesh, own_vectors, rounding), size, own_vectors), notes
    if vectors is not None:
        if (centres := terms.centres) is None and (
            found := centres_beside(file, terms.size, vectors)
        ):
            centres = found[0]
            notes.append(f"centres from {found[1].name}")
        positions = None if centres is None else (centres @ np.linalg.inv(vectors))[:, axes]
    together = np.eye(terms.size, dtype=bool) if positions is None else are_together(positions)
    band = averaged(_hermitian(band), together, rounding, mesh)
    return Lattice(_by_bond(_hermitian(band)), size, own_vectors, positions), notes


def _summed(terms: Terms, axes: list[int]) -> Hoppings:
    inside = ~np.delete(terms.steps, axes, axis=1).any(axis=1)
    steps, which = np.unique(terms.steps[inside][:, axes], axis=0, return_inverse=True)
    values = np.zeros((len(steps), terms.size, terms.size))
    np.add.at(values, (which.ravel(), *terms.orbitals[inside].T), terms.values[inside])
    return Hoppings(steps, values)


def _of_one_orbital(
    band: Hoppings, mesh: Integers | None, vectors: Reals | None, rounding: float
) -> dict[Site, float]:
    numbers = dict(zip(map(tuple, band.steps.tolist()), band.values.ravel().tolist(), strict=True))
    if mesh is not None:
        numbers = with_even_edges(numbers, mesh, vectors, rounding)
    numbers = symmetrised(numbers, point_group(numbers, band.steps.shape[1], rounding))
    return {R: t for R, t in numbers.items() if t} or numbers


def _by_bond(band: Hoppings) -> dict[Site, Reals]:
    """Without those that vanish, unless all do."""
    every = dict(zip(map(tuple, band.steps.tolist()), band.values, strict=True))
    return {R: t for R, t in every.items() if t.any()} or every


def _adjoint(band: Hoppings) -> Hoppings:
    return Hoppings(-band.steps, band.values.swapaxes(1, 2))


def _hermitian(band: Hoppings) -> Hoppings:
    steps, values = Hoppings.sum([band, _adjoint(band)])
    return Hoppings(steps, values / 2)


def _require_hermitian(file: BandFile, band: Hoppings, allowed: float) -> None:
    there, back = _by_bond(band), _by_bond(_adjoint(band))
    for R, t in there.items():
        if len(
            faults := np.argwhere(np.abs(t - (other := back.get(R, np.zeros_like(t)))) > allowed)
        ):
            a, b = faults[0].tolist()
            first, second = (
                f" of the orbitals {x + 1} and {y + 1}" * (len(t) > 1) for x, y in ((a, b), (b, a))
            )
            raise file.error(
                f"the band is not Hermitian: the hopping{first} at {R} is {t[a, b]:g}, and "
                f"that{second} at {tuple(-x for x in R)} is {other[a, b]:g}. Each R needs its -R"
            )


def _axes(file: BandFile, terms: Terms, size: Size) -> list[int]:
    """Those along which something hops, and then the first others if `size` names more."""
    used = np.flatnonzero(terms.steps[terms.is_signal].any(axis=0)).tolist() or [0]
    count = len(size) if isinstance(size, list | tuple | np.ndarray) else len(used)
    if not len(used) <= count <= 3:
        raise file.error(f"the hoppings span {len(used)} axes, but size = {size} has {count}")
    return sorted([*used, *(x for x in range(3) if x not in used)][:count])
