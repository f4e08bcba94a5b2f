"""Several orbitals in an archive of TRIQS, whose blocks each have a spin in their name."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet._models.kanamori import MOST_ORBITALS
from qttparquet._readers.formats.triqs.hamiltonian import is_operator, neighbours
from qttparquet._readers.formats.triqs.stored import (
    SPIN,
    TIMES,
    Stored,
    complex_array,
    domain_of,
    last_part,
)
from qttparquet._readers.functions.to_bath import Function
from qttparquet._readers.orbitals.bath import Matrices
from qttparquet._readers.orbitals.interaction import Mode, Term, Terms, levels_of, spin_symmetric
from qttparquet._readers.source import Source
from qttparquet._support.hdf5 import text
from qttparquet._support.types import Reals


class Structure(NamedTuple):
    modes: dict[str, list[Mode]]
    """Of each block by its name, in the order of the file."""
    orbitals: int


class Stated(NamedTuple):
    levels: Reals | None
    shift: Reals | float
    """The quadratic terms of the interaction."""
    u: Reals | None


def structure_of(function: Stored) -> Structure | None:
    """None unless both spins have the same blocks, with more than one orbital in all."""
    sizes = {last_part(x): shape for x, shape in zip(function.blocks, function.shapes, strict=True)}
    if not all(SPIN.search(name) and len(x) == 2 and x[0] == x[1] for name, x in sizes.items()):
        return None
    listed = names_in(function.blocks[0].parent, "block_names")
    names = (
        listed
        if {*listed} == {*sizes}
        else sorted(sizes, key=lambda x: [*map(int, re.findall(r"\d+", x))])
    )
    modes, shells = {}, [list[tuple[str, int]](), []]
    for name in names:
        own = shells[spin := spin_of(name)]
        first = sum(size for _, size in own)
        modes[name] = [(spin, first + i) for i in range(sizes[name][0])]
        own.append((SPIN.sub("", name), sizes[name][0]))
    count = sum(size for _, size in shells[0])
    return (
        Structure(modes, count) if shells[0] == shells[1] and 1 < count <= MOST_ORBITALS else None
    )


def spin_of(name: str) -> int:
    return int(not any(x.lower() == "up" for x in SPIN.findall(name)))


def names_in(group: h5py.Group, key: str) -> list[str]:
    listed = group.get(key, {})
    items = (
        [listed[x][()] for x in sorted(listed, key=int)]
        if isinstance(listed, h5py.Group | dict)
        else listed[()]
    )
    return [*map(text, items)]


def matrices_of(source: Source, function: Stored) -> Matrices:
    if (structure := structure_of(function)) is None:
        raise source.error(f"{function.name!r} has other blocks than the functions beside it")
    blocks = {last_part(x): complex_array(source, x["data"]) for x in function.blocks}
    if len({len(x) for x in blocks.values()}) > 1:
        raise source.error(f"the blocks of {function.name!r} have different meshes")
    spins = np.zeros(
        (2, len(next(iter(blocks.values()))), structure.orbitals, structure.orbitals), complex
    )
    for name, modes in structure.modes.items():
        own = slice(modes[0][1], modes[-1][1] + 1)
        spins[modes[0][0], :, own, own] = blocks[name]
    beta = float(domain_of(function.blocks[0])["beta"][()])
    like = Function(function.kind, [], function.name, function.mesh == TIMES)
    return Matrices.of(source, like, [*spins], partial(function.series, source, beta))


def stated_near(
    source: Source, group: h5py.Group, structure: Structure, has_weiss_field: bool
) -> Stated:
    """Beside a Weiss field only `h_int` counts, since a solver fits the rest to that."""
    items: dict[str, h5py.HLObject] = {}
    for name, item in neighbours(group):
        items.setdefault("h_int" if name.lower() in ("h_int", "hint") else name, item)
    if has_weiss_field and "h_int" in items:
        items = {"h_int": items["h_int"]}
    whole, interaction, free = (
        _terms(source, items.get(x), structure) for x in ("h_loc", "h_int", "h_loc0")
    )
    shift, terms = interaction.levels if interaction else 0.0, whole or interaction
    levels = whole.levels if whole else free.levels + shift if free else None
    if (
        levels is None
        and isinstance(constants := items.get("Delta_infty_vec"), h5py.Group)
        and len(constants)
    ):
        h = np.zeros((2, structure.orbitals) * 2, complex)
        for i, modes in enumerate(structure.modes.values()):
            (spin, first), size = modes[0], len(modes)
            h[spin, first : first + size, spin, first : first + size] = complex_array(
                source, constants[f"{i}"]
            )
        levels = levels_of(source, repr(constants.name), h) + shift
    return Stated(levels, shift, terms.u if terms else None)


def _terms(source: Source, item: h5py.HLObject | None, structure: Structure) -> Terms | None:
    """Each row is a coefficient and up to four operators: i for c†_i, -i for c_i, 0 for none."""
    if not is_operator(item):
        return None
    modes = []
    for labels in item.attrs["fundamental_operator_set"]:  # such as ("sup", "i0"), with their types
        block, *inner = (text(x)[1:] for x in labels)
        own, index = (
            structure.modes.get(block, []),
            int(inner[0]) if inner and inner[0].isdecimal() else 0,
        )
        if len(own) <= index * (len(own) > 1):
            raise source.error(
                f"{item.name!r} has the operator {(block, *inner)}, which no function has"
            )
        modes.append(own[index * (len(own) > 1)])

    def terms() -> Iterator[Term]:
        for row in item[()]:
            created, removed = (
                [modes[sign * i - 1] for i in row["op_indices"] if sign * i > 0] for sign in (1, -1)
            )
            yield complex(row["re"], row["im"]), created, removed

    return spin_symmetric(source, repr(item.name), structure.orbitals, terms())
