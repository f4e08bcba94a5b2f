"""Splits a text file into lines of numbers, however they were typed or saved."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qttparquet._text import read_text

SIZE_LIMIT = 100_000_000

_COMMENT = re.compile(r"#|!|%|//")
# Fortran writes D or Q for E, and leaves the letter out before three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?(\d*)|\.(\d+)))(?:[edq]([+-]?\d+)|([+-]\d{3}))?", re.I | re.A)
_FAILED_NUMBER = re.compile(r"[+-]?(\.?\d|(nan|inf|infinity)$)", re.I)
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", '"': " ", "'": " ", "(": " ", ")": " ", "\x1a": " "}
)
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([edq][+-]?\d+)?", re.I)


class BathFileError(ValueError):
    def __init__(self, path: Path, line: int | None, cause: str) -> None:
        super().__init__(f"{place(path, line)}: {cause}")
        self._parts = (path, line, cause)

    def __reduce__(self) -> tuple[type["BathFileError"], tuple[Path, int | None, str]]:
        return type(self), self._parts


def place(path: Path, line: int | None) -> str:
    return f"{path}, line {line}" if line else str(path)


class Line(NamedTuple):
    number: int
    text: str
    """With its comment."""
    values: Sequence[float]
    """The numbers with which it starts."""
    resolutions: Sequence[float]
    """The worth of the last digit of each."""
    rest: Sequence[str]
    """The words after those numbers, up to a comment."""

    @property
    def is_broken(self) -> bool:
        """Whether its numbers end in a failed one, as opposed to a remark."""
        return bool(self.rest and _FAILED_NUMBER.match(self.rest[0]))


def read_lines(path: Path) -> list[Line]:
    """Without the empty ones."""
    texts = read_text(path, SIZE_LIMIT).split("\n")
    return [
        _parse(number, text, _words(text)) for number, text in enumerate(texts, 1) if text.strip()
    ]


def _words(text: str) -> list[str]:
    content = _COMMENT.split(text, maxsplit=1)[0].translate(_SPELLINGS)
    fields = re.findall(r"[^\s;|]+", content)
    if len(fields) > 1:  # something else parts the columns, so a comma within a number is decimal
        fields = [x.replace(",", ".") if _WITH_DECIMAL_COMMA.fullmatch(x) else x for x in fields]
    return [word for field in fields for word in field.split(",") if word]


def _parse(number: int, text: str, words: Sequence[str]) -> Line:
    values, resolutions = [], []
    for word in words:
        if not (match := _NUMBER.fullmatch(word)):
            break
        mantissa, decimals, bare_decimals, exponent, bare_exponent = match.groups(default="")
        power = int((exponent or bare_exponent or "0")[:6])
        if not math.isfinite(value := float(f"{mantissa}e{power}")):
            break
        values.append(value)
        resolutions.append(float(f"1e{power - len(decimals or bare_decimals)}"))
    return Line(number, text, values, resolutions, words[len(values) :])
