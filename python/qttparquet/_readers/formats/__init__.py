"""The table of the file formats. To add one, write its two functions and enter it here."""

from collections.abc import Callable
from typing import NamedTuple

from qttparquet._readers.formats import (
    andpar,
    edipack,
    fddga,
    flavour_tables,
    frequency_tables,
    json_files,
    time_tables,
    triqs,
    w2dynamics,
)
from qttparquet._readers.source import Reading, Source


class Format(NamedTuple):
    title: str
    names: tuple[str, ...]
    """The values of `format=` that it answers to."""
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Reading]


PLAIN_TABLE = Format(
    "table", ("columns", "w2dynamics"), frequency_tables.recognises, frequency_tables.read
)
"""Also reads a text that nothing recognises, to say what is wrong with it."""

FORMATS = (
    Format("TRIQS archive", ("triqs",), triqs.recognises, triqs.read),
    Format("w2dynamics output", ("w2dynamics",), w2dynamics.recognises, w2dynamics.read),
    Format("fdDGAsolver.jl input", ("fddga",), fddga.recognises, fddga.read),
    Format("JSON file", ("json",), json_files.recognises, json_files.read),
    Format("andpar file", ("andpar",), andpar.recognises, andpar.read),
    Format("EDIpack bath", ("edipack",), edipack.recognises_levels, edipack.read_levels),
    Format(
        "EDIpack replica bath", ("edipack",), edipack.recognises_replicas, edipack.read_replicas
    ),
    Format("EDIpack fit", ("edipack",), frequency_tables.recognises_fit, frequency_tables.read_fit),
    Format(
        "table of flavours",
        ("iqist", "w2dynamics"),
        flavour_tables.recognises_blocks,
        flavour_tables.read,
    ),
    Format(
        "table of a matrix",
        ("columns", "w2dynamics"),
        flavour_tables.recognises_matrix,
        flavour_tables.read,
    ),
    Format(
        "table in imaginary time",
        ("columns", "w2dynamics"),
        time_tables.recognises,
        time_tables.read,
    ),
    PLAIN_TABLE,
)

NAMES = tuple(sorted({name for entry in FORMATS for name in entry.names}))
