"""Text tables on Matsubara frequencies."""

from dataclasses import replace

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._readers import columns
from qttparquet._readers.columns import Pair
from qttparquet._readers.formats.time_tables import is_of_time
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.series import from_rows
from qttparquet._readers.functions.to_bath import Function, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import (
    SEVERAL_ORBITALS,
    Advice,
    BathFileError,
    Reading,
    Source,
    Table,
)
from qttparquet._support.types import Reals

_LAYOUTS = "ν Re Im; ν Re Im Re Im for two spins; or iQIST's flavour ν Re Im errRe errIm"
_OF_EDIPACK = "EDIpack counts μ from U/2, unless it ran with HFMODE=F"
OF_IQIST = "iQIST, which writes such files, counts μ from U/2"

_MOST_LEVELS = 16
"""More than an exact diagonalisation has. It decides only the wording of an error."""
_OFTEN_NEGATIVE = 0.25
"""Half-way from error bars, which never are, to an Im with both signs of ν."""
_ALIKE = 0.2
"""Relative: room for a poor fit or for noise, while a real and an imaginary part differ wholly."""


def recognises(source: Source) -> bool:
    table = source.table
    if table.width < 3 or columns.are_flavours(table.values[:, 0]) or recognises_fit(source):
        return False
    has_axis = any(map(columns.are_frequencies, table.values.T[:10]))
    is_indexed = len(table.lines) > 8 and columns.is_counter(table.values[:, 0])
    return (has_axis or is_indexed) and not is_of_time(source, table)


def read(source: Source) -> Reading:
    table = source.whole_table()
    name = source.path.name
    suspicion = _OF_EDIPACK * name.endswith(".ed") or OF_IQIST * name.startswith("solver.")
    try:
        return to_reading(source, functions(source, table), Impurity(suspicion=suspicion))
    except BathFileError as error:
        if source.format is None and recognises_fit(replace(source, format="edipack")):
            error.advice = Advice("the columns are a function and its fit", "edipack")
        raise


def recognises_fit(source: Source) -> bool:
    """This layout could also be two spins, so it must be named."""
    table = source.table
    return (
        table.width == 5
        and ("fit" in source.path.name.lower() or source.format == "edipack")
        and columns.are_frequencies(table.values[:, 0])
        and _parts_lie_together(table.values[:, 0], table.values[:, 1:]) == "Im first"
    )


def read_fit(source: Source) -> Reading:
    """ν Im Im(fit) Re Re(fit). The function that was fitted is read."""
    table = source.whole_table()
    # Older versions call it fit_delta even if they fit the Weiss field.
    kind = Kind.WEISS if columns.kind_of_file(source) is Kind.WEISS else None
    nu, imaginary, _, real, _ = table.values.T
    series = from_rows(source, nu, real + 1j * imaginary, 0 * nu, table.lines)
    return to_reading(source, [Function(kind, [series])], Impurity(suspicion=_OF_EDIPACK))


def functions(source: Source, table: Table, skipped: int = 0) -> list[Function]:
    """Of rows whose first `skipped` columns were taken off."""
    named = columns.named_pairs(table, skipped)
    axis, nu = _axis(source, table, named)
    if _is_real_axis(nu, np.delete(table.values, axis, axis=1)):
        raise source.error(
            "the table has both signs of the frequency, but no Im that is odd in it: it lies on "
            "the real axis, and a bath is read on Matsubara frequencies or imaginary times",
            table.lines[0],
        )
    pairs, errors = (named, None) if named else _unnamed_pairs(source, table, axis, nu)
    if errors is None:
        errors = np.zeros(len(nu))
    sign = -1 if source.format == "w2dynamics" else 1  # it keeps Δ(-iν)
    default = columns.kind_of_file(source, table.header)
    found = []
    for kind in dict.fromkeys(pair.kind for pair in pairs):
        chosen = [pair for pair in pairs if pair.kind is kind]
        if len(chosen) > 2:
            raise source.error(f"{len(chosen)} functions mean {SEVERAL_ORBITALS}", table.lines[0])
        values = (
            table.values[:, x.real] + sign * 1j * table.values[:, x.imaginary] for x in chosen
        )
        spins = [from_rows(source, nu, x, errors, table.lines) for x in values]
        found.append(Function(kind or default, spins))
    return found


