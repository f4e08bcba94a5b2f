"""Tables of t_R: `_hr.dat` and `_tb.dat` of Wannier90, and the transfer files of H-wave."""

from collections.abc import Sequence

import numpy as np

from qttparquet._models.lattices import MOST_HOPPINGS
from qttparquet._readers.functions.noise import last_digit
from qttparquet._readers.lines import Line
from qttparquet._readers.wannier.band_file import BandFile, Terms
from qttparquet._readers.wannier.edges import mesh_of_momenta
from qttparquet._support.types import Reals

_COLUMNS = "R1 R2 R3 i j Re Im"
_WIDTH = len(_COLUMNS.split())
_HEAD_OF_TB = [3, 3, 3, 1, 1]
"""The widths of its lines: three lattice vectors, and the numbers of orbitals and of R."""


def is_hr(file: BandFile) -> bool:
    last = BandFile(file.path, file.text.rstrip().rpartition("\n")[2]).head
    widths = [len(x.values) for x in [*file.head[_title_of_hr(file) :][:2], *last]]
    return widths == [1, 1, _WIDTH]


def is_tb(file: BandFile) -> bool:
    return _title_of_tb(file) is not None


def read_hr(file: BandFile) -> Terms:
    size, degeneracies, rows = _after_header(file, _title_of_hr(file))
    if len(rows) > (count := len(degeneracies) * size**2):
        raise file.error(f"the header names {count} hoppings, but more follow", rows[count].number)
    if len(rows) == count or not _has_dropped_zeros(size, rows, degeneracies):
        _require_whole(file, rows, count, degeneracies)
    return _terms(file, size, rows, degeneracies)


def read_tb(file: BandFile) -> Terms:
    """Each R has a line of its own above its t_R. The matrices of the position follow likewise."""
    title = _title_of_tb(file) or 0
    size, degeneracies, rows = _after_header(file, title + 3)
    blocks = [rows[i : i + 1 + size**2] for i in range(0, len(rows), 1 + size**2)]
    joined = [
        t._replace(values=[*R.values, *t.values], text=R.text + t.text)
        for R, *matrix in blocks[: len(degeneracies)]
        for t in matrix
    ]
    vectors = np.array([x.values for x in file.head[title : title + 3]])
    if not np.linalg.det(vectors):
        raise file.error("the three lattice vectors lie in a plane", file.head[title].number)
    _require_whole(file, joined, len(degeneracies) * size**2, degeneracies)
    at_origin = (x for R, *x in blocks[len(degeneracies) :] if [*R.values] == [0] * 3)
    centres = [x.values[2::2] for x in next(at_origin, [])[:: size + 1]]
    has_centres = [*map(len, centres)] == [3] * size
    terms = _terms(file, size, joined, degeneracies)
    return terms._replace(vectors=vectors, centres=np.array(centres) if has_centres else None)


def _title_of_hr(file: BandFile) -> int:
    """One if that is a line of numbers. People who type a file may drop it."""
    if len(head := file.head) < 2 or head[0].number > 1:
        return 0
    if len(head[0].values) > 1 or head[0].rest or [*head[1].values] == [1]:
        return 1
    return int([min(len(x.values), 2) for x in head[1:4]] == [1, 1, 2] and head[2].values[0] > 1)


def _title_of_tb(file: BandFile) -> int | None:
    widths = [len(x.values) for x in file.head[: len(_HEAD_OF_TB) + 1]]
    return next((x for x in (0, 1) if widths[x : x + len(_HEAD_OF_TB)] == _HEAD_OF_TB), None)


