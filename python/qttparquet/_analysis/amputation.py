"""From G2 to F in every channel, with the noise that dividing out the legs leaves in it."""

from typing import NamedTuple

import numpy as np

from qttparquet._analysis.binning import Binned
from qttparquet._analysis.errors.noise import Noise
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


class Measured(NamedTuple):
    """One channel, on the grid."""

    full: Values
    variance: Reals
    """Infinite where nothing was measured."""
    legs: Reals
    """|G G G G| over its largest value."""


def amputate(
    binned: Binned, green: MeasuredGreen, engine: AsymptoticEngine, noise: Noise, green_error: float
) -> dict[str, Measured]:
    """`green_error` is relative; it leaves some of the disconnected part in F."""
    grid, beta = binned.grid, green.beta
    pair = green(grid.n) * green(grid.n + grid.m[:, np.newaxis])
    legs = binned.legs(green)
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
