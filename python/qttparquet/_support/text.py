"""Reads text files in the encodings in which editors save them."""

import codecs
from collections.abc import Iterator
from pathlib import Path

# UTF-32 goes first, because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZEROS_IN_UTF16 = 0.4
"""The share of zero bytes is ½ for plain letters, and a little less with some Greek ones."""


def read_text(path: Path, size_limit: int) -> str:
    """The text, with each line ended by a line feed. `size_limit` is in bytes."""
    with path.open("rb") as file:
        content = file.read(size_limit + 1)
    if len(content) > size_limit:
        raise ValueError(f"{path} is larger than the limit of {size_limit / 1e6:g} MB")
    # Bytes of an old code page are harmless in a comment, and make any name or number an error.
    text = content.decode(_encoding(content), errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def read_pieces(path: Path, size: int) -> Iterator[str]:
    """The same for a long text, in whole lines of about so many characters."""
    with path.open("rb") as start:
        encoding = _encoding(start.read(size))
    with path.open(encoding=encoding, errors="replace") as file:
        while piece := file.read(size):
            if "\0" in piece:
                raise ValueError(f"{path} is not a text file")
            yield (piece + file.readline()).lstrip("\ufeff")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 may come without a mark.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[start::2].count(0) > _ZEROS_IN_UTF16 * len(content):
            return encoding
    return "utf-8"
