"""Reads baths in the file layouts of other codes."""

import os
from pathlib import Path

from qttparquet import _checks
from qttparquet._bathfiles import levels, tables, triqs
from qttparquet._bathfiles.lines import BathFileError, read_lines
from qttparquet._baths import DiscreteBath
from qttparquet._hdf5 import is_hdf5
from qttparquet._tabulated import TabulatedBath

FORMATS = ("columns", "iqist", "w2dynamics", "triqs", "andpar", "edipack")


def read_bath(
    path: str | os.PathLike[str], format: str | None = None, *, group: str | None = None
) -> TabulatedBath | DiscreteBath:
    """The bath in a file. Its `beta` and `mu` are those of the file, or None.

    Args:
        format: "columns", "iqist", "w2dynamics", "triqs", "andpar" or "edipack". By default it is
            told from the content; but w2dynamics must be named, because its sign is the opposite.
        group: In a TRIQS archive with several functions, the one to read.

    Raises:
        ValueError: With the file, the line and the cause, if the content is wrong or ambiguous.
    """
    path = Path(path)
    if format is not None:
        _checks.choice("format", format, FORMATS)
    if is_hdf5(path):
        if format not in (None, "triqs"):
            raise BathFileError(
                path, None, f"this is an HDF5 file, so format {format!r} cannot be right"
            )
        return triqs.read(path, group)
    if format == "triqs" or group is not None:
        raise BathFileError(path, None, "this is not an HDF5 file, so it is no TRIQS archive")
    lines = read_lines(path)
    format = format or levels.recognise(lines)
    if format == "andpar":
        return levels.read_andpar(path, lines)
    if format == "edipack":
        return levels.read_edipack(path, lines)
    return tables.read(path, lines, format)
