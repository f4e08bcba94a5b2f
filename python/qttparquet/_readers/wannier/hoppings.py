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
_HEAD_OF_TB = [3, 3, 3, 1, 1]
"""The widths of its lines: three lattice vectors, and the numbers of orbitals and of R."""


def is_hr(file: BandFile) -> bool:
    last = BandFile(file.path, file.text.rstrip().rpartition("\n")[2]).head
    widths = [len(x.values) for x in [*file.head[_title_of_hr(file) :][:2], *last]]
    return widths == [1, 1, len(_COLUMNS.split())]


def is_tb(file: BandFile) -> bool:
    return _title_of_tb(file) is not None


def read_hr(file: BandFile) -> Terms:
    degeneracies, rows = _after_header(file, _title_of_hr(file))
    if len(rows) > len(degeneracies):
        count = len(degeneracies)
        raise file.error(f"the header names {count} hoppings, but more follow", rows[count].number)
    if len(rows) < len(degeneracies) and _has_dropped_zeros(rows, degeneracies):
        return _terms(file, rows, np.ones(len(rows)))._replace(mesh=None)
    return _terms(file, rows, degeneracies)


def read_tb(file: BandFile) -> Terms:
    """Each R has a line of its own above its t_R. The positions that follow are not needed."""
    title = _title_of_tb(file) or 0
    degeneracies, rows = _after_header(file, title + 3)
    pairs = zip(rows[: 2 * len(degeneracies) : 2], rows[1::2], strict=False)
    joined = [t._replace(values=[*R.values, *t.values], text=R.text + t.text) for R, t in pairs]
    vectors = np.array([x.values for x in file.head[title : title + 3]])
    if not np.linalg.det(vectors):
        raise file.error("the three lattice vectors lie in a plane", file.head[title].number)
    return _terms(file, joined, degeneracies)._replace(vectors=vectors)


def _title_of_hr(file: BandFile) -> int:
    """One if that is a line of numbers. People who type a file may drop it."""
    if len(head := file.head) < 2 or head[0].number > 1:
        return 0
    return int(not (len(head[0].values) == 1 and not head[0].rest and [*head[1].values] != [1]))


def _title_of_tb(file: BandFile) -> int | None:
    widths = [len(x.values) for x in file.head[: len(_HEAD_OF_TB) + 1]]
    return next((x for x in (0, 1) if widths[x : x + len(_HEAD_OF_TB)] == _HEAD_OF_TB), None)


def _after_header(file: BandFile, start: int) -> tuple[Reals, list[Line]]:
    """The degeneracies, and the rows that follow them."""
    orbitals = _count(file, start, "the number of orbitals")
    file.require_one_orbital(orbitals, file.head[start].number)
    if (count := _count(file, start + 1, "the number of R")) > MOST_HOPPINGS:
        raise file.error(f"{count} hoppings exceed the limit of {MOST_HOPPINGS}")
    rows, degeneracies = iter(file.rows[start + 2 :]), list[float]()
    while len(degeneracies) < count:
        if (row := next(rows, None)) is None:
            raise file.error("the file is truncated: it ends within its degeneracies")
        degeneracies += row.values
        if len(degeneracies) > count or row.is_broken or min(row.values) < 1:
            raise file.error(f"expected {count} degeneracies of at least 1", row.number)
    return np.array(degeneracies), [*rows]


def _count(file: BandFile, index: int, name: str) -> int:
    if index >= len(file.head):
        raise file.error("the file is truncated: it ends within its header")
    line = file.head[index]
    if len(line.values) != 1 or line.values[0] % 1 or line.values[0] < 1:
        raise file.error(f"expected {name}, got {line.text.strip()!r}", line.number)
    return int(line.values[0])


def _has_dropped_zeros(rows: Sequence[Line], degeneracies: Reals) -> bool:
    """A loop over a box ends with the opposites of its first R, which a truncated file lacks."""
    steps = [row.values[:3] for row in rows]
    is_whole = len(rows) > 1 and steps[::-1] == [[-x for x in R] for R in steps]
    return is_whole and bool((degeneracies == 1).all())


def _terms(file: BandFile, rows: Sequence[Line], degeneracies: Reals) -> Terms:
    width = len(_COLUMNS.split())
    if len(rows) < len(degeneracies) or len(rows[-1].values) < width:
        whole = sum(len(row.values) == width for row in rows)
        advice = "; if rows of zeros were left out, count only the others in its header"
        raise file.error(
            f"the file is truncated: it has {whole} of its {len(degeneracies)} hoppings"
            + advice * bool((degeneracies == 1).all())
        )
    seen = set()
    for row in rows:
        values = tuple(row.values)
        if row.is_broken or len(values) != width or any(x % 1 for x in values[:5]):
            raise file.error(f"expected {_COLUMNS}, got {row.text.strip()!r}", row.number)
        if values[3:5] != (1, 1):
            raise file.error("i and j must be 1, since the file has one orbital", row.number)
        if values[:3] in seen:
            raise file.error("this R is listed twice", row.number)
        seen.add(values[:3])
    table = np.array([row.values for row in rows])
    steps = table[:, :3].astype(np.int64)
    return Terms(
        steps,
        (table[:, 5] + 1j * table[:, 6]) / degeneracies,
        float(last_digit(table[table[:, 5] != 0, 5]).min(initial=np.inf)),
        np.array([row.number for row in rows]),
        mesh_of_momenta(steps, degeneracies),
        degeneracies.max() > 1,
    )
