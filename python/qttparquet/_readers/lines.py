"""Splits a text into lines of numbers, however they were typed or saved."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._support.types import Integers, Reals

_COMMENT_MARKS = ("#", "!", "%", "//")
_FIELD = re.compile(r"[^\s;|]+")
_WORD = re.compile(r"[^\s;|,]+")
# Fortran writes D or Q for E, and leaves the letter out before three digits.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([edq][+-]?\d+)?", re.I | re.A)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d{3}\b)", re.A)
_FAILED_NUMBER = re.compile(r"[+-]?(\.?\d|(nan|inf|infinity)$)", re.I)
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([edq][+-]?\d+)?", re.I)
# A spreadsheet's way to write a negative number, which must not lose its sign.
_IN_BRACKETS = re.compile(r"\(([\d.][\d.eE+-]*)\)")
_SPELLINGS = {"−": "-", "–": "-"} | dict.fromkeys("\"'()\x1a\xa0\u2007\u2009\u202f\u3000", " ")
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")


class Line(NamedTuple):
    number: int
    text: str
    """With its comment."""
    values: Sequence[float]
    """The numbers with which it starts."""
    rest: Sequence[str]
    """The words after those numbers, up to a comment."""

    @property
    def is_broken(self) -> bool:
        """Whether its numbers end in a failed one, as opposed to a remark."""
        return _is_broken(self.rest)

    @property
    def fault(self) -> str:
        if self.rest[0].endswith("-"):
            return "a negative number needs its sign in front, not behind it or as brackets"
        return f"{self.rest[0]!r} is not a finite number"


class _Parsed(NamedTuple):
    numbers: str
    """The line as `float` reads it: of the same length, but blank after its leading numbers."""
    width: int
    rest: Sequence[str]


class Lines:
    """A line's *shape* is its text with every digit a zero. A long table has few shapes, so only
    those are parsed; NumPy puts the digits back and converts them.
    """

    def __init__(self, text: str) -> None:
        self._texts = text.split("\n")
        content = _plain(text)
        shapes, which = _shapes(content)
        if any(map(_BARE_EXPONENT.search, shapes)):
            content = _BARE_EXPONENT.sub("e", content)
            shapes, which = _shapes(content)
        parsed = [_parse(shape) for shape in shapes]
        self.widths: Integers = np.array([x.width for x in parsed])[which]
        """How many numbers each line starts with."""
        self.is_broken = np.array([_is_broken(x.rest) for x in parsed])[which]
        mask = _as_bytes("\n".join(np.array([x.numbers for x in parsed], object)[which].tolist()))
        numbers = np.where(mask == ord("0"), _as_bytes(content), mask).tobytes()
        self._values = np.fromstring(numbers, sep=" ") if self.widths.any() else np.zeros(0)
        self._starts = np.cumsum(self.widths) - self.widths

    def __getitem__(self, index: int) -> Line:
        start, text = self._starts[index], self._texts[index]
        values = self._values[start : start + self.widths[index]].tolist()
        rest = _parse(_BARE_EXPONENT.sub("e", _plain(text))).rest
        return Line(index + 1, text, values, rest)

    def between(self, start: int = 0, stop: int | None = None) -> list[Line]:
        """Without the empty ones."""
        return [self[i] for i in range(len(self._texts))[start:stop] if self._texts[i].strip()]

    def remarks(self, stop: int | None = None) -> dict[int, str]:
        """The lines that start with no number, by their index."""
        indices = np.flatnonzero(self.widths[:stop] == 0).tolist()
        return {i: self._texts[i] for i in indices if self._texts[i].strip()}

    def find(self, label: re.Pattern[str], stop: int | None = None) -> int | None:
        """The last remark with that label, as a title may mention it too."""
        return max((i for i, x in self.remarks(stop).items() if label.search(x)), default=None)

    def numbers_from(self, index: int) -> Reals:
        """Those of that line and of all below it."""
        return np.asarray(self._values[self._starts[index] :])

    def matrix(self, indices: Integers) -> Reals:
        """Of lines that have the same width."""
        columns = np.arange(self.widths[indices[0]])
        return np.asarray(self._values[self._starts[indices, np.newaxis] + columns])


def _plain(text: str) -> str:
    """Without comments, quotes and brackets."""
    for mark in _COMMENT_MARKS:
        if mark[0] in text:  # far quicker than the search
            text = re.sub(f"{mark}.*", "", text)
    if "(" in text:
        text = _IN_BRACKETS.sub(r"\1-", text)
    for spelling, meaning in _SPELLINGS.items():
        text = text.replace(spelling, meaning)
    return text


def _as_bytes(text: str) -> np.typing.NDArray[np.uint8]:
    return np.frombuffer(text.encode("ascii", "replace"), np.uint8)


def _shapes(content: str) -> tuple[list[str], Integers]:
    """The distinct ones, and which of them each line has."""
    each = content.encode("ascii", "replace").translate(_DIGITS_AS_ZERO).split(b"\n")
    positions = {shape: i for i, shape in enumerate(dict.fromkeys(each))}
    which = np.fromiter(map(positions.__getitem__, each), np.int64, len(each))
    return [shape.decode() for shape in positions], which


def _parse(content: str) -> _Parsed:
    if "," in content and len(_FIELD.findall(content)) > 1:
        # Something else parts the columns, so a comma within a number is decimal.
        content = _FIELD.sub(_with_decimal_point, content)
    words = list(_WORD.finditer(content))
    width = next((i for i, word in enumerate(words) if not _NUMBER.fullmatch(word[0])), len(words))
    numbers = content[: words[width - 1].end() if width else 0]
    numbers = re.sub("[dqDQ]", "e", re.sub(r"[\s;|,]", " ", numbers))
    return _Parsed(numbers.ljust(len(content)), width, [word[0] for word in words[width:]])


def _with_decimal_point(field: re.Match[str]) -> str:
    return field[0].replace(",", ".") if _WITH_DECIMAL_COMMA.fullmatch(field[0]) else field[0]


def _is_broken(rest: Sequence[str]) -> bool:
    return bool(rest and _FAILED_NUMBER.match(rest[0]))
