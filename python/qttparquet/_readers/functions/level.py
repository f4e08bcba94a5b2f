"""Whether the level that a file states is that of H = level (n↑ + n↓) + U n↑ n↓.

Many codes write the interaction as U (n↑ - ½)(n↓ - ½), so that their level is too high by U/2.
"""

from typing import NamedTuple

import numpy as np

from qttparquet._models.baths.tail import FEWEST_FREQUENCIES
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._readers.functions.series import Series
from qttparquet._support.types import Reals

_ALLOWED = 1 / 8
"""In units of U: a quarter of the way to the other convention, for an unconverged loop."""
_NOISE_MARGIN = 4
"""In standard errors."""
_DENSITY_MARGIN = 0.03
"""By this much, exact densities may lie outside those of the two approximations."""


class Level(NamedTuple):
    value: float
    slack: float = 0.0


class Impurity(NamedTuple):
    """What a file says apart from its bath."""

    level: float | None = None
    U: float | None = None
    shift: float = 0.0
    """The part of the level that a Weiss field lacks, because it was put into the interaction."""
    green: Series | None = None
    density: float | None = None
    """Of one spin or of both."""
    suspicion: str = ""
    """Why the level may be counted from half filling."""


class Verdict(NamedTuple):
    level: Level | None
    remark: str = ""


def verdict(level: Level, delta: Series, impurity: Impurity) -> Verdict:
    U, fault = impurity.U, impurity.suspicion
    if impurity.green is not None and impurity.green.beta == delta.beta and U != 0:
        is_plain, is_shifted, found = _conventions(level, delta, impurity.green, U)
        if is_plain and not is_shifted:
            return Verdict(level)
        if is_shifted and not is_plain:
            if U is not None:
                remark = "the level lowered by U/2, as G shows that the file counts it from there"
                return Verdict(level._replace(value=level.value - U / 2), remark)
            fault = "G shows that it is counted from half filling, and the file lacks U"
        elif U is not None and not is_plain:
            fault = f"G calls for {found:.3g} at U = {U:g}"
    elif U and impurity.density and not _has_density(level.value, delta, U, impurity.density):
        fault = f"at U = {U:g} that cannot give the file's density of {impurity.density:g}"
    if not fault:
        return Verdict(level)
    return Verdict(
        None,
        f"no level is taken: the file has {level.value:.8g}, which may be level + U/2: {fault}",
    )


def _conventions(
    level: Level, delta: Series, green: Series, U: float | None
) -> tuple[bool, bool, float]:
    """Whether G fits the level, whether it fits that less U/2, and the level that it calls for.

    Σ tends to U n/2 + U² (n/2)(1 - n/2)/iν, and Re Σ is always within U²/8ν of that constant.
    """
    density = MeasuredGreen(green.beta, green.values).density
    green = green.first(len(delta.values))
    nu = green.nu
    sigma = 1j * nu - level.value - delta.values[: len(nu)] - 1 / green.values
    rounding = green.error / np.abs(green.values) ** 2
    ends = [len(nu) >> k for k in range(len(nu).bit_length()) if len(nu) >> k >= FEWEST_FREQUENCIES]
    octaves = [slice(end // 2, end) for end in ends]

    def mean(values: Reals, octave: slice) -> tuple[float, float]:
        noise = _NOISE_MARGIN * values[octave].std() / np.sqrt(len(values[octave]))
        return float(values[octave].mean()), float(noise + rounding[octave].max())

    if U is None:
        weights = [np.subtract(*mean(-nu * sigma.imag, octave)) for octave in octaves]
        size = np.sqrt(4 * max(0, *weights) / max(density * (2 - density), np.finfo(float).eps))
    interactions = np.array([size, -size] if U is None else [U])
    # Noise grows as ν², so one octave is best.
    found = [(mean(sigma.real, x), interactions[0] ** 2 / (8 * nu[x.start])) for x in octaves]
    error, constant = min((noise + bound, value) for (value, noise), bound in found)
    allowed = _ALLOWED * abs(interactions) + error + level.slack
    is_plain, is_shifted = (
        bool((abs(constant - interactions * n / 2) <= allowed).any())
        for n in (density, density - 1)
    )
    return is_plain, is_shifted, level.value + constant - interactions[0] * density / 2


def _has_density(level: float, delta: Series, U: float, given: float) -> bool:
    """The true one lies between those with Hartree's Σ and with the atom's, Hubbard I."""
    z = 1j * delta.nu

    def fits(n: float) -> bool:
        atomic = U**2 * n * (2 - n) / 4 / (z - level - U * (1 - n / 2))
        greens = (1 / (z - level - delta.values - U * n / 2 - x) for x in (0, atomic))
        densities = [MeasuredGreen(delta.beta, green).density for green in greens]
        return min(densities) - _DENSITY_MARGIN <= n <= max(densities) + _DENSITY_MARGIN

    return fits(given) or fits(2 * given)
