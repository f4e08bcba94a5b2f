"""The files in which exact-diagonalisation codes keep the levels of a discrete bath."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qttparquet._bathfiles.lines import BathFileError, Line, place
from qttparquet._baths import DiscreteBath

_ENERGIES = re.compile(r"\beps\s*\(k\)", re.I)
_HOPPINGS = re.compile(r"\btpar\s*\(k\)", re.I)
_EDIPACK_COLUMN = re.compile(r"\b([EV])k_l(\d+)_s(\d+)", re.I)


def recognise(lines: Sequence[Line]) -> str | None:
    if _find(lines, _ENERGIES) is not None or _find(lines, _HOPPINGS) is not None:
        return "andpar"
    return "edipack" if _find(lines, _EDIPACK_COLUMN) is not None else None


def read_andpar(path: Path, lines: Sequence[Line]) -> DiscreteBath:
    """Codes disagree on whether NSITE counts the impurity, so the values are counted."""
    first, second = _find(lines, _ENERGIES), _find(lines, _HOPPINGS)
    if first is None or second is None or second < first:
        raise BathFileError(
            path, None, "an andpar file needs a line 'Eps(k)', and then one 'tpar(k)'"
        )
    energies = _numbers(path, lines[first + 1 : second])
    rest = _numbers(path, lines[second + 1 :])
    # Without μ, a file that lost a hopping could not be told from a whole one.
    if not energies or len(rest) != len(energies) + 1:
        raise BathFileError(
            path,
            lines[second].number,
            f"{len(energies)} energies call for as many hoppings and then μ, "
            f"but {len(rest)} numbers follow",
        )
    sizes = _find(lines[:first], re.compile(r"\bnsite", re.I))
    header = [line for line in lines[0 if sizes is None else sizes + 1 : first] if line.values]
    if sizes is None or not header or header[0].values[0] <= 0:
        raise BathFileError(path, None, "the line after 'NSITE' must start with a positive β")
    source = place(path, header[0].number)
    return DiscreteBath(energies, rest[:-1], beta=header[0].values[0], mu=rest[-1], _source=source)


def read_edipack(path: Path, lines: Sequence[Line]) -> DiscreteBath:
    start = _find(lines, _EDIPACK_COLUMN)
    names = (
        [("E", "1", "1"), ("V", "1", "1")]
        if start is None
        else _EDIPACK_COLUMN.findall(lines[start].text)
    )
    if len({orbital for _, orbital, _ in names}) > 1:
        raise BathFileError(
            path, lines[start or 0].number, "the file has several orbitals, but a model has one"
        )
    # No gap would show a lost level, so whatever has a digit below the header must be one.
    below = lines if start is None else lines[start + 1 :]
    rows = [line for line in below if line.values or re.search(r"\d", "".join(line.rest))]
    for row in rows:
        if row.is_broken or len(row.values) != len(names):
            raise BathFileError(
                path, row.number, f"expected {len(names)} numbers, got {row.text.strip()!r}"
            )
    if not rows:
        raise BathFileError(path, None, "the file has no levels")
    table = np.array([row.values for row in rows])
    energies, hoppings = (
        table[:, [kind.upper() == letter for kind, _, _ in names]] for letter in "EV"
    )
    if energies.shape != hoppings.shape:
        raise BathFileError(path, lines[start or 0].number, "each column Ek needs a column Vk")
    is_alike = np.isclose(energies, energies[:, :1], 1e-8, 0) & np.isclose(
        abs(hoppings), abs(hoppings[:, :1]), 1e-8, 0
    )
    if not is_alike.all():
        line = rows[np.argmin(is_alike.all(axis=1))].number
        raise BathFileError(path, line, "the spins differ, but a model has SU(2) symmetry")
    return DiscreteBath(energies[:, 0].tolist(), hoppings[:, 0].tolist())


def _find(lines: Sequence[Line], pattern: re.Pattern[str]) -> int | None:
    """The last line with that label, as a title may mention it too."""
    return max(
        (i for i, line in enumerate(lines) if not line.values and pattern.search(line.text)),
        default=None,
    )


def _numbers(path: Path, lines: Sequence[Line]) -> list[float]:
    for line in lines:
        if line.is_broken:
            raise BathFileError(path, line.number, f"{line.rest[0]!r} is not a finite number")
    return [value for line in lines for value in line.values]