def _axis(source: Source, table: Table, named: list[Pair]) -> tuple[int, Reals]:
    """The column of ν, or of its index, and the frequencies."""
    free = [i for i in range(table.width) if not any(i in pair[:2] for pair in named)]
    if not free:
        raise source.error(f"no column holds ν; allowed: {_LAYOUTS}", table.lines[0])
    first = table.values[:, free[0]]
    if not columns.is_counter(first):
        axis = next((i for i in free if columns.are_frequencies(table.values[:, i])), free[0])
        return axis, table.values[:, axis]
    if len(free) > 1 and (
        table.width % 2 == 0 or columns.are_frequencies(table.values[:, free[1]])
    ):
        return free[1], table.values[:, free[1]]
    beta = source.require_beta("the frequencies are given by their index")
    return free[0], fermionic(first - (first.min() == 1), beta)


def _is_real_axis(nu: Reals, others: Reals) -> bool:
    """There a spectrum or an imaginary part keeps its sign, and nothing is -1/ν or conjugate."""
    shares = [np.mean(nu * sign > 0) for sign in (1, -1)]
    if len(nu) <= _MOST_LEVELS or min(shares) < _OFTEN_NEGATIVE / 2 or not others.size:
        return False
    is_odd = np.mean(nu[:, np.newaxis] * others < 0, axis=0) > 1 - _OFTEN_NEGATIVE
    last = others[:, -1]
    return bool(last.any() and (last.min() >= 0 or last.max() <= 0) and not is_odd.any())


def _unnamed_pairs(
    source: Source, table: Table, axis: int, nu: Reals
) -> tuple[list[Pair], Reals | None]:
    """One for each spin, and the error bars."""
    has_counter = axis > 0 and columns.is_counter(table.values[:, 0])
    own = [i for i in range(has_counter, table.width) if i != axis]
    values, line = table.values[:, own], table.lines[0]
    if values.shape[1] > 5:
        raise source.error(
            f"{table.width} columns mean {SEVERAL_ORBITALS}; allowed: {_LAYOUTS}", line
        )
    if values.shape[1] not in (2, 4):
        are_levels = (
            table.width == 2 and not columns.are_frequencies(nu) and len(nu) <= _MOST_LEVELS
        )
        raise source.error(
            f"a table of {table.width} columns has no known layout; allowed: {_LAYOUTS}",
            line,
            Advice("its rows are ε and V", "edipack") if are_levels else None,
        )
    if values.shape[1] == 4 and (order := _parts_lie_together(nu, values)):
        real, imaginary = (2, 0) if order == "Im first" else (0, 2)
        return [Pair(own[real + spin], own[imaginary + spin]) for spin in (0, 1)], None

    first, second = values.T[:2]
    if _are_imaginary_parts(nu, first, second):
        raise source.error("both columns fall as 1/ν, so neither is a real part", line)
    real, imaginary = (1, 0) if columns.is_swapped(nu, first, second) else (0, 1)
    pair = Pair(own[real], own[imaginary])
    if values.shape[1] == 2:
        return [pair], None
    # Error bars are never negative, and so cannot be the other spin where Im is.
    is_negative = np.mean(values[:, imaginary] < 0) > _OFTEN_NEGATIVE
    if is_negative and (values[:, 2:] >= 0).all() and source.format != "w2dynamics":
        return [pair], np.hypot(*values.T[2:])
    return [pair, Pair(own[real + 2], own[imaginary + 2])], None


def _are_imaginary_parts(nu: Reals, first: Reals, second: Reals) -> bool:
    """Whether two columns are alike enough to be Im of two spins, or of a function and its fit."""
    is_near = np.abs(first - second).sum() < _ALIKE * np.abs(first).sum()
    return bool(is_near and columns.is_analytic(nu, 1j * first) and (first * nu < 0).mean() > 0.5)


def _parts_lie_together(nu: Reals, values: Reals) -> str | None:
    """Of four columns: whether they are Im Im Re Re, or Re Re Im Im."""
    a, b, c, d = values.T
    if np.abs(a - b).sum() + np.abs(c - d).sum() >= np.abs(a - c).sum() + np.abs(b - d).sum():
        return None
    if _are_imaginary_parts(nu, a, b) and (columns.is_swapped(nu, a, c) or not c.any()):
        return "Im first"
    return "Re first" if _are_imaginary_parts(nu, c, d) else None
