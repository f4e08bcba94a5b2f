"""A function at the first Matsubara frequencies, from rows in any order and with any digits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._models.baths.tail import FEWEST_FREQUENCIES
from qttparquet._readers.functions import noise
from qttparquet._readers.source import POLARISED, BathFileError, Source
from qttparquet._support.types import Integers, Reals, Values

_DOUBTFUL = 20
"""Monte Carlo noise has a smooth part at low frequencies, which its scatter does not show. Up to
this many standard deviations, two functions are averaged with a warning."""
_MOST_NOISE = 0.1
"""Of the largest value. Two functions that differ by more at the lowest frequency are not one."""


class Series(NamedTuple):
    beta: float
    values: Values
    """At n = 0, 1, 2, ..."""
    error: Reals
    """From error bars, rounding or a transform; the scatter is not in it."""
    lines: Integers
    """Zero where the file has none."""
    beta_slack: float = 0.0
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: Source, beta: float, values: Values) -> "Series":
        _require_enough(source, len(values), 0)
        if not 0 < beta < np.inf:
            raise source.error(f"β must be positive and finite, got {beta}")
        values = values.astype(complex)
        return cls(beta, values, noise.rounding(values), np.zeros(len(values), np.int64))

    @classmethod
    def of_both_signs(cls, source: Source, beta: float, values: Values) -> "Series":
        """From values at -N ≤ n < N."""
        half = len(values) // 2
        if len(values) % 2:
            raise source.error(f"{len(values)} fermionic frequencies cannot have both signs")
        halves = [cls.of(source, beta, x) for x in (values[half:], values[:half][::-1].conj())]
        return mean(source, halves, _NOT_CONJUGATE)

    @property
    def nu(self) -> Reals:
        return fermionic(np.arange(len(self.values)), self.beta)

    def first(self, count: int) -> "Series":
        return self._replace(
            values=self.values[:count], error=self.error[:count], lines=self.lines[:count]
        )


_NOT_CONJUGATE = "the value at -ν is not the conjugate of that at ν"
_TWO_VALUES = (
    "one frequency has two values: the spins differ, there are several orbitals, "
    "or ν has too few digits"
)


def from_rows(source: Source, nu: Reals, values: Values, errors: Reals, lines: Integers) -> Series:
    """A row at -ν, or a repeated one, must agree with that at ν, and is averaged with it."""
    if (nu == 0).any():
        raise source.error(
            "ν = 0 is no fermionic Matsubara frequency; the table must list ν = (2n+1)π/β",
            lines[np.argmax(nu == 0)],
        )
    order = np.lexsort((lines, np.abs(nu)))
    is_negative, nu, lines = nu[order] < 0, np.abs(nu[order]), lines[order]
    values = np.where(is_negative, values[order].conj(), values[order])
    errors = noise.SIGNIFICANT * errors[order] + noise.rounding(values)
    is_new = np.diff(nu, prepend=0) > 1e-12 * nu
    firsts, n = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    _require_enough(source, len(firsts), lines.max())
    beta, slack = _temperature(source, nu[firsts], lines[firsts])
    series = Series(beta, values[firsts], errors[firsts], lines[firsts], slack)

    repetition, doubts = np.arange(len(nu)) - firsts[n], []
    for count in range(1, repetition.max() + 1):
        rows = np.flatnonzero(repetition == count)
        is_mirrored = (is_negative[rows] != is_negative[firsts[n[rows]]]).all()
        ours, theirs = (
            Series(beta, values[x], errors[x], lines[x]) for x in (firsts[n[rows]], rows)
        )
        cause = _NOT_CONJUGATE if is_mirrored else _TWO_VALUES
        doubts += _compare(source, nu[rows], ours, theirs, cause)
    shifts = values - series.values[n]
    shift = np.bincount(n, shifts.real) + 1j * np.bincount(n, shifts.imag)
    return series._replace(values=series.values + shift / np.bincount(n), doubts=tuple(doubts))


def mean(source: Source, copies: Sequence[Series], cause: str = POLARISED) -> Series:
    """Of functions that differ by no more than their noise."""
    first, *others = copies
    doubts = [doubt for copy in copies for doubt in copy.doubts]
    for other in others:
        is_same_beta = abs(first.beta - other.beta) <= first.beta_slack + other.beta_slack
        if len(other.values) != len(first.values) or not is_same_beta:
            raise source.error(
                f"the spins differ: one has {len(first.values)} frequencies at β = {first.beta:g}, "
                f"the other {len(other.values)} at β = {other.beta:g}",
                other.lines[-1],
            )
        doubts += _compare(source, first.nu, first, other, cause)
    values = np.mean([copy.values for copy in copies], axis=0)
    return first._replace(values=values, doubts=tuple(doubts))


def is_noise(small: Values, beside: Values) -> bool:
    """Whether an off-diagonal element vanishes within its own scatter."""
    allowed = noise.SIGNIFICANT * noise.scatter(small) + 1e-6 * np.abs(beside).max()
    return bool((np.abs(small) <= np.minimum(allowed, _MOST_NOISE * np.abs(beside).max())).all())


def _compare(source: Source, nu: Reals, first: Series, second: Series, cause: str) -> list[str]:
    """The doubt, if there is one."""
    difference, size = first.values - second.values, np.abs(first.values)
    excess = np.abs(difference) - first.error - second.error - noise.SINGLE_PRECISION * size
    scatter = noise.falling_scatter(difference)
    differs = excess > _DOUBTFUL * scatter
    differs[0] |= excess[0] > _MOST_NOISE * size[: 1 + len(size) // 4].max()
    is_doubtful = excess > noise.SIGNIFICANT * scatter
    if not (differs | is_doubtful).any():
        return []
    i = np.argmax(differs if differs.any() else is_doubtful)
    values = (
        f"{first.values[i]:.6g} and {second.values[i]:.6g} at ν = {nu[i]:g}, "
        f"where the scatter is {scatter[i]:.1g}"
    )
    if differs.any():
        raise source.error(f"{cause} ({values})", second.lines[i])
    return [f"values were averaged that differ by more than noise usually does ({values}): {cause}"]


def _require_enough(source: Source, count: int, line: int | np.integer) -> None:
    if count < FEWEST_FREQUENCIES:
        raise source.error(
            f"the table is too short for a tail: it has {count} positive frequencies, "
            f"and needs at least {FEWEST_FREQUENCIES}",
            line,
        )


def _temperature(source: Source, nu: Reals, lines: Integers) -> tuple[float, float]:
    """The roundest β that fits every frequency, and how far off it may be.

    Digits count only if they must, since the round frequencies of β = π are exact.
    """
    odd = 2 * np.arange(len(nu)) + 1
    for is_rounded in (False, True):
        slack = noise.SINGLE_PRECISION * nu + (noise.last_digit(nu) if is_rounded else 0)
        lowest = np.maximum.accumulate(np.pi * odd / (nu + slack))
        highest = np.minimum.accumulate(np.pi * odd / np.maximum(nu - slack, nu / 2))
        if lowest[-1] <= highest[-1]:
            best = np.pi * float(np.average(odd / nu, weights=(nu / slack) ** 2))
            beta = noise.roundest(best, float(lowest[-1]), float(highest[-1]))
            return beta, float(max(highest[-1] - beta, beta - lowest[-1]))
    raise _uneven(source, nu, lines, int(np.argmax(lowest > highest)))


def _uneven(source: Source, nu: Reals, lines: Integers, first_misfit: int) -> BathFileError:
    steps = np.diff(nu)
    step = np.median(steps[:FEWEST_FREQUENCIES])
    if abs(nu[0] - step / 2) > step / 4:
        return source.error(
            "there is a gap at the start, or these are no Matsubara frequencies: "
            f"a spacing of {step:.6g} calls for a first ν of {step / 2:.6g}, got {nu[0]:.6g}",
            lines[0],
        )
    is_jump = steps > 1.5 * step + noise.rounding(nu)[1:] / 2
    if is_jump[:first_misfit].any():
        i = np.argmax(is_jump)
        return source.error(
            f"there is a gap between ν = {nu[i]:g} and {nu[i + 1]:g}; the spacing is {step:.6g}",
            lines[i + 1],
        )
    return source.error(
        f"ν = {nu[first_misfit]:g} belongs to another β than the frequencies below it, "
        f"for which β = {2 * np.pi / step:.6g}",
        lines[first_misfit],
    )
