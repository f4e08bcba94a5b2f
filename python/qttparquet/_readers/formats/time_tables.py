"""Text tables in imaginary time."""

import re

import numpy as np

from qttparquet._readers import columns
from qttparquet._readers.functions import noise
from qttparquet._readers.functions.fourier import transform
from qttparquet._readers.functions.to_bath import Function, refusal, to_reading
from qttparquet._readers.names import Kind
from qttparquet._readers.source import (
    SEVERAL_ORBITALS,
    Advice,
    BathFileError,
    Reading,
    Source,
    Table,
)
from qttparquet._support.types import Integers, Mask, Reals

_TIME = re.compile(r"tau|τ|(?<![a-z])time", re.I)
_TIME_LABEL = re.compile(r"\W*(tau|τ|time)\W*", re.I)
_CONVEX_SLACK = 1.1
"""A function of τ is convex in modulus, but noise may lift its middle above its ends."""
_NO_FALL = 0.99
"""The last value over the middle one; on frequencies it would be a half."""
_ERROR_BAR = 0.05
"""A column this much smaller than the largest holds errors or imaginary parts, not a spin."""


def recognises(source: Source) -> bool:
    table = source.table
    return (
        table.width > 1
        and not columns.are_flavours(table.values[:, 0])
        and is_of_time(source, table)
    )


def read(source: Source) -> Reading:
    return to_reading(source, [function(source, source.whole_table())])


