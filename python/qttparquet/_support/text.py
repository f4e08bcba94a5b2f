"""Reads text files in the encodings in which editors save them."""

from collections.abc import Iterator
from pathlib import Path

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""A table of numbers has too little language to tell any others from these. Another code page is
harmless in a comment."""


def read_text(path: Path, size_limit: int) -> str:
    """The text, with each line ended by a line feed. `size_limit` is in bytes."""
    with path.open("rb") as file:
        content = file.read(size_limit + 1)
    if len(content) > size_limit:
        raise ValueError(f"{path} is larger than the limit of {size_limit / 1e6:g} MB")
    text = content.decode(_encoding(content, path))
    return _checked(text.replace("\r\n", "\n").replace("\r", "\n"), path)


def read_pieces(path: Path, size: int) -> Iterator[str]:
    """The same for a long text, in whole lines of about so many characters."""
    with path.open("rb") as start:
        encoding = _encoding(start.read(size), path)
    with path.open(encoding=encoding, errors="replace") as file:
        while piece := file.read(size):
            yield _checked(piece + file.readline(), path)


def _encoding(content: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes  # most programs read no text

    if not (matches := from_bytes(content, cp_isolation=_ENCODINGS, threshold=1)):
        raise ValueError(f"{path} is not a text file")
    # They come best first. Text in a code page is never valid UTF-8 by chance.
    return min(matches, key=lambda match: match.encoding != "utf_8").encoding


def _checked(text: str, path: Path) -> str:
    if "\0" in text:
        raise ValueError(f"{path} is not a text file")
    return text.lstrip("\ufeff")
