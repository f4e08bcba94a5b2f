"""The text of exact-diagonalisation codes: rows of m, n, n', Re ↑↑, Im ↑↑, Re ↑↓ and Im ↑↓.

The first three may also be the frequencies ω, ν and ν'.
"""

from functools import partial

import numpy as np

from qttparquet._readers import columns
from qttparquet._readers.functions import noise
from qttparquet._readers.lines import Lines
from qttparquet._readers.source import Source
from qttparquet._readers.two_particle.planes import LONGEST_AXIS, Copy, Planes, Spins
from qttparquet._support.text import read_pieces
from qttparquet._support.types import Integers, Reals, Values

_SIZE_LIMIT = 8e9
"""In bytes. The numbers of such a text take half as much memory, and ten minutes to convert."""
_PIECE = 2**23
"""Characters that are parsed at once."""
_WIDTH = 7
_ROUNDED = 0.1
"""By this a printed frequency may miss its index."""
_COLUMNS = "m n n' Re↑↑ Im↑↑ Re↑↓ Im↑↓"


def recognises(source: Source) -> bool:
    return source.archive is None


def read(source: Source) -> Planes:
    if source.path.stat().st_size > _SIZE_LIMIT:
        raise source.error(f"the text is larger than the limit of {_SIZE_LIMIT / 1e9:g} GB")
    by_omega: dict[int, list[Reals]] = {}
    lines_before, beta = 0, None
    for piece in read_pieces(source.path, _PIECE):
        rows, lines = _rows(source, Lines(piece), lines_before, is_first=not by_omega)
        beta = beta if by_omega else _beta(rows[:, 1:3])
        rows[:, :3] = _indices(source, rows, lines, beta)
        for m in np.unique(rows[:, 0]):
            by_omega.setdefault(int(m), []).append(rows[rows[:, 0] == m, 1:])
        lines_before += piece.count("\n")
    if not by_omega:
        raise source.error(f"the file has no rows of {_COLUMNS}")
    indices = [x[:, :2] for parts in by_omega.values() for x in parts]
    fermionic = range(int(min(map(np.min, indices))), int(max(map(np.max, indices))) + 1)
    if fermionic.start >= 0:
        raise source.error("no n is negative; the columns must hold m, n and n', not positions")

    def plane(column: int, m: int) -> Values:
        values = np.full((len(fermionic),) * 2, np.nan, complex)
        rows = np.concatenate(by_omega.get(m, [np.zeros((0, _WIDTH - 1))]))
        at, listed = rows[:, :2].T.astype(np.int64), rows[:, column] + 1j * rows[:, column + 1]
        values[*at - fermionic.start] = listed
        if (differs := values[*at - fermionic.start] != listed).any():
            n, n2 = at[:, differs.argmax()]
            raise source.error(f"(m, n, n') = ({m}, {n}, {n2}) is listed with two values")
        return values

    components = {
        Spins.PARALLEL: [Copy(partial(plane, 2))],
        Spins.OPPOSITE: [Copy(partial(plane, 4))],
    }
    bosonic = range(min(by_omega), max(by_omega) + 1)
    return Planes(source, "table", components, fermionic, bosonic, beta)


def _rows(source: Source, lines: Lines, before: int, is_first: bool) -> tuple[Reals, Integers]:
    """A title of any kind may stand before the first row."""
    is_row = (lines.widths == _WIDTH) & ~lines.is_broken
    is_wrong = ~is_row & ((lines.widths > 0) | lines.is_broken)
    if is_first and is_row.any():
        title = slice(int(is_row.argmax()))
        is_wrong[title] &= (lines.widths[title] > 3) | (lines.is_broken & (lines.widths == 3))[
            title
        ]
    if is_wrong.any():
        line = lines[int(is_wrong.argmax())]
        cause = f"expected the {_WIDTH} numbers {_COLUMNS}, got {len(line.values)}"
        raise source.error(line.fault if line.is_broken else cause, before + line.number)
    numbers: Integers = np.flatnonzero(is_row)
    rows = lines.matrix(numbers) if len(numbers) else np.zeros((0, _WIDTH))
    return rows, before + 1 + numbers


def _beta(fermionic: Reals) -> float | None:
    """None if these are indices, of which some are even, while a frequency is odd times π/β."""
    nu = np.unique(np.abs(fermionic[np.isfinite(fermionic)]))
    if not columns.are_frequencies(nu):
        return None
    largest = float(nu[-1])
    beta = np.pi * (2 * len(nu) - 1) / largest
    slack = beta * (noise.SINGLE_PRECISION + np.median(noise.last_digit(nu)) / largest / 2)
    return noise.roundest(beta, beta - slack, beta + slack) if (nu % 1).any() else beta


def _indices(source: Source, rows: Reals, lines: Integers, beta: float | None) -> Reals:
    indices = rows[:, :3] if beta is None else (rows[:, :3] * beta / np.pi - [0, 1, 1]) / 2
    is_off = np.abs(indices - indices.round()) > (0 if beta is None else _ROUNDED)
    is_bad = (is_off | (np.abs(indices) > LONGEST_AXIS)).any(axis=1)
    if (is_bad := is_bad | ~np.isfinite(rows).all(axis=1)).any():
        wanted = "the integers m, n and n'" if beta is None else f"frequencies of β = {beta:g}"
        raise source.error(
            f"a row needs {wanted}, of an index of at most {LONGEST_AXIS}, and finite values",
            lines[is_bad.argmax()],
        )
    return indices.round()