def is_of_time(source: Source, table: Table) -> bool:
    """Whether the first column starts at τ = 0, and the largest other one sags between its ends."""
    values = _times_first(table).values
    if len(values) < 8 or values.shape[1] < 2:
        return False
    times, first_rows = np.unique(values[:, 0], return_index=True)
    if len(times) < 8 or times[0] < 0:
        return False
    is_at_start = times[0] == 0 or (times[0] == 1 and columns.is_counter(times))
    is_named = any(_TIME.search(text) for text in (source.path.name, *table.header[-1:]))
    if not (is_at_start or is_named):
        return False
    curves = values[first_rows, 1:].T
    size = np.abs(curves[np.abs(curves).max(axis=1).argmax()])
    count = len(size)
    middle, last = (np.median(size[i : i + count // 8]) for i in (count // 2, -1 - count // 8))
    # The Δ(τ) of a lopsided bath may fall as 1/τ too, but it has no real part beside it.
    has_parts = not np.allclose(curves, curves[0], 0, _ERROR_BAR * size.max())
    falls = [columns.falls_as_one_over(times, x) and abs(x[-1]) < abs(x[0]) / 4 for x in curves]
    is_surely_time = is_at_start and (is_named or not columns.is_counter(times))
    if has_parts and any(falls) and not (falls[0] and is_surely_time):
        return False
    if is_at_start:
        return bool(middle <= _CONVEX_SLACK * (size[0] + size[-1]) / 2)
    # Mid-points of bins look like Matsubara frequencies, on which nothing rises at the end.
    return columns.are_frequencies(times) and bool(last > _NO_FALL * middle or not has_parts)


def function(source: Source, table: Table) -> Function:
    table = _times_first(table)
    kind = source.kind or columns.kind_of_file(source, table.header)
    if kind is Kind.SELF_ENERGY:
        raise refusal(source, kind)
    # Blocks below each other, with the same times, are spins too.
    order = np.lexsort((table.lines, table.values[:, 0]))
    counts = np.unique(table.values[:, 0], return_counts=True)[1]
    line = int(table.lines[0])
    copies = max(1, int(np.median(counts)))
    if (counts % copies).any():
        raise _uneven_rows(source, table.lines[order][np.cumsum(counts) - 1], counts != copies)
    rows = order[::copies]
    curves = table.values[order, 1:].reshape(len(rows), -1).T
    beta, slack, tau = _times(source, table.values[rows, 0], table.lines[rows])

    # What is far smaller than the function is its imaginary part, or an error bar.
    sizes = np.abs(curves).mean(axis=1)
    is_small = sizes < _ERROR_BAR * sizes.max()
    curves = curves[~is_small]
    if len(curves) > 2:
        raise source.error(f"{len(curves)} functions of τ mean {SEVERAL_ORBITALS}", line)
    is_flipped = source.format == "w2dynamics"
    if is_flipped and curves.sum() < 0:
        raise source.error(
            "the files of w2dynamics hold F(τ) = -Δ(β - τ) > 0, and this one does not",
            line,
        )
    if curves.max() > -5 * curves.min():
        if kind is Kind.GREEN:
            raise refusal(source, kind)
        _require_known_direction(source, tau, curves[0], line)
        tau, curves = beta - tau[::-1], -curves[:, ::-1]
    spins = [x._replace(beta_slack=slack) for x in transform(source, beta, tau, [*curves], line)]
    return Function(kind, spins, is_of_time=True)


def _uneven_rows(source: Source, lines: Integers, is_wrong: Mask) -> BathFileError:
    return source.error("this τ has another number of rows than the others", lines[is_wrong][0])


def _times_first(table: Table) -> Table:
    """Without a counter that stands before τ, as opposed to in its place."""
    if (axis := columns.labelled(table, _TIME_LABEL)) and not columns.is_counter(
        table.values[:, 0]
    ):
        order = [axis, *range(axis), *range(axis + 1, table.width)]
        return table._replace(values=table.values[:, order])
    if table.width < 3 or not columns.is_counter(table.values[:, 0]):
        return table
    second = table.values[np.argsort(table.values[:, 0]), 1]
    has_times = (np.diff(second) > 0).all() and 0 <= second[0] <= second[-1] / len(second)
    return table.part(slice(None), 1) if has_times else table


def _require_known_direction(source: Source, tau: Reals, values: Reals, line: int) -> None:
    """A positive function is -Δ(τ) in some codes and -Δ(β - τ) in others: the mirrored bath."""
    asymmetry = np.abs(values - values[::-1])
    allowed = 2 * noise.rounding(values) + noise.SINGLE_PRECISION * values.max()
    if source.format != "w2dynamics" and (asymmetry > allowed).any():
        raise source.error(
            "this function of imaginary time is positive, but Δ(τ) is negative. If it is -Δ(τ), "
            "change its sign",
            line,
            Advice("it is F(τ) = -Δ(β - τ), as in w2dynamics", "w2dynamics"),
        )


def _times(source: Source, given: Reals, lines: Integers) -> tuple[float, float, Reals]:
    """β, how far off it may be, and τ without its rounding."""
    count, digits = len(given), noise.rounding(given) + noise.SINGLE_PRECISION * given[-1]
    if columns.is_counter(given) and (source.beta is None or source.beta != given[-1]):
        beta = source.require_beta("this function of imaginary time has an index in the place of τ")
        return beta, 0.0, np.linspace(0, beta, count)

    step = (given[-1] - given[0]) / (count - 1)
    even = np.linspace(given[0], given[-1], count)
    is_even = (np.abs(given - even) <= np.minimum(digits + digits[-1], step / 3)).all()
    end = given[0] + given[-1]
    # Of times that crowd at both ends, those near 0 have kept more digits than those near β.
    mirrored = np.where(np.arange(count) < count / 2, given, end - given[::-1])
    is_off = np.abs(given - mirrored) > min(2 * digits.max(), step / 3)
    if not is_even and (is_off.any() or np.diff(mirrored).min() <= 0):
        if (is_repeated := np.diff(given) == 0).any():
            raise _uneven_rows(source, lines[1:], is_repeated)
        i = np.argmax(np.abs(np.diff(given) - np.median(np.diff(given)))) + 1
        raise source.error(
            f"there is a gap before τ = {given[i]:g}; the times must be evenly spaced, "
            "or lie symmetrically about β/2",
            lines[i],
        )
    # On an even mesh, β is known as well as the finest of the times.
    slack = float(min(digits[-1], step / 4))
    beta = noise.roundest(
        end, end - noise.SINGLE_PRECISION * end, end + noise.SINGLE_PRECISION * end
    )
    if not is_even:
        return beta, slack, mirrored
    if given[0] > 0:  # the mid-points of bins
        beta = noise.roundest(end, end - 2 * slack, end + 2 * slack)
        return beta, 2 * slack, (np.arange(count) + 0.5) * beta / count
    further = noise.roundest(end + step, end + step - slack, end + step + slack)
    if source.beta is not None and abs(source.beta - end - step) <= slack:
        return source.beta, slack, np.linspace(0, source.beta, count, endpoint=False)
    if source.beta is None and len(f"{further:.12g}".strip("0.")) < len(f"{beta:.12g}".strip("0.")):
        source.require_beta(f"the times end at τ = {end:g}, which may be one step short of β")
    return beta, slack, np.linspace(0, beta, count)
