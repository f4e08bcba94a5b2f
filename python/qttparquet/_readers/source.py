"""A file that is to give a bath, with what the user said of it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._readers.lines import Lines
from qttparquet._readers.names import Kind
from qttparquet._support.hdf5 import is_hdf5, open_hdf5
from qttparquet._support.text import read_text
from qttparquet._support.types import Integers, Reals, Values

SIZE_LIMIT = 100_000_000
"""In bytes: over a million rows, which take some ten seconds to read."""

SEVERAL_ORBITALS = (
    "several orbitals or a cluster, which are read only from w2dynamics, or from TRIQS with the "
    "same blocks for both spins"
)
SUPERCONDUCTING = "a superconducting bath, with anomalous terms, but a model has no pairing"
SPIN_MIXING = "off-diagonal terms that mix the spins, but a model has SU(2) symmetry"
POLARISED = "the spins differ, but a model has SU(2) symmetry"
RETARDED = "a retarded interaction, but a model has a constant U"


class Advice(NamedTuple):
    """A format that may read the file. It is tried before the user hears of it."""

    condition: str
    format: str


class BathFileError(ValueError):
    def __init__(self, place: str, cause: str, advice: Advice | None = None) -> None:
        super().__init__(place, cause)
        self.place, self.cause, self.advice = place, cause, advice

    def __str__(self) -> str:
        return ": ".join(self.args)


class Reading(NamedTuple):
    """What a format makes of a file."""

    bath: TabulatedBath | DiscreteBath
    function: str
    """In words, that from which the bath was made."""
    group: str = ""
    notes: tuple[str, ...] = ()
    """What was done to the data."""
    doubts: tuple[str, ...] = ()
    """What the user is warned of."""


class Table(NamedTuple):
    values: Reals
    lines: Integers
    """The number of each row's line."""
    header: Sequence[str]
    """The remarks above the first row."""

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def part(self, rows: Values | slice, first_column: int = 0) -> "Table":
        return Table(self.values[rows, first_column:], self.lines[rows], self.header)


@dataclass(frozen=True)
class Source:
    path: Path
    archive: h5py.File | None
    """None for text."""
    format: str | None = None
    group: str | None = None
    beta: float | None = None
    kind: Kind | None = None

    @property
    def file(self) -> h5py.File:
        assert self.archive is not None
        return self.archive

    def place(self, line: int | np.integer = 0) -> str:
        return f"{self.path}, line {line}" if line else str(self.path)

    def error(
        self, cause: str, line: int | np.integer = 0, advice: Advice | None = None
    ) -> BathFileError:
        return BathFileError(self.place(line), cause, advice)

    def require_beta(self, lack: str) -> float:
        if self.beta is None:
            raise self.error(f"{lack}, so the file does not tell β; give it with beta=")
        return self.beta

    def array(self, dataset: h5py.Dataset) -> Values:
        """Checked for its size before it is read."""
        if dataset.size * dataset.dtype.itemsize > SIZE_LIMIT:
            raise self.error(f"{dataset.name} is larger than the limit of {SIZE_LIMIT / 1e6:g} MB")
        values = np.asarray(dataset[()])
        if values.dtype.kind not in "iufc" or not (values.size and np.isfinite(values).all()):
            raise self.error(f"{dataset.name} needs finite values")
        return values

    @cached_property
    def text(self) -> str:
        return "" if self.archive is not None else read_text(self.path, SIZE_LIMIT)

    @cached_property
    def is_json(self) -> bool:
        has_suffix = self.archive is None and self.path.suffix.lower() == ".json"
        return self.text[:1000].lstrip().startswith("{") or (has_suffix and "{" in self.text)

    @cached_property
    def lines(self) -> Lines:
        return Lines("" if self.is_json else self.text)

    @cached_property
    def table(self) -> Table:
        """The lines of the commonest width, whatever lies between them. It may be empty."""
        widths = self.lines.widths
        if not widths.any():
            return Table(np.zeros((0, 0)), np.zeros(0, np.int64), [])
        rows = np.flatnonzero(widths == np.bincount(widths[widths > 0]).argmax())
        values = self.lines.matrix(rows)
        if (is_huge := np.abs(values) > 1e100).any():
            raise self.error("a number is too large", 1 + rows[is_huge.any(axis=1).argmax()])
        return Table(values, rows + 1, [*self.lines.remarks(rows[0]).values()])

    def whole_table(self) -> Table:
        """Checked for lost and broken rows. A title of any kind may stand before it."""
        table, lines = self.table, self.lines
        if not table.width:
            raise self.error("the file has no table of numbers")
        if table.width < 3 and lines.is_broken[table.lines - 1].mean() > 0.5:
            row = lines[int(table.lines[lines.is_broken[table.lines - 1].argmax()]) - 1]
            raise self.error(row.fault, row.number)
        is_wrong = (lines.widths != table.width) & ((lines.widths > 0) | lines.is_broken)
        is_wrong[: table.lines[0]] = False
        if is_wrong.any() or self._follows_a_broken_row():
            row = lines[int(is_wrong.argmax() if is_wrong.any() else table.lines[0] - 2)]
            if row.rest and len(row.values) < table.width:
                raise self.error(row.fault, row.number)
            raise self.error(
                f"expected {table.width} numbers as in the other rows, got {len(row.values)}",
                row.number,
            )
        return table

    def _follows_a_broken_row(self) -> bool:
        """Whether the line above the table starts as a row there would, or is the one it lacks."""
        table = self.table
        if len(table.lines) < 2 or table.lines[0] == 1:
            return False
        above, (first, second) = self.lines[int(table.lines[0]) - 2], table.values[:2, 0]
        step = second - first
        lost, allowed = first - step, 0.01 * abs(step)
        if above.values and abs(above.values[0] - lost) < allowed:
            return True
        lacks_start = min(abs(lost), abs(lost - step / 2)) < allowed
        return bool(lacks_start and len(re.findall(r"\d[.,]\d", above.text)) >= table.width - 1)


@contextmanager
def open_source(
    path: Path,
    format: str | None = None,
    group: str | None = None,
    beta: float | None = None,
    kind: Kind | None = None,
) -> Iterator[Source]:
    with open_hdf5(path) if is_hdf5(path) else nullcontext() as archive:
        source = Source(path, archive, format, group, beta, kind)
        if archive is None and group is not None:
            raise source.error("this is not an HDF5 file, so it has no groups")
        yield source
