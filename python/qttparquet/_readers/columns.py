"""Which columns of a text table hold what, by its header and by the shape of their values."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._readers import names
from qttparquet._readers.names import Kind
from qttparquet._readers.source import Source, Table
from qttparquet._support.types import Reals, Values

_FUNCTIONS = "delta|Δ|hyb|g|sig|Σ"
_REAL = re.compile(rf"\W*(re|real)((?![a-z])|{_FUNCTIONS})|.*[_.( ](re|real)\W*$", re.I)
_IMAGINARY = re.compile(
    rf"\W*(im|imag|imaginary)((?![a-z])|{_FUNCTIONS})|.*[_.( ](im|imag)\W*$", re.I
)
_ERROR = re.compile(r"err|std|dev", re.I)
_FEW_DIGITS = 0.1
"""Relative slack of the lowest frequencies, so that two printed digits suffice."""
_ONE_SIGN = 0.75
"""The share of a tail that has its sign; pure noise would give a half."""
_SAME_WEIGHT = 0.7, 1.45
"""A factor √2 either way between two octaves: half-way from 1/ν to a constant or to 1/ν²."""
_PICK_SLACK = 1.3
"""A single level meets the bound of Schwarz and Pick exactly, and noise must not tip it over."""


class Pair(NamedTuple):
    """The columns of a complex function."""

    real: int
    imaginary: int
    kind: Kind | None = None


def kind_of_file(source: Source, header: Sequence[str] = ()) -> Kind | None:
    """By the labels of the columns, or the name of the file; last by remarks, which may well
    mention other functions.
    """
    labels = [names.parse(line).kind for line in header[-1:] if _is_list_of_columns(line)]
    remarks = [names.kind_in_prose(line) for line in header]
    return next(filter(None, (*labels, names.parse(source.path.name).kind, *remarks)), None)


def _is_list_of_columns(line: str) -> bool:
    return bool(
        re.match(r"\W*(i?w|i?w_?n|i?omega|i?nu|i?ν|i?ω|tau|τ|freq|n|i)(?![a-z])", line, re.I)
    )


def is_counter(column: Reals) -> bool:
    return bool((column == column.round()).all() and (np.diff(np.sort(column)) == 1).all())


def are_flavours(column: Reals) -> bool:
    """Whether a column numbers a few blocks of rows."""
    return bool((column == column.round()).all() and len(np.unique(column)) <= len(column) / 4)


def are_frequencies(column: Reals) -> bool:
    """Whether the lowest are 1, 3 and 5 times a unit."""
    lowest = np.unique(np.abs(column))[:3]
    return len(lowest) == 3 and bool(
        np.allclose(lowest[2] / 5 * np.array([1, 3, 5]), lowest, _FEW_DIGITS, 0)
    )


def named_pairs(table: Table, skipped: int = 0) -> list[Pair]:
    """Those that the header names clearly. It may name `skipped` columns before the table's."""
    for labels in _labels(table.header):
        if len(labels) != table.width + skipped:
            continue
        labels = ["" if _ERROR.search(label) else label for label in labels[skipped:]]
        real, imaginary = (
            [i for i, label in enumerate(labels) if part.match(label)]
            for part in (_REAL, _IMAGINARY)
        )
        if real and len(real) == len(imaginary) and not {*real} & {*imaginary}:
            pairs = zip(real, imaginary, strict=True)
            return [Pair(i, j, names.parse(labels[i]).kind) for i, j in pairs]
    return []


def labelled(table: Table, pattern: re.Pattern[str]) -> int | None:
    """The column that the header gives that label."""
    fitting = (labels for labels in _labels(table.header[-1:]) if len(labels) == table.width)
    return next((i for x in fitting for i, label in enumerate(x) if pattern.fullmatch(label)), None)


def _labels(header: Sequence[str]) -> Iterator[list[str]]:
    for line in reversed(header):
        text = line.lstrip("#!% ")
        yield from (text.split(separator) for separator in (",", ";", "\t", "|", None))
        yield re.sub(r"\b(Re|Im) +(?!Re\b|Im\b)", r"\1_", text).split()


def falls_as_one_over(nu: Reals, column: Reals) -> bool:
    """As an imaginary part does. A real part falls as 1/ν², or tends to a constant."""
    share = np.abs(nu) / (np.abs(nu).max() or 1)
    octaves = (share > 1 / 4) & (share <= 1 / 2), share > 1 / 2
    if not octaves[0].any():
        return False
    weights = nu * column
    earlier, last = (np.median(weights[octave]) for octave in octaves)
    has_one_sign = np.mean(weights[share > 1 / 4] * last > 0) > _ONE_SIGN
    return bool(has_one_sign and _SAME_WEIGHT[0] < earlier / last < _SAME_WEIGHT[1])


def is_swapped(nu: Reals, first: Reals, second: Reals) -> bool:
    """Whether Im comes before Re: by the tails if they tell, else by the lowest frequencies."""
    if not is_analytic(nu, second + 1j * first):
        return False
    tails = falls_as_one_over(nu, first), falls_as_one_over(nu, second)
    return tails[0] if tails[0] != tails[1] else not is_analytic(nu, first + 1j * second)


def is_analytic(nu: Reals, values: Values) -> bool:
    """Whether the lowest frequencies, where noise is least, pass the test of Schwarz and Pick:

    |f(iν) - f(iν')|² / Im f(iν) Im f(iν') ≤ (ν - ν')² / νν' for every causal function.
    """
    lowest, rows = np.unique(np.abs(nu), return_index=True)
    chosen = np.unique(np.minimum([0, 2, 7], len(rows) - 1))
    x, f = lowest[chosen], np.where(nu < 0, values.conj(), values)[rows[chosen]]
    bound = f.imag[1:] * f.imag[:-1] * np.diff(x) ** 2
    return bool((np.abs(np.diff(f)) ** 2 * x[1:] * x[:-1] < _PICK_SLACK * bound).all())
