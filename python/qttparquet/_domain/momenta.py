"""The momenta of a square lattice that its point group does not relate, and its sites likewise."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._support import checks
from qttparquet._support.types import Integers, Reals, Values


@dataclass(frozen=True)
class Wedge:
    """The points 0 ≤ y ≤ x ≤ size/2. A function on them has them on its first axis."""

    size: int

    def __len__(self) -> int:
        return self._side * (self._side + 1) // 2

    @cached_property
    def points(self) -> Integers:
        """A row for x and one for y."""
        return np.array(np.tril_indices(self._side))

    @cached_property
    def weights(self) -> Reals:
        """Of an average over the whole zone."""
        x, y = self.points
        return np.asarray(self._copies[x] * self._copies[y] * (2 - (x == y)) / self.size**2)

    def position(self, x: Integers, y: Integers) -> Integers:
        """Of the point that is equivalent to any other."""
        x, y = (np.minimum(k % self.size, -k % self.size) for k in (x, y))
        high = np.maximum(x, y)
        return np.asarray(high * (high + 1) // 2 + np.minimum(x, y))

    def on_zone(self, values: Values) -> Values:
        """With two axes for 0 ≤ x, y < size in the place of the first."""
        return np.asarray(values[self.position(*np.indices((self.size, self.size)))])

    def to_momenta(self, of_sites: Values) -> Values:
        """Σ_r exp(-ikr) f(r), which for such functions is a cosine transform on each axis."""
        side, (x, y) = self._side, self.points
        square = np.ascontiguousarray(of_sites)[self._quadrant]
        reals = square.reshape(side, side, -1).view(np.float64)
        half = (self._cosines @ reals.reshape(side, -1)).reshape(reals.shape)
        return np.asarray((self._cosines @ half).view(square.dtype).reshape(square.shape)[x, y])

    def to_sites(self, of_momenta: Values) -> Values:
        return self.to_momenta(of_momenta) / self.size**2

    def resized(self, of_sites: Values, source: "Wedge") -> Values:
        """A function that falls off, from another lattice. A smaller wedge begins a larger one."""
        if source.size >= self.size:
            return of_sites[: len(self)]
        result = np.zeros((len(self), *of_sites.shape[1:]), of_sites.dtype)
        # A site on the edge of the smaller lattice stands for two of the larger.
        shares = np.where(2 * source.points == source.size, 0.5, 1).prod(axis=0)
        result[: len(source)] = (shares * of_sites.T).T
        return result

    @property
    def _side(self) -> int:
        return self.size // 2 + 1

    @cached_property
    def _quadrant(self) -> Integers:
        return self.position(*np.indices((self._side, self._side)))

    @cached_property
    def _copies(self) -> Integers:
        return np.where(2 * np.arange(self._side) % self.size, 2, 1)

    @cached_property
    def _cosines(self) -> Reals:
        k = np.arange(self._side)
        return np.asarray(np.cos(2 * np.pi / self.size * np.outer(k, k)) * self._copies)


def symmetry_path(size: int) -> tuple[Integers, Reals, Reals]:
    """The momenta along Γ-X-M-Γ, the distance to each, and that to the four corners."""
    half = size // 2
    up, down, edge = np.arange(half), np.arange(half, -1, -1), np.full(half, half)
    points = np.array([np.r_[up, edge, down], np.r_[0 * up, up, down]])
    distances = np.r_[0, np.hypot(*np.diff(points)).cumsum()] * 2 * np.pi / size
    return points, distances, distances[half * np.arange(4)]


def checked_momentum(name: str, momentum: object, size: int) -> tuple[Integers, Integers]:
    """A user's pair of indices. Beyond ±size it is more likely a mistake than a sum."""
    if not isinstance(momentum, tuple | list | np.ndarray) or len(momentum) != 2:
        raise checks.BadIndexError(
            f"{name} must be a pair ({name}x, {name}y) of integers, in units of 2π/size, "
            f"got {momentum!r}; for a list of such pairs, write qttparquet.momenta(pairs)"
        )
    x, y = (
        checks.indices(name + axis, index, -size, size, f"the zone of a lattice of size {size}")
        for axis, index in zip("xy", momentum, strict=True)
    )
    is_plain = isinstance(momentum, tuple) and not any(isinstance(k, tuple) for k in momentum)
    if x.shape == y.shape == (2,) and x[1] != y[0] and not is_plain:
        warnings.warn(
            f"{name} = {momentum!r} is read as ({name}x values, {name}y values), which a tuple of "
            "two lists says plainly; for two momenta, write qttparquet.momenta(pairs)",
            RuntimeWarning,
            stacklevel=4,
        )
    return x, y


def momenta(pairs: ArrayLike) -> tuple[Integers, Integers]:
    """Turns a list of momenta into the (kx values, ky values) that a `LatticeSolution` takes.

    Args:
        pairs: Each is (kx, ky), in units of 2π/size.

    Returns:
        Two arrays, with an entry for each pair.

    Raises:
        ValueError: If they are no pairs of integers.

    Example:
        >>> import qttparquet as qp
        >>> solution = qp.solve(qp.HubbardModel(U=2, beta=2, lattice=qp.SquareLattice(4)), 1e-2)
        >>> solution.chi["m"](0, qp.momenta([(0, 0), (2, 0), (2, 2)])).shape
        (3,)
    """
    array = np.asarray(pairs)
    if array.shape[-1:] != (2,) or array.dtype.kind not in "iu":
        raise ValueError(f"momenta must be pairs (kx, ky) of integers, got {pairs!r}")
    return array[..., 0].astype(np.int64), array[..., 1].astype(np.int64)
