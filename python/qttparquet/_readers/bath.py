"""Reads baths from the files of other codes."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qttparquet._models.baths.closed_forms import DiscreteBath
from qttparquet._models.baths.origin import origin_of, set_origin
from qttparquet._models.baths.tabulated import TabulatedBath
from qttparquet._readers.formats import FORMATS, NAMES, PLAIN_TABLE, Format
from qttparquet._readers.names import Kind
from qttparquet._readers.source import BathFileError, Reading, Source, open_source
from qttparquet._readers.wannier.band_file import BandFile
from qttparquet._readers.wannier.read import layout_of
from qttparquet._support import checks

FUNCTIONS = (Kind.HYBRIDISATION.value, Kind.WEISS.value)


def read_bath(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    group: str | None = None,
    beta: float | None = None,
    function: str | None = None,
) -> TabulatedBath | DiscreteBath:
    """Reads the bath from a file of another code.

    The file may hold Δ, or the Weiss field G0 = 1/(iν - level - Δ), of frequency or of imaginary
    time; G with Σ, for 1/G0 = 1/G + Σ; or the levels of a discrete bath.

    Args:
        path: The file: HDF5, JSON or text.
        format: "triqs", "w2dynamics", "json", "columns", "iqist", "andpar", "edipack" or
            "fddga". It is told from the content; but the text files of w2dynamics must be named,
            because their sign is the opposite.
        group: In an HDF5 file with several baths, the function or the group around it.
        beta: For a file that lacks it. One that has it must agree.
        function: "Delta" or "G0", for a function whose name does not say what it is.

    Returns:
        The bath. Its `beta`, `mu` and `U` are the file's, or None; the level is -`mu`. For several
        orbitals, from TRIQS or w2dynamics, `mu` is a matrix and `U` the array u[a, b, c, d].

    Raises:
        ValueError: With the file, the line and the cause, if the content is wrong or ambiguous,
            is another function, or is physics that is not solved here.
        OSError: If the file is missing or may not be read.

    Warns:
        RuntimeWarning: If it is in doubt which function the file holds, its data are poor, or its
            level is withheld because it may be counted from half filling.

    Example:
        >>> import qttparquet as qp
        >>> bath = qp.read_bath("examples/triqs_solver.h5")
        >>> bath.beta, bath.mu, bath.U
        (4.0, 0.1, None)
    """
    path = Path(path)
    if format is not None:
        checks.choice("format", format, NAMES)
    if not (group is None or isinstance(group, str)):
        raise TypeError(f"group must be the name of a group, got {group!r}")
    beta = None if beta is None else checks.positive("beta", beta)
    kind = None if function is None else Kind(checks.choice("function", function, FUNCTIONS))
    with open_source(path, format, group, beta, kind) as source:
        if layout := layout_of(BandFile(path, source.text)):
            raise source.error(f"this is no bath but a band, a {layout.title}; use read_lattice")
        entry = _recognise(source)
        reading = _read(entry, source)
    for doubt in dict.fromkeys(reading.doubts):
        warnings.warn(f"{path}: {doubt}", RuntimeWarning, stacklevel=2)
    bath = reading.bath
    description = f"{path}: {entry.title}; {_describe(reading)}"
    set_origin(bath, replace(origin_of(bath), description=description))
    return bath


def _recognise(source: Source) -> Format:
    allowed = [entry for entry in FORMATS if source.format in (None, *entry.names)]
    if entry := next((x for x in allowed if x.recognises(source)), None):
        return entry
    if entry := next((x for x in FORMATS if x.recognises(source)), None):
        raise source.error(f"format {source.format!r} cannot be right for this {entry.title}")
    if PLAIN_TABLE in allowed:
        return PLAIN_TABLE
    raise source.error(f"the file is not laid out as format {source.format!r} has it")


def _read(entry: Format, source: Source) -> Reading:
    try:
        return entry.read(source)
    except BathFileError as error:
        raise _with_advice(source, error) from None
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        if source.archive is None:
            raise
        # A member of an HDF5 file may have any type and shape.
        raise source.error(f"this {entry.title} is not laid out as usual: {error}") from error


def _with_advice(source: Source, error: BathFileError) -> BathFileError:
    if error.advice is None:
        return error
    condition, format = error.advice
    try:
        advised = replace(source, format=format)
        _recognise(advised).read(advised)
        outcome = f'name format="{format}"'
    except BathFileError as second:
        outcome = f"it fails too: {second.cause}"
    return BathFileError(error.place, f"{error.cause}; if {condition}, {outcome}")


def _describe(reading: Reading) -> str:
    bath = reading.bath
    numbers = {"beta": bath.beta, "level": None if bath.mu is None else 0 - bath.mu, "U": bath.U}
    parts = [
        reading.function + (f" in group {reading.group}" if reading.group else ""),
        ", ".join(
            f"no {name}" if x is None else f"{name} = {_in_words(x)}" for name, x in numbers.items()
        ),
        f"{len(bath.values)} frequencies"
        if isinstance(bath, TabulatedBath)
        else f"{len(bath.energies)} levels",
        *reading.notes,
    ]
    return "; ".join(parts)


def _in_words(value: Any) -> str:
    """Of several orbitals, the diagonal."""
    if np.ndim(value) == 0:
        return f"{value:.8g}"
    return f"[{', '.join(f'{x:.8g}' for x in value[np.diag_indices(len(value), value.ndim)])}]"