def _after_header(file: BandFile, start: int) -> tuple[int, Reals, list[Line]]:
    """The number of orbitals, the degeneracies, and the rows that follow them."""
    orbitals = _count(file, start, "the number of orbitals")
    file.require_few_orbitals(orbitals, file.head[start].number)
    if (count := _count(file, start + 1, "the number of R")) > MOST_HOPPINGS:
        raise file.error(f"{count} hoppings exceed the limit of {MOST_HOPPINGS}")
    rows, degeneracies = iter(file.rows[start + 2 :]), list[float]()
    while len(degeneracies) < count:
        if (row := next(rows, None)) is None:
            raise file.error("the file is truncated: it ends within its degeneracies")
        degeneracies += row.values
        if len(degeneracies) > count or row.is_broken or min(row.values) < 1:
            raise file.error(f"expected {count} degeneracies of at least 1", row.number)
    return orbitals, np.array(degeneracies), [*rows]


def _count(file: BandFile, index: int, name: str) -> int:
    if index >= len(file.head):
        raise file.error("the file is truncated: it ends within its header")
    line = file.head[index]
    if len(line.values) != 1 or line.values[0] % 1 or line.values[0] < 1:
        raise file.error(f"expected {name}, got {line.text.strip()!r}", line.number)
    return int(line.values[0])


def _has_dropped_zeros(size: int, rows: Sequence[Line], degeneracies: Reals) -> bool:
    """A loop over a box ends with the opposites of its first R, which a truncated file lacks.

    In any other order, all R of the header must be there, and each term with its conjugate.
    """
    terms = [tuple(row.values[:5]) for row in rows]
    steps, opposites = [x[:3] for x in terms], [tuple(-y for y in x[:3]) for x in terms]
    if len({x[3:4] for x in terms}) < size:
        return False
    if len({*steps}) == len(degeneracies):
        return {*terms} == {(*R, *x[:2:-1]) for R, x in zip(opposites, terms, strict=True)}
    return len(rows) > 1 and steps[::-1] == opposites and bool((degeneracies == 1).all())


def _require_whole(file: BandFile, rows: Sequence[Line], count: int, degeneracies: Reals) -> None:
    if len(rows) < count or len(rows[-1].values) < _WIDTH:
        whole = sum(len(row.values) == _WIDTH for row in rows)
        advice = "; if rows of zeros were left out, count only the other R in its header"
        raise file.error(
            f"the file is truncated: it has {whole} of its {count} hoppings"
            + advice * bool((degeneracies == 1).all())
        )


def _terms(file: BandFile, size: int, rows: Sequence[Line], degeneracies: Reals) -> Terms:
    """The degeneracies are in the order in which their R first come."""
    seen, positions = set(), dict[tuple[float, ...], int]()
    for row in rows:
        values = tuple(row.values)
        if row.is_broken or len(values) != _WIDTH or any(x % 1 for x in values[:5]):
            raise file.error(f"expected {_COLUMNS}, got {row.text.strip()!r}", row.number)
        if not 1 <= min(values[3:5]) <= max(values[3:5]) <= size:
            allowed = f"from 1 to {size}" if size > 1 else "1, since the file has one orbital"
            raise file.error(f"i and j must be {allowed}", row.number)
        if values[:5] in seen:
            raise file.error(
                f"this R is listed twice{' with these orbitals' * (size > 1)}", row.number
            )
        if positions.setdefault(values[:3], len(positions)) == len(degeneracies):
            raise file.error(f"the header names {len(degeneracies)} R, but more follow", row.number)
        seen.add(values[:5])
    table, has_all = np.array([row.values for row in rows]), len(positions) == len(degeneracies)
    which = [positions[tuple(row.values[:3])] for row in rows]
    return Terms(
        size,
        table[:, :3].astype(np.int64),
        table[:, 3:5].astype(np.int64) - 1,
        (table[:, 5] + 1j * table[:, 6]) / degeneracies[which],
        float(last_digit(table[table[:, 5] != 0, 5]).min(initial=np.inf)),
        np.array([row.number for row in rows]),
        mesh_of_momenta(np.array([*positions], np.int64), degeneracies) if has_all else None,
        degeneracies.max() > 1,
    )
