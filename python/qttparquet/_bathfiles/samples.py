"""From rows of ν and Δ(iν), in any order and with any digits, to a checked bath."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qttparquet._bathfiles.lines import BathFileError, place
from qttparquet._tabulated import FEWEST_FREQUENCIES, TabulatedBath
from qttparquet._types import Integers, Reals, Values

_SINGLE_PRECISION = 3e-7
"""Some codes keep π or their frequencies so, and then print sixteen digits."""


class Samples(NamedTuple):
    nu: Reals
    delta: Values
    nu_resolution: Reals
    delta_resolution: Reals
    lines: Integers
    """Zero where the file has none."""

    def take(self, chosen: Any) -> "Samples":
        return Samples(*(column[chosen] for column in self))


def to_bath(path: Path, spins: Sequence[Samples], is_flipped: bool = False) -> TabulatedBath:
    first, *others = (_positive_half(path, spin) for spin in spins)
    for other in others:
        if len(other.nu) != len(first.nu):
            raise BathFileError(
                path,
                other.lines[-1],
                f"the spins differ: one has {len(first.nu)} frequencies, the other {len(other.nu)}",
            )
        _require_alike(path, first, other, "the spins differ, but a model has SU(2) symmetry")
    if (first.delta.imag > 0).any():
        i = np.argmax(first.delta.imag > 0)
        advice = (
            "format='w2dynamics' is for files that hold Δ(-iν), and this one does not"
            if is_flipped
            else 'if the file holds Δ(-iν), as those of w2dynamics do, name format="w2dynamics"'
        )
        raise BathFileError(path, first.lines[i], f"Im Δ > 0 at ν = {first.nu[i]:g}; {advice}")
    # Of a few rows the spacing says little, and the bath will refuse them.
    beta, slack = _temperature(path, first) if len(first.nu) >= FEWEST_FREQUENCIES else (1.0, 0.0)
    try:
        return TabulatedBath(beta, first.delta)._from(place(path, first.lines[0]), slack)
    except ValueError as error:
        raise BathFileError(path, first.lines[-1], str(error)) from None


def _positive_half(path: Path, rows: Samples) -> Samples:
    """In rising order. A row at -ν, or a repeated one, must agree with that at ν."""
    if (rows.nu == 0).any():
        raise BathFileError(
            path,
            rows.lines[np.argmax(rows.nu == 0)],
            "ν = 0 is no fermionic Matsubara frequency; the table must list ν = (2n+1)π/β",
        )
    is_negative = rows.nu < 0
    folded = rows._replace(
        nu=np.abs(rows.nu), delta=np.where(is_negative, rows.delta.conj(), rows.delta)
    )
    order = np.lexsort((rows.lines, folded.nu))
    folded, is_negative = folded.take(order), is_negative[order]
    repeats = 1 + np.flatnonzero(np.diff(folded.nu) <= 1e-12 * folded.nu[1:])
    is_mirrored = is_negative[repeats] != is_negative[repeats - 1]
    for chosen, cause in (
        (repeats[is_mirrored], "Δ(-iν) is not the conjugate of Δ(iν)"),
        (
            repeats[~is_mirrored],
            "one frequency has two values: the spins differ, there are several orbitals, "
            "or ν has too few digits",
        ),
    ):
        _require_alike(path, folded.take(chosen - 1), folded.take(chosen), cause)
    return folded.take(np.delete(np.arange(len(order)), repeats))


def _require_alike(path: Path, first: Samples, second: Samples, cause: str) -> None:
    allowed = first.delta_resolution + second.delta_resolution + 1e-8 * np.abs(first.delta)
    differs = np.abs(first.delta - second.delta) > allowed
    differs |= np.abs(first.nu - second.nu) > first.nu_resolution + _SINGLE_PRECISION * first.nu
    if differs.any():
        i = np.argmax(differs)
        raise BathFileError(
            path,
            second.lines[i],
            f"{cause} (Δ = {first.delta[i]:.6g} at ν = {first.nu[i]:g}, "
            f"and {second.delta[i]:.6g} at ν = {second.nu[i]:g})",
        )


def _temperature(path: Path, rows: Samples) -> tuple[float, float]:
    """The roundest β that fits every frequency to its last digit, and how far off it may be."""
    odd = 2 * np.arange(len(rows.nu)) + 1
    slack = rows.nu_resolution + _SINGLE_PRECISION * rows.nu
    lowest = np.maximum.accumulate(np.pi * odd / (rows.nu + slack))
    highest = np.minimum.accumulate(np.pi * odd / np.maximum(rows.nu - slack, rows.nu / 2))
    if lowest[-1] > highest[-1]:
        raise _uneven(path, rows, int(np.argmax(lowest > highest)))
    best = np.pi * float(np.average(odd / rows.nu, weights=(rows.nu / slack) ** 2))
    candidates = [float(f"{best:.{digits}g}") for digits in range(1, 18)]
    beta = next((x for x in candidates if lowest[-1] <= x <= highest[-1]), lowest[-1])
    return beta, float(max(highest[-1] - beta, beta - lowest[-1]))


def _uneven(path: Path, rows: Samples, first_misfit: int) -> BathFileError:
    steps = np.diff(rows.nu)
    step = np.median(steps[:FEWEST_FREQUENCIES])
    if abs(rows.nu[0] - step / 2) > step / 4:
        return BathFileError(
            path,
            rows.lines[0],
            "there is a gap at the start, or these are no Matsubara frequencies: "
            f"a spacing of {step:.6g} "
            f"calls for a first ν of {step / 2:.6g}, got {rows.nu[0]:.6g}",
        )
    jumps = np.flatnonzero(
        steps[:first_misfit] > 1.5 * step + rows.nu_resolution[1 : first_misfit + 1] / 2
    )
    if jumps.size:
        i = jumps[0]
        return BathFileError(
            path,
            rows.lines[i + 1],
            f"there is a gap between ν = {rows.nu[i]:g} and {rows.nu[i + 1]:g}; "
            f"the spacing is {step:.6g}",
        )
    return BathFileError(
        path,
        rows.lines[first_misfit],
        f"ν = {rows.nu[first_misfit]:g} belongs to another β than the frequencies below it, "
        f"for which β = {2 * np.pi / step:.6g}",
    )
