"""The noise of a measured G2, from its error bars and from how it breaks its symmetries."""

from typing import NamedTuple, Self

import numpy as np

from qttparquet._analysis.binning import Binned
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._support.types import Reals, Values

_FEWEST_IN_OCTAVE = 8
"""Points from which a variance is taken."""
_PEERS, _USUAL, _OUTLIER = 128, 0.8, 10
"""Among so many values of like size, an outlier breaks a symmetry by so many times as much as this
share of them does."""
_HARMLESS = 1e-7
"""Of the largest value: the round-off of single precision makes no outlier."""


class Noise(NamedTuple):
    """The variance of a symmetrised value of G2, for each octave of |G G G G|.

    Monte Carlo has about the same noise everywhere, and rounding one that falls with the value.
    """

    octaves: Reals
    variances: Reals

    @classmethod
    def of(cls, binned: Binned, green: MeasuredGreen) -> Self:
        """The largest that error bars, time reversal and crossing tell."""
        legs = np.abs(binned.legs(green))
        lowest = np.floor(np.log2(legs.min()))
        octaves = np.arange(lowest, np.log2(legs.max()) + 1) + 0.5
        variances = np.zeros(len(octaves))
        for is_told, squares in binned.squared_errors():
            which = (np.log2(legs[is_told]) - lowest).astype(np.int64)
            totals, counts = (np.bincount(which, x, len(octaves)) for x in (squares, None))
            if (is_telling := counts >= _FEWEST_IN_OCTAVE).any():
                means = totals[is_telling] / counts[is_telling]
                variances = np.maximum(variances, np.interp(octaves, octaves[is_telling], means))
        return cls(octaves, variances)

    def __call__(self, legs: Reals) -> Reals:
        return np.interp(np.log2(legs), self.octaves, self.variances)

    def drawn(self, binned: Binned, green: MeasuredGreen, random: np.random.Generator) -> Values:
        """For `binned.mean`. A point that breaks a symmetry by more than its octave gets more."""
        variance = self(np.abs(binned.legs(green)))
        for is_told, squares in binned.squared_errors():
            variance[is_told] = np.maximum(variance[is_told], squares)
        noise = random.standard_normal((*binned.mean.shape, 2)).view(complex)[..., 0]
        noise += noise.swapaxes(-1, -2)
        for parity in (0, 1):
            used = slice(binned.grid.size - parity)
            planes = noise[:, parity::2, used, used]
            planes += planes[..., ::-1, ::-1].conj()
        return np.asarray(noise * np.sqrt(variance / 8) * (binned.count > 0))


def worst_outlier(binned: Binned) -> str | None:
    """In words."""
    size = np.abs(binned.mean).max(axis=0)
    for is_told, squares in binned.squared_errors()[1:]:
        if not squares.size:
            continue
        errors, sizes, usual = np.sqrt(squares), size[is_told], np.zeros(len(squares))
        for peers in np.array_split(np.argsort(sizes), min(1 + len(sizes) // _PEERS, _PEERS)):
            # The noise may grow with the value.
            larger = np.maximum(1, sizes[peers] / (np.median(sizes[peers]) or 1))
            usual[peers] = np.quantile(errors[peers], _USUAL) * larger
        excess = errors / (usual + _HARMLESS * size.max())
        if excess.max() > _OUTLIER:
            n, n2, m = binned.points()[:, is_told][:, excess.argmax()]
            return (
                f"G2 has an outlier at (n, n', m) = ({n}, {n2}, {m}) or at an image of it, which "
                f"breaks a symmetry by {excess.max():.2g} times the usual noise; `errors` count it"
            )
    return None
