"""Reads a lattice from the `_hr.dat` of Wannier90, and its vectors from the `.win` beside it."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qttparquet._domain.space.point_group import Site, point_group, symmetrised
from qttparquet._models.lattices import MOST_HOPPINGS, Lattice, Size
from qttparquet._readers.functions.noise import last_digit
from qttparquet._readers.lines import Line, Lines
from qttparquet._readers.source import Source
from qttparquet._support.text import read_text
from qttparquet._support.types import Reals, Values

_SIZE_LIMIT = 100_000_000
"""In bytes, so that even a large file of several orbitals is refused for those."""
_HEADER = 4096
"""Characters that are looked at first."""
_COLUMNS = "R1 R2 R3 i j Re Im"
_NOISY_DIGITS, _MOST_ROUNDING = 4, 1e-4
"""Hoppings are alike within so many units of their last digit, or that share of the largest."""
_MOST_IMAGINARY = 1e-3
"""Of the largest hopping. A Wannier function that is not quite real leaves less."""
_BOHR = 0.529177210544
"""In Å."""


def read_lattice(path: str | os.PathLike[str], size: Size) -> Lattice:
    """Reads the band of one orbital from a file `seedname_hr.dat`.

    Each t_R is the file's value over its degeneracy, and the term at R = 0 is kept. Hoppings that
    symmetry makes equal within their last digits are averaged. The vectors are those of
    `seedname.win`, in Å, if that lies beside it.

    Args:
        path: The file, of at most 100 MB and 100 000 hoppings.
        size: One integer, or one for each axis. The lattice has the axes along which anything hops,
            or as many as `size` names; those keep their order.

    Returns:
        The lattice.

    Raises:
        ValueError: With the line and the cause, if the file has several orbitals or complex
            hoppings, or is truncated.
        OSError: If it is missing or may not be read.

    Warns:
        RuntimeWarning: If the `.win` file has no lattice vectors that can be read.

    Example:
        >>> import qttparquet as qp
        >>> lattice = qp.read_lattice("examples/square_hr.dat", 16)
        >>> lattice.shape, lattice.hoppings[1, 0]
        ((16, 16), -0.45)
    """
    source = Source(Path(path), None)
    rows, degeneracies = _table(source, read_text(source.path, _SIZE_LIMIT))
    table = np.array([row.values for row in rows])
    values = (table[:, 5] + 1j * table[:, 6]) / degeneracies
    steps = table[:, :3].astype(np.int64)
    largest = np.abs(values[steps.any(axis=1)]).max(initial=0)
    digits = last_digit(table[table[:, 5] != 0, 5]).min(initial=np.inf)
    rounding = float(min(_NOISY_DIGITS * digits, _MOST_ROUNDING * largest))
    _require_real(source, rows, values, _MOST_IMAGINARY * largest + rounding)

    is_used = steps[np.abs(values.real) > rounding].any(axis=0)
    axes = _axes(source, is_used, size)
    inside = ~np.delete(steps, axes, axis=1).any(axis=1)
    sites = [tuple(R) for R in steps[inside][:, axes].tolist()]
    hoppings = dict(zip(sites, values.real[inside].tolist(), strict=True))
    _require_hermitian(source, hoppings, max(rounding, _MOST_ROUNDING * largest))
    hoppings = symmetrised(hoppings, point_group(hoppings, len(axes), rounding))
    vectors = _vectors(source.path)
    nonzero = {R: t for R, t in hoppings.items() if t} or hoppings
    return Lattice(nonzero, size, None if vectors is None else vectors[axes])


def _table(source: Source, text: str) -> tuple[list[Line], Reals]:
    numbers = _numbers(source, header := _without_title(text[:_HEADER]))
    orbitals = _count(source, numbers, "the number of orbitals")
    if orbitals != 1:
        raise source.error(
            f"the file has {orbitals} orbitals, but a model has one; several orbitals need a band "
            "that is downfolded to one",
            header[0].number,
        )
    count = _count(source, numbers, "the number of R")
    if count > MOST_HOPPINGS:
        raise source.error(f"{count} hoppings exceed the limit of {MOST_HOPPINGS}")
    rows, degeneracies = _without_title(text)[2:], list[float]()
    while rows and len(degeneracies) < count:
        degeneracies += rows[0].values
        if len(degeneracies) > count or rows[0].is_broken or min(degeneracies) < 1:
            raise source.error(f"expected {count} degeneracies of at least 1", rows[0].number)
        rows = rows[1:]
    _check_rows(source, rows, count)
    return rows, np.array(degeneracies)


def _without_title(text: str) -> list[Line]:
    """The title may be anything, even a number; people who type a file may drop it."""
    found = [x for x in Lines(text).between(0) if x.values or x.is_broken]
    if len(found) < 2 or found[0].number > 1:
        return found
    is_bare = len(found[0].values) == 1 and not found[0].rest and [*found[1].values] != [1]
    return found[not is_bare :]


def _numbers(source: Source, lines: list[Line]) -> Iterator[Line]:
    yield from lines
    raise source.error("the file is truncated: it ends within its header")


def _count(source: Source, lines: Iterator[Line], name: str) -> int:
    line = next(lines)
    if len(line.values) != 1 or line.values[0] % 1 or line.values[0] < 1:
        raise source.error(f"expected {name}, got {line.text.strip()!r}", line.number)
    return int(line.values[0])


def _check_rows(source: Source, rows: list[Line], count: int) -> None:
    if len(rows) < count or (len(rows) == count and len(rows[-1].values) < 7):
        whole = sum(len(row.values) == 7 for row in rows)
        raise source.error(f"the file is truncated: it has {whole} of its {count} hoppings")
    if len(rows) > count:
        raise source.error(
            f"the header names {count} hoppings, but more follow", rows[count].number
        )
    seen = set()
    for row in rows:
        values = tuple(row.values)
        if row.is_broken or len(values) != 7 or any(x % 1 for x in values[:5]):
            raise source.error(f"expected {_COLUMNS}, got {row.text.strip()!r}", row.number)
        if values[3:5] != (1, 1):
            raise source.error("i and j must be 1, since the file has one orbital", row.number)
        if values[:3] in seen:
            raise source.error("this R is listed twice", row.number)
        seen.add(values[:3])


def _require_real(source: Source, rows: list[Line], values: Values, allowed: float) -> None:
    if abs(values.imag[worst := int(np.abs(values.imag).argmax())]) > allowed:
        raise source.error(
            f"the hopping {values[worst]:.6g} is complex, as with a magnetic field or spin-orbit "
            "coupling, but a lattice has real ones",
            rows[worst].number,
        )


def _require_hermitian(source: Source, hoppings: dict[Site, float], allowed: float) -> None:
    for R, t in hoppings.items():
        if abs(t - (back := hoppings.get(opposite := tuple(-x for x in R), 0))) > allowed:
            raise source.error(
                f"the band is not Hermitian: the hopping at {R} is {t:g}, and that at {opposite} "
                f"is {back:g}. Each R needs its -R"
            )


def _axes(source: Source, is_used: Values, size: Size) -> list[int]:
    """Those along which something hops, and then the first others if `size` names more."""
    used = np.flatnonzero(is_used).tolist() or [0]
    count = len(size) if isinstance(size, list | tuple | np.ndarray) else len(used)
    if not len(used) <= count <= 3:
        raise source.error(f"the hoppings span {len(used)} axes, but size = {size} has {count}")
    return sorted([*used, *(x for x in range(3) if x not in used)][:count])


def _vectors(path: Path) -> Reals | None:
    win = path.with_name(re.sub(r"(_hr)?(\.\w*)?$", "", path.name, count=1) + ".win")
    if win == path or not win.is_file():
        return None
    text = re.sub(r"[!#].*", "", read_text(win, _SIZE_LIMIT))
    block = re.search(r"begin\W*unit_cell_cart(.*?)end\W*unit_cell_cart", text, re.I | re.S)
    rows = [x.values for x in Lines(block[1] if block else "").between(0) if x.values]
    if block is None or [len(row) for row in rows] != [3] * 3 or not np.linalg.det(np.array(rows)):
        message = (
            f"{win} has no unit_cell_cart of three vectors, so those of the symmetry are taken"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        return None
    return np.asarray(np.array(rows) * (_BOHR if "bohr" in block[1].lower() else 1))
