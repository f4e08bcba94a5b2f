"""From G2 to F in every channel, with the noise that dividing out the legs leaves in it."""

from typing import NamedTuple

import numpy as np

from qttparquet._analysis.binning import Binned
from qttparquet._domain.maps import IDENTITY, ArgumentMap
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._parquet.channels import CHANNELS, PAIRING, PAIRING_TRANSVERSE, TRANSVERSE
from qttparquet._support.types import Reals, Values

_FROM_UP_DOWN = {
    (IDENTITY, TRANSVERSE): {"d": (2, -1), "m": (0, -1)},
    (PAIRING, PAIRING_TRANSVERSE): {"s": (1, 1), "t": (1, -1)},
}
"""By crossing symmetry, each channel is a sum of F↑↓ under two maps."""
_WEIGHT_OF_DIFFERENCE = 0.5
"""F↑↓ - F↑↑ measures F↑↓ at the crossed point, with twice the variance."""
_FEWEST_IN_OCTAVE = 8
"""Points from which a variance is taken."""


class Measured(NamedTuple):
    """One channel, on the grid."""

    full: Values
    variance: Reals
    """Infinite where nothing was measured."""
    legs: Reals
    """|G G G G| over its largest value."""


def amputate(
    binned: Binned, green: MeasuredGreen, engine: AsymptoticEngine, green_error: float
) -> dict[str, Measured]:
    """`green_error` is relative; it leaves some of the disconnected part in F."""
    grid, beta = binned.grid, green.beta
    pair = green(grid.n) * green(grid.n + grid.m[:, np.newaxis])
    legs = pair[..., np.newaxis] * pair[:, np.newaxis]
    noise = _noise(binned, np.abs(legs))
    connected, diagonal = binned.mean.copy(), np.arange(grid.size)
    connected[:, 0] -= beta * np.outer(green(grid.n[0]), green(grid.n[0]))
    connected[0][:, diagonal, diagonal] += beta * pair
    is_known = binned.count > 0
    connected *= is_known / -legs
    up_down, crossed, known = connected[1], connected[1] - connected[0], is_known.astype(complex)

    def mapped(*terms: tuple[float, Values, ArgumentMap]) -> Values:
        views = [(w, engine.mapped(engine.of_block(block), at)) for w, block, at in terms]
        return engine.filled(engine.add([(1, engine.constant(0, views[0][1].axes)), *views])).K3

    channels, share = {}, _WEIGHT_OF_DIFFERENCE
    for maps, coefficients in _FROM_UP_DOWN.items():
        values = []
        for own, other in (maps, maps[::-1]):
            weight = mapped((1, known, own), (share, known, other)).real
            values.append(
                mapped((1, up_down, own), (share, crossed, other)) / weight.clip(min=share)
            )
        (partner,) = CHANNELS[next(iter(coefficients))].partner(
            grid.n, grid.n, grid.m[:, np.newaxis]
        )
        size = np.abs(green(grid.n) * green(partner))
        size = size[..., np.newaxis] * size[:, np.newaxis]
        n, m = grid.n[..., np.newaxis], grid.m[:, np.newaxis, np.newaxis]
        is_disconnected = (maps[0](n, n.swapaxes(1, 2), m)[2] == 0) | (n == n.swapaxes(1, 2))
        variance = noise(size) / size**2 + is_disconnected * (beta * green_error) ** 2 / size
        variance[weight == 0] = np.inf
        relative = size / np.abs(legs).max()
        for r, (first, second) in coefficients.items():
            channels[r] = Measured(first * values[0] + second * values[1], variance, relative)
    return channels


class _Noise(NamedTuple):
    """The variance of a symmetrised value of G2, for each octave of |G G G G|."""

    octaves: Reals
    variances: Reals

    def __call__(self, legs: Reals) -> Reals:
        return np.interp(np.log2(legs), self.octaves, self.variances)


def _noise(binned: Binned, legs: Reals) -> _Noise:
    """The largest that error bars, time reversal and crossing tell.

    Monte Carlo has about the same noise everywhere, and rounding one that falls with the value.
    """
    count, (is_crossed, violation) = binned.count, binned.crossing()
    has_copies = count > 1
    copies = count[has_copies]
    samples = [
        (legs[count > 0], binned.variance[count > 0] / count[count > 0] ** 2),
        (legs[has_copies], binned.scatter[has_copies] / copies / (copies - 1)),
        (legs[is_crossed], np.abs(violation) ** 2 / 3),
    ]
    lowest = np.floor(np.log2(legs.min()))
    octaves = np.arange(lowest, np.log2(legs.max()) + 1) + 0.5
    variances = np.zeros(len(octaves))
    for sizes, squares in samples:
        which = (np.log2(sizes) - lowest).astype(np.int64)
        totals, counts = (np.bincount(which, x, len(octaves)) for x in (squares, None))
        if (is_telling := counts >= _FEWEST_IN_OCTAVE).any():
            means = totals[is_telling] / counts[is_telling]
            variances = np.maximum(variances, np.interp(octaves, octaves[is_telling], means))
    return _Noise(octaves, variances)
