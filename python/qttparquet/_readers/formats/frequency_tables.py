"""Text tables on Matsubara frequencies."""

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._readers import columns
from qttparquet._readers.columns import Pair
from qttparquet._readers.formats.time_tables import is_of_time
from qttparquet._readers.functions.series import from_rows
from qttparquet._readers.functions.to_bath import Function, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import POLARISED, SEVERAL_ORBITALS, Reading, Source, Table
from qttparquet._support.types import Reals

_LAYOUTS = "ν Re Im; ν Re Im Re Im for two spins; or iQIST's flavour ν Re Im errRe errIm"
_PERHAPS_A_FIT = (
    f"{POLARISED}; or the columns are Δ and its fit, as in the files that format='edipack' reads"
)

_MOST_LEVELS = 64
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
    return to_reading(source, functions(source, source.whole_table()))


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
    return to_reading(source, [Function(kind, [series])])


def functions(source: Source, table: Table, skipped: int = 0) -> list[Function]:
    """Of rows whose first `skipped` columns were taken off."""
    named = columns.named_pairs(table, skipped)
    axis, nu = _axis(source, table, named)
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
        may_be_fit = not named and chosen[0].real == chosen[0].imaginary + 2
        cause = _PERHAPS_A_FIT if may_be_fit else POLARISED
        found.append(Function(kind or default, spins, polarised=cause))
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
        hint = "; for rows of ε and V, name format='edipack'" if are_levels else ""
        raise source.error(
            f"a table of {table.width} columns has no known layout; allowed: {_LAYOUTS}{hint}", line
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
