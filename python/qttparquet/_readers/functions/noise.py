"""How exact a table is, by its own digits and its own scatter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qttparquet._support.types import Reals, Values

SINGLE_PRECISION = 3e-7
"""Some codes keep π or their data so, and then print sixteen digits."""
SIGNIFICANT = 6
"""Standard deviations that noise does not reach, even in a long table with an estimated scatter."""

_MOST_DIGITS = 12
"""Further ones cannot be told from the round-off of scaling a double."""
_SHORTEST_BLOCK = 16
"""One outlier spoils five fourth differences, and must not move the median."""
_CHANCE_TREND = 0.2
"""The power of ν that the medians of two blocks may show by chance."""


def last_digit(values: Reals) -> Reals:
    """The worth of the last digit of each that is not zero, however many zeros were printed."""
    unit = 10.0 ** np.floor(np.log10(np.where(values == 0, 1, np.abs(values)).clip(min=1e-200)))
    mantissa, worth = np.abs(values) / unit, np.zeros(len(values))
    short = np.arange(len(values))
    for decimals in reversed(range(_MOST_DIGITS)):
        scaled = mantissa[short] * 10.0**decimals
        short = short[np.abs(scaled - scaled.round()) < 1e-15 * scaled]
        worth[short] = 10.0**-decimals
    return np.asarray(worth * unit)


def rounding(values: Values) -> Reals:
    """The worth of the last digit near each value, as a single one may be short by chance."""
    worth = last_digit(values.imag if np.iscomplexobj(values) else values)
    if np.iscomplexobj(values):  # a real part may well be a round constant
        worth = np.hypot(worth, np.minimum(last_digit(values.real), 10 * worth))
    return np.sort(sliding_window_view(np.pad(worth, 2, mode="symmetric"), 5))[:, 2]


def scatter(values: Values) -> Reals:
    """The standard deviation of the noise near each value of a smooth function."""
    if len(values) < 8:
        return np.zeros(len(values))
    # A fourth difference has 70 times the variance, and its median modulus is 0.7 of its size.
    roughness = np.abs(np.diff(values, 4)) / (0.7 * np.sqrt(70))
    edges = [0]
    while (edge := edges[-1] + max(_SHORTEST_BLOCK, edges[-1] // 3)) + _SHORTEST_BLOCK < len(
        values
    ):
        edges.append(edge)
    medians = np.array([np.median(block) for block in np.split(roughness, edges[1:])])
    # Noise often ends in mid-block, where a code went over to a fitted tail.
    medians[1:] = np.maximum(medians[1:], medians[:-1])
    return np.repeat(medians, np.diff([*edges, len(values)]))


def falling_scatter(values: Values) -> Reals:
    """The same for noise that may go on rising towards the first value, by up to 1/ν."""
    found, block = scatter(values), _SHORTEST_BLOCK
    if len(values) > 5 * block and (later := found[4 * block]) > 0:
        # The medians belong to the middles of their blocks.
        power = np.clip(np.log(found[0] / later + 1e-300) / np.log(4) - _CHANCE_TREND, 0, 1)
        found[: block // 2] *= ((block + 1) / (2 * np.arange(block // 2) + 1)) ** power
    return found


def roundest(value: float, low: float, high: float) -> float:
    """The number of the fewest digits near `value`, from `low` to `high`."""
    candidates = [0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 18))]
    return next((x for x in candidates if low <= x <= high), low)
