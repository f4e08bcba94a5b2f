"""Averages a two-particle function over its symmetries, on a grid that has them all."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, Self

import numpy as np

from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._models.measured_green import MeasuredGreen
from qttparquet._parquet.channels import PAIRING, TRANSVERSE
from qttparquet._readers.two_particle.planes import Planes
from qttparquet._support.types import Integers, Mask, Points, Reals, Values


class Notation(Enum):
    OURS = "ph notation"
    MIRRORED = "ph notation with the other sign of ω"
    PAIRS = "pp notation"


class Reading(NamedTuple):
    """What a file leaves open."""

    notation: Notation
    is_chi: bool
    """Whether the term β δ_m0 G(n) G(n') is left out."""
    is_swapped: bool = False
    """Whether the second component is ↑↑ - ↑↓, as in the block order ABBA."""

    def __str__(self) -> str:
        order = ", block order ABBA" * self.is_swapped
        return f"{'χ' if self.is_chi else 'G2'} in {self.notation.value}{order}"


@dataclass
class Binned:
    """Each array has the axes (m, n, n') of the grid, and is zero where nothing was measured."""

    grid: CentredGrid
    mean: Values
    """Of G2, for ↑↑ and for ↑↓."""
    count: Reals
    scatter: Reals
    """The sum of the squared deviations of one component from its mean."""
    variance: Reals
    """The sum of the squared error bars."""
    polarisation: float = 0.0
    """The largest of any plane."""

    @classmethod
    def of(
        cls,
        planes: Planes,
        reading: Reading,
        green: MeasuredGreen,
        grid: CentredGrid,
        bosonic: Iterable[int],
    ) -> Self:
        shape = grid.block_shape
        binned = cls(grid, np.zeros((2, *shape), complex), *np.zeros((3, *shape)))
        is_near = np.abs(planes.n + 0.5) < (grid.size + grid.reach) / 2
        near = np.ix_(is_near, is_near)
        n, n2 = np.broadcast_arrays(planes.n[is_near, np.newaxis], planes.n[is_near])
        for index in bosonic:
            plane = planes[index]
            spins = plane.spins[:, near[0], near[1]]
            variance = np.broadcast_to(plane.variance, plane.spins.shape[1:])[near]
            m = _transfer(reading.notation, n, n2, index)
            if reading.is_swapped:
                spins[1] = spins[0] - spins[1]
            if reading.is_chi:
                spins += green.beta * (m == 0) * green(n[:, :1]) * green(n2[:1])
            legs = np.array([n, n + m, n2, n2 + m])
            known = np.isfinite(spins[0]) & (np.abs(legs + 0.5) < len(green.table)).all(axis=0)
            for points, values in _images(np.array([n, n2, m])[:, known], spins[:, known]):
                binned._add(points, values, variance[known])
            binned.polarisation = max(binned.polarisation, plane.polarisation)
        return binned

    def points(self) -> Points:
        grid = self.grid
        n, m = grid.n, grid.m[:, np.newaxis, np.newaxis]
        return np.array(np.broadcast_arrays(n[..., np.newaxis], n[:, np.newaxis], m))

    def legs(self, green: Callable[[Integers], Values]) -> Values:
        """G G G G"""
        pair = green(self.grid.n) * green(self.grid.n + self.grid.m[:, np.newaxis])
        return np.asarray(pair[..., np.newaxis] * pair[:, np.newaxis])

    def squared_errors(self) -> list[tuple[Mask, Reals]]:
        """Of the mean, by error bars, time reversal and crossing: where each tells, and what."""
        count, (is_crossed, violation) = self.count, self.crossing()
        is_known, has_copies = count > 0, count > 1
        copies = count[has_copies]
        return [
            (is_known, self.variance[is_known] / count[is_known] ** 2),
            (has_copies, self.scatter[has_copies] / copies / (copies - 1)),
            (is_crossed, np.abs(violation) ** 2 / 3),
        ]

    def crossing(self) -> tuple[Mask, Values]:
        """Where both sides were measured, and there G2↑↑ - G2↑↓ + G2↑↓ of the crossed point."""
        is_known = self.count > 0
        n, n2, m = TRANSVERSE(*self.points()[:, is_known])
        inside, at = self._positions(np.array([n, n2, m]))
        is_known[is_known] = has_image = _scattered(inside, self.count.ravel()[at] > 0)
        crossed = self.mean[1].ravel()[at[has_image[inside]]]
        return is_known, self.mean[0][is_known] - self.mean[1][is_known] + crossed

    def symmetry_errors(self) -> dict[str, float]:
        """Of a single value, over the root mean square of all."""
        size = np.sqrt(np.mean(np.abs(self.mean[:, self.count > 0]) ** 2))
        violation, copies = self.crossing()[1], (self.count - 1).clip(min=0).sum()
        crossing = np.sqrt(np.mean(np.abs(violation) ** 2) / 3) if violation.size else np.nan
        reversal = np.sqrt(self.scatter.sum() / max(copies, 1))
        return {"crossing": float(crossing / size), "time reversal": float(reversal / size)}

    def cropped(self, grid: CentredGrid, keep: Mask) -> Self:
        """On a smaller grid, and with the data at fewer points of this one."""
        margin = (self.grid.size - grid.size) // 2
        side = slice(margin, margin + grid.size)
        inner = (..., slice(grid.reach), side, side)
        keep = keep[inner] & grid.is_used[..., np.newaxis] & grid.is_used[:, np.newaxis]
        names = ("mean", "count", "scatter", "variance")
        return replace(self, grid=grid, **{x: getattr(self, x)[inner] * keep for x in names})

    def _positions(self, points: Points) -> tuple[Mask, Integers]:
        """Which points lie on the grid, and where in a flat array."""
        size, m = self.grid.size, points[2]
        rows = points[:2] + size // 2 + m // 2
        inside = (
            (m >= 0) & (m < self.grid.reach) & ((rows >= 0) & (rows < size - m % 2)).all(axis=0)
        )
        return inside, ((m * size + rows[0]) * size + rows[1])[inside]

    def _add(self, points: Points, values: Values, variance: Reals) -> None:
        """Of distinct points, by Welford's rule: a sum of squares would lose half the digits."""
        inside, at = self._positions(points)
        mean, count = self.mean.reshape(2, -1), self.count.ravel()[at] + 1
        deviation = values[:, inside] - mean[:, at]
        mean[:, at] += deviation / count
        self.count.ravel()[at] = count
        self.scatter.ravel()[at] += (np.abs(deviation) ** 2).mean(axis=0) * (1 - 1 / count)
        self.variance.ravel()[at] += variance[inside]


def _scattered(where: Mask, values: Mask) -> Mask:
    result = np.zeros_like(where)
    result[where] = values
    return result


def _transfer(notation: Notation, n: Integers, n2: Integers, index: int) -> Integers:
    if notation is Notation.PAIRS:
        return PAIRING(n, n2, np.array(-index))[2]
    return np.full_like(n, index if notation is Notation.OURS else -index)


def _images(points: Points, values: Values) -> Iterator[tuple[Points, Values]]:
    """Under the exchange of the two particles, time reversal and complex conjugation."""
    n, n2, m = points
    for a, b, transfer in ((n, n2, m), (n + m, n2 + m, -m)):
        for first, second in ((a, b), (b, a)):
            if transfer.max(initial=-1) >= 0:
                yield np.array([first, second, transfer]), values
            if transfer.min(initial=1) <= 0:
                yield np.array([-1 - first, -1 - second, -transfer]), values.conj()
