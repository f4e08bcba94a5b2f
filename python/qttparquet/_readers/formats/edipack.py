"""The baths that EDIpack saves in `hamiltonian.restart` and `hamiltonian.used`."""

import re
from collections.abc import Sequence

import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.origin import Origin, set_origin
from qttparquet._readers import columns
from qttparquet._readers.formats.time_tables import is_of_time
from qttparquet._readers.lines import Line
from qttparquet._readers.source import (
    POLARISED,
    SEVERAL_ORBITALS,
    SPIN_MIXING,
    SUPERCONDUCTING,
    Reading,
    Source,
)
from qttparquet._support.types import Reals, Values

# An energy, a pairing, a hopping, or a hopping that keeps (a) or flips (b) the spin.
_COLUMN = re.compile(r"\b(E|D|V|Va|Vb)k(?:_l(\d+))?_s\d+", re.I)
_REPLICA_COLUMN = re.compile(r"\b(V|Lambda)_i\d*\b", re.I)
_REPLICA_HEADER = re.compile(r"\bV_i\d*\b.*\bLambda_i", re.I)
_ROUND_OFF = 1e-8
"""EDIpack prints more digits than this, so a smaller difference is none."""


def recognises_levels(source: Source) -> bool:
    """Rows without a header must be named, and must be no function."""
    if source.lines.find(_COLUMN) is not None:
        return True
    table = source.table
    if source.format != "edipack" or table.width != 2 or recognises_replicas(source):
        return False
    first = table.values[:, 0]
    is_of_frequency = len(first) > 8 and columns.are_frequencies(first) and first.min() > 0
    return not (is_of_frequency or is_of_time(source, table))


def recognises_replicas(source: Source) -> bool:
    return source.lines.find(_REPLICA_HEADER) is not None


def read_levels(source: Source) -> Reading:
    """The bath types `normal` and `hybrid`."""
    start = source.lines.find(_COLUMN)
    labels = (
        [("E", "1"), ("V", "1")] if start is None else _COLUMN.findall(source.lines[start].text)
    )
    line = 0 if start is None else start + 1
    if len({orbital for _, orbital in labels if orbital}) > 1:
        raise source.error(f"the file has {SEVERAL_ORBITALS}", line)
    rows = _rows(source, source.lines.between(line), len(labels))
    table = np.array([row.values for row in rows])
    energies, hoppings, pairings, flips = (
        table[:, [letters.upper() in wanted for letters, _ in labels]]
        for wanted in (["E"], ["V", "VA"], ["D"], ["VB"])
    )
    if energies.shape != hoppings.shape:
        raise source.error("each column Ek needs a column Vk", line)
    for terms, physics in ((pairings, SUPERCONDUCTING), (flips, SPIN_MIXING)):
        if np.abs(terms).max(initial=0) > _ROUND_OFF * np.abs(table).max():
            raise source.error(f"the file has {physics}", line)
    return _reading(source, rows, energies, hoppings)


def read_replicas(source: Source) -> Reading:
    """The bath types `replica` and `general`: each level is Σ λ_i O_i, for matrices O_i."""
    start = source.lines.find(_REPLICA_HEADER)
    assert start is not None
    labels = [x.upper() for x in _REPLICA_COLUMN.findall(source.lines[start].text)]
    count = labels.count("LAMBDA")
    below = [line for line in source.lines.between(start + 1) if line.values or line.is_broken]
    if not below or [*below[0].values] != [count]:
        raise source.error(f"a replica bath starts with its number of matrices, {count}", start + 2)
    rows = _rows(source, [x for x in below[1:] if "(" not in x.text], len(labels))
    table = np.array([row.values for row in rows])
    matrices = _matrices(source, [x for x in below if "(" in x.text], count)
    levels = np.einsum("ki,iab->kab", table[:, -count:], matrices)
    size = levels.shape[-1]
    energies = levels.diagonal(axis1=1, axis2=2).real
    is_diagonal = np.allclose(levels, energies[..., np.newaxis] * np.eye(size), 0, _ROUND_OFF)
    if size > 2 or not is_diagonal or not np.allclose(energies, energies[:, :1], _ROUND_OFF, 0):
        raise source.error(
            f"the levels of this replica bath are {size} × {size} matrices, and no multiples of "
            "one for two spins: it has several orbitals, a cluster, superconductivity, or spins "
            "that mix or differ, but a model has one orbital with SU(2) symmetry",
            start + 1,
        )
    reading = _reading(source, rows, energies, table[:, :-count])
    return reading._replace(notes=("its two indices taken as spins",) if size == 2 else ())


def _matrices(source: Source, lines: Sequence[Line], count: int) -> Values:
    size = len(lines) // count
    if not lines or len(lines) != count * size or any(len(x.values) != 2 * size for x in lines):
        raise source.error(
            f"a replica bath needs its {count} square matrices of (Re, Im) below its levels"
        )
    return np.array([x.values for x in lines]).view(complex).reshape(count, size, size)


def _rows(source: Source, lines: Sequence[Line], width: int) -> list[Line]:
    # No gap would show a lost level, so whatever has a digit below the header must be one.
    rows = [line for line in lines if line.values or re.search(r"\d", "".join(line.rest))]
    for row in rows:
        if row.is_broken or len(row.values) != width:
            raise source.error(f"expected {width} numbers, got {row.text.strip()!r}", row.number)
    if not rows:
        raise source.error("the file has no levels")
    return rows


def _reading(source: Source, rows: Sequence[Line], energies: Reals, hoppings: Reals) -> Reading:
    """From a column for each spin."""
    is_alike = np.all(
        [np.isclose(x, x[:, :1], _ROUND_OFF, 0).all(axis=1) for x in (energies, np.abs(hoppings))],
        axis=0,
    )
    if not is_alike.all():
        raise source.error(POLARISED, rows[int(np.argmin(is_alike))].number)
    levels = energies[:, 0].tolist(), hoppings[:, 0].tolist()
    bath = DiscreteBath(*levels, beta=source.beta)
    set_origin(bath, Origin(source.place()))
    return Reading(bath, "discrete bath")
