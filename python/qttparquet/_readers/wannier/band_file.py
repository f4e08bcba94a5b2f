"""A text file of a band, and what each of its layouts makes of it."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qttparquet._models.kanamori import MOST_ORBITALS
from qttparquet._readers.lines import Line, Lines
from qttparquet._support.text import read_text
from qttparquet._support.types import Integers, Reals, Values

SIZE_LIMIT = 100_000_000
"""In bytes, which are two million hoppings."""
_ROUNDING = 1e-4
"""Of the largest hopping. Two that differ by less are alike, as Wannier functions leave that."""
_NOISY_DIGITS = 4
"""No more units of the last digit may be noise."""
_HEAD = 4096
"""Characters that tell the layout and the number of orbitals."""
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.)|(?<=^.{25})(?=\d{5}\.\d{6}\b)", re.M)
"""Where a number fills its Fortran field, and so follows the one before without a blank."""


class Terms(NamedTuple):
    """H(k)[orbitals] = Σ values exp(ik steps), on three axes. A step may come several times."""

    size: int
    """The number of orbitals."""
    steps: Integers
    orbitals: Integers
    """The row and the column of each term."""
    values: Values
    last_digit: float
    """The worth of that of the values."""
    lines: Integers | None = None
    mesh: Integers | None = None
    """The sizes of the mesh of momenta that gave the terms, if the file tells them."""
    has_edge: bool = False
    """Whether some terms are known to be shared among replicas, a period of that mesh apart."""
    vectors: Reals | None = None
    centres: Reals | None = None
    """Of the orbitals, in the unit of the vectors."""

    @property
    def largest(self) -> float:
        hops = self.steps.any(axis=1) | (self.orbitals[:, 0] != self.orbitals[:, 1])
        return float(np.abs(self.values[hops]).max(initial=0))

    @property
    def rounding(self) -> float:
        return _ROUNDING * self.largest

    @property
    def is_signal(self) -> Values:
        return np.abs(self.values) > min(_NOISY_DIGITS * self.last_digit, self.rounding)


@dataclass(frozen=True)
class BandFile:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "BandFile":
        return cls(path, read_text(path, SIZE_LIMIT))

    @cached_property
    def head(self) -> list[Line]:
        """Its first lines of numbers, among which may be the title."""
        return _with_numbers(self.text[:_HEAD])

    @cached_property
    def rows(self) -> list[Line]:
        """All its lines of numbers."""
        return _with_numbers(self.text)

    def error(self, cause: str, line: int = 0) -> ValueError:
        return ValueError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def require_few_orbitals(self, count: int, line: int) -> None:
        if count > MOST_ORBITALS:
            raise self.error(
                f"the file has {count} orbitals, beyond the limit of {MOST_ORBITALS}; downfold it "
                "to the bands near the Fermi level",
                line,
            )

    def beside(self, ending: str) -> Path | None:
        """The file of the same seed name with that ending, if there is one."""
        seed = re.sub(r"(_hr|_tb|_?transfer)?(\.\w*)?$", "", self.path.name, count=1, flags=re.I)
        other = self.path.with_name(seed + ending if seed else ending.lstrip("_"))
        return other if other != self.path and other.is_file() else None


def _with_numbers(text: str) -> list[Line]:
    return [x for x in Lines(_TOUCHING.sub(" ", text)).between(0) if x.values or x.is_broken]
