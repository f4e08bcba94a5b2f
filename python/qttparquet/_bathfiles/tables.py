"""Text tables of Δ(iν): which columns hold what."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qttparquet._bathfiles.lines import BathFileError, Line
from qttparquet._bathfiles.samples import Samples, to_bath
from qttparquet._tabulated import TabulatedBath
from qttparquet._types import Reals

_LAYOUTS = "ν Re Im; ν Re Im Re Im for two spins; or iQIST's flavour ν Re Im errRe errIm"
_REAL = re.compile(r"\W*(re|real)(?![a-z])|\W*(re|real)(delta|Δ|hyb)|.*[_.( ](re|real)\W*$", re.I)
_IMAGINARY = re.compile(
    r"\W*(im|imag|imaginary)(?![a-z])|\W*(im|imag)(delta|Δ|hyb)|.*[_.( ](im|imag)\W*$", re.I
)


def read(path: Path, lines: Sequence[Line], format: str | None) -> TabulatedBath:
    rows = _rows(path, lines)
    table = np.array([row.values for row in rows])
    resolutions = np.array([row.resolutions for row in rows])
    numbers = np.array([row.number for row in rows])
    is_iqist = format == "iqist" or (
        format is None and table.shape[1] in (4, 6) and _are_flavours(table[:, 0])
    )

    def samples(nu: int, real: int, imaginary: int, chosen: object = slice(None)) -> Samples:
        sign = -1 if format == "w2dynamics" else 1  # it keeps Δ(-iν)
        whole = Samples(
            table[:, nu],
            table[:, real] + sign * 1j * table[:, imaginary],
            resolutions[:, nu],
            np.hypot(resolutions[:, real], resolutions[:, imaginary]),
            numbers,
        )
        return whole.take(chosen)

    if is_iqist:
        if table.shape[1] < 4 or not _are_flavours(table[:, 0]):
            raise BathFileError(
                path, rows[0].number, "iQIST's rows are: flavour ν Re Im errRe errIm"
            )
        flavours = np.unique(table[:, 0])
        if len(flavours) > 2:
            line = numbers[np.argmax(table[:, 0] == flavours[2])]
            raise BathFileError(
                path, line, f"{len(flavours)} flavours mean several orbitals, but a model has one"
            )
        spins = [samples(1, 2, 3, table[:, 0] == flavour) for flavour in flavours]
    else:
        above = [line for line in lines if line.number < rows[0].number]
        spins = [
            samples(*columns) for columns in _columns(path, rows[0].number, table, above, format)
        ]
    return to_bath(path, spins, is_flipped=format == "w2dynamics")


def _rows(path: Path, lines: Sequence[Line]) -> list[Line]:
    """The lines of the table. Before it anything goes: a lost first row shows as a gap."""
    widths = Counter(len(line.values) for line in lines if line.values)
    if not widths:
        raise BathFileError(path, None, "the file has no table of numbers")
    ((width, _),) = widths.most_common(1)
    start = next(i for i, line in enumerate(lines) if len(line.values) == width)
    rows = [line for line in lines[start:] if line.values or line.is_broken]
    for row in rows:
        if row.is_broken and len(row.values) < width:
            raise BathFileError(path, row.number, f"{row.rest[0]!r} is not a finite number")
        if len(row.values) != width:
            raise BathFileError(
                path,
                row.number,
                f"expected {width} numbers as in the other rows, got {len(row.values)}",
            )
    return rows


def _are_flavours(column: Reals) -> bool:
    return bool((column == column.round()).all() and len(np.unique(column)) <= len(column) / 2)


def _columns(
    path: Path, line: int, table: Reals, above: Sequence[Line], format: str | None
) -> list[tuple[int, int, int]]:
    """The columns of ν, Re Δ and Im Δ for each spin."""
    width = table.shape[1]
    is_counter = (table[:, 0] == table[:, 0].round()).all() and (
        np.diff(np.sort(table[:, 0])) == 1
    ).all()
    first = 1 if width in (4, 6) and is_counter else 0
    if width - first == 3:
        real, imaginary = _named(above, width) or (first + 1, first + 2)
        return [(max({*range(first, width)} - {real, imaginary}), real, imaginary)]
    if width - first == 5:
        # Error bars are never negative, and so cannot be Im Δ where that is.
        is_positive = table[:, first] > 0
        are_errors = (table[:, -2:] >= 0).all() and (table[is_positive, first + 2] < 0).any()
        spins = (0,) if are_errors and format != "w2dynamics" else (0, 2)
        return [(first, first + 1 + spin, first + 2 + spin) for spin in spins]
    if width > 6:
        raise BathFileError(
            path,
            line,
            f"{width} columns mean several orbitals, but a model has one; allowed: {_LAYOUTS}",
        )
    hint = "; for rows of ε and V, name format='edipack'" if width == 2 else ""
    raise BathFileError(
        path, line, f"a table of {width} columns has no known layout; allowed: {_LAYOUTS}{hint}"
    )


def _named(above: Sequence[Line], width: int) -> tuple[int, int] | None:
    """The columns that the header calls the real and the imaginary part, if it does so clearly."""
    for line in reversed(above):
        for separator in (",", ";", "\t", "|", None):
            names = line.text.lstrip("#!% ").split(separator)
            found = [
                [i for i, name in enumerate(names) if part.match(name)]
                for part in (_REAL, _IMAGINARY)
            ]
            if (
                len(names) == width
                and [len(columns) for columns in found] == [1, 1]
                and found[0] != found[1]
            ):
                return found[0][0], found[1][0]
    return None
