"""Several orbitals in the output of w2dynamics, whose arrays have bands and spins."""

import re
from collections.abc import Iterator, Mapping
from itertools import product

import h5py
import numpy as np

from qttparquet._models.kanamori import Kanamori
from qttparquet._readers.functions.series import Series, is_noise
from qttparquet._readers.functions.to_bath import Function
from qttparquet._readers.names import Kind
from qttparquet._readers.orbitals.bath import Matrices
from qttparquet._readers.orbitals.interaction import Term, levels_of, spin_symmetric
from qttparquet._readers.source import SIZE_LIMIT, SPIN_MIXING, Source
from qttparquet._support.hdf5 import text
from qttparquet._support.text import read_text
from qttparquet._support.types import Reals, Values

_ROW = re.compile(r"^\s*" + r"(\d+)\s*([ud]?)\s+" * 4 + r"([-+.\deE]+)", re.M)


def bands_in(group: h5py.Group, index: int | None) -> int:
    shapes = (group[x].shape for name in ("fiw", "g0iw", "giw") for x in _keys(group, name))
    return int(next(shapes, (1, 1))[index is not None])


def quantity(source: Source, group: h5py.Group, index: int | None, name: str) -> Values | None:
    """With the axes (spin, orbital, spin, orbital, ...), from its whole matrix or its diagonal."""
    if (key := next(_keys(group, name), None)) is None:
        return None
    values = source.array(group[key])[... if index is None else index]
    if "-full" not in key:
        values = np.einsum("as...,ab,st->asbt...", values, np.eye(len(values)), np.eye(2))
    return values.transpose(1, 0, 3, 2, *range(4, values.ndim))


def matrices_of(
    source: Source, group: h5py.Group, index: int | None, name: str, kind: Kind, beta: float
) -> Matrices | None:
    if (values := quantity(source, group, index, name)) is None:
        return None
    title, values = f"{group.name.strip('/')}/{name}", np.moveaxis(values, -1, 2)
    mixing = values[0, :, :, 1].swapaxes(0, 1).reshape(values.shape[2], -1)
    if not all(is_noise(x, values) for x in mixing.T):
        raise source.error(f"{title} has {SPIN_MIXING}")
    spins = [values[s, :, :, s].swapaxes(0, 1) for s in range(2)]
    spins = [x.conj() if kind is Kind.HYBRIDISATION else x for x in spins]  # it is Δ(-iν)
    like = Function(kind, [], title)
    return Matrices.of(
        source, like, spins, lambda both: [Series.of_both_signs(source, beta, x) for x in both]
    )


def levels_in(source: Source, group: h5py.Group, index: int | None) -> Reals | None:
    muimp = quantity(source, group, index, "muimp")
    return None if muimp is None else 0 - levels_of(source, "muimp", muimp)


def interaction_in(source: Source, config: Mapping[str, object], count: int) -> Reals | None:
    """That of the atoms with so many bands; None if they differ, or the file lacks it."""
    atoms = {key.lower().rpartition(".")[0] for key in config if key.lower().startswith("atoms.")}
    settings, found = {key.lower(): x for key, x in config.items()}, []
    for atom in (x for x in sorted(atoms) if settings.get(f"{x}.nd", count) == count):
        kind = text(settings.get(f"{atom}.hamiltonian", "Density"))
        U, J, V = (float(np.asarray(settings.get(f"{atom}.{x}dd", 0))) for x in "ujv")
        path = source.path.parent / text(settings.get(f"{atom}.umatrix", "u_matrix.dat"))
        if kind == "Density" and J:
            raise source.error(
                "the interaction breaks SU(2): Hamiltonian = Density has only densities, and lacks "
                "the spin flip that goes with Hund's J; a model keeps that symmetry"
            )
        if kind in ("Density", "Kanamori") and f"{atom}.udd" in settings:
            found.append(Kanamori(U, J, V).tensor(count))
        elif kind.endswith("Umatrix") and path.is_file():
            found.append(
                spin_symmetric(source, path.name, count, _rows(read_text(path, SIZE_LIMIT))).u
            )
        else:
            return None
    return found[0] if found and all(np.array_equal(found[0], x) for x in found) else None


def _keys(group: h5py.Group, name: str) -> Iterator[str]:
    return (x for x in (f"{name}-full/value", f"{name}/value") if x in group)


def _rows(content: str) -> Iterator[Term]:
    """Each is a term ½ U c†_i c†_j c_l c_k, with its spins or for all of them."""
    for *legs, value in _ROW.findall(content):
        orbitals = [int(x) - 1 for x in legs[::2]]
        named = [["ud".index(x) for x in legs[1::2]]] if all(legs) else []
        for spins in named or ([s, t, s, t] for s, t in product(range(2), repeat=2)):
            i, j, k, last = zip(spins, orbitals, strict=True)
            yield float(value) / 2, (i, j), (last, k)
