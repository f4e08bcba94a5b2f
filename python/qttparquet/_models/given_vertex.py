"""A fully irreducible vertex that the user brings, as functions or as arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._domain.maps import mirror
from qttparquet._domain.probes import cube, probes
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._parquet.channels import CHANNELS, PAIRING
from qttparquet._parquet.interaction import Interaction
from qttparquet._support import checks
from qttparquet._support.types import Integers, Mask, Points, Values

LONGEST_AXIS = 256
"""A complex array then takes 270 MB, and its TT-SVD several times that."""
_PROBES = 2000
"""Saved files hold a signature of the values at these points, so it is part of their format."""
_FAR = 2**30
"""Beyond any table, and as far as cones mostly read a function."""
_NEGLIGIBLE = 1e-12
"""An imaginary part below this, relative to the largest value, is round-off."""
_ASYMMETRY = 1e-9
"""The same for the mirror symmetry, of which an inversion may have cost some digits."""

GivenChannel: TypeAlias = Callable[..., ArrayLike] | ArrayLike


@dataclass(frozen=True)
class Function:
    channel: str
    function: Callable[..., ArrayLike]

    def __call__(self, n: Integers, n2: Integers, m: Integers) -> Values:
        name = f"irreducible[{self.channel!r}]"
        values = np.asarray(self.function(n.copy(), n2.copy(), m.copy()))
        if values.dtype.kind not in "iufc" or values.shape not in ((), n.shape):
            raise TypeError(
                f"{name} must return one number for each point, of shape {n.shape}, "
                f"got dtype {values.dtype} and shape {values.shape}"
            )
        values = np.broadcast_to(values, n.shape)
        if not np.isfinite(values).all():
            i = np.argmin(np.isfinite(values))
            raise ValueError(
                f"{name} returned {values[i]} at (n, n', m) = ({n[i]}, {n2[i]}, {m[i]})"
            )
        return np.asarray(values * 1.0)

    def covers(self, points: Points) -> Mask:
        return np.ones(points.shape[1], bool)


@dataclass(frozen=True)
class Table:
    """An array with index 0 at position length // 2 of each axis, and `bare` all around it."""

    array: Values
    bare: float

    def __call__(self, *indices: Integers) -> Values:
        points = np.array(indices)
        inside = self.covers(points)
        return np.where(inside, self.array[tuple((points + self._origin) * inside)], self.bare)

    def covers(self, points: Points) -> Mask:
        positions = points + self._origin
        inside = (positions >= 0) & (positions < np.array(self.array.shape)[:, np.newaxis])
        return np.asarray(inside.all(axis=0))

    def excess(self) -> DenseTensor:
        """Over the bare value, and so zero beyond the array."""
        return DenseTensor.of(OF_VERTEX, self.array - self.bare)

    def mirror_violation(self) -> float:
        """The largest |Λ(-ν, -ν', -ω) - Λ*| of any entry."""
        tensor = self.excess()
        filled = tensor.to_array(Box.around(tensor.axes))
        excess = np.pad(filled, [(0, 0), (0, 0), (0, 1)])  # so that m and -m both occur
        return float(np.abs(np.flip(excess) - excess.conj()).max())

    @property
    def _origin(self) -> Integers:
        return np.array([[length // 2] for length in self.array.shape])


@dataclass(frozen=True)
class _Crossed:
    """A particle-particle channel, from the particle-hole ones."""

    channel: str
    parts: Mapping[str, "Part"]
    box: Box

    def __call__(self, *indices: Integers) -> Values:
        mapped = self.box.wrap(np.array(PAIRING(*indices)))
        terms = [term for term in CHANNELS[self.channel].crossed if term.arguments == PAIRING]
        return np.asarray(
            sum(term.coefficient * self.parts[term.source](*mapped) for term in terms)
        )

    def covers(self, points: Points) -> Mask:
        mapped = np.array(PAIRING(*points))
        return np.asarray(
            self.box.contains(mapped).all(axis=0)
            & self.parts["d"].covers(mapped)
            & self.parts["m"].covers(mapped)
        )


Part: TypeAlias = Function | Table | _Crossed


class GivenVertex:
    def __init__(self, given: Mapping[str, GivenChannel], U: float, box: Box) -> None:
        for channel in given:
            checks.choice("channel of the irreducible vertex", channel, CHANNELS)
        if set(given) not in (set(CHANNELS), {"d", "m"}):
            raise ValueError(
                "the irreducible vertex needs the channels 'd' and 'm', and both or neither of "
                f"'s' and 't'; got {', '.join(map(repr, given)) or 'none'}"
            )
        self._given = {r: _part(r, given[r], U) for r in given}
        self.parts = self.parts_on(box)
        drawn = box.wrap(probes(np.random.default_rng(0), _PROBES, box.R - 1))
        self.box = box
        self.points = np.hstack([cube(4), drawn])
        self.values = {r: part(*self.points) for r, part in self.parts.items()}
        self.size = max(float(np.abs(values).max()) for values in self._everything())

    def parts_on(self, box: Box) -> Mapping[str, Part]:
        """Channels that were left out follow from the others, with the boundary of that box."""
        return {r: self._given.get(r) or _Crossed(r, self._given, box) for r in CHANNELS}

    @cached_property
    def is_defined_everywhere(self) -> bool:
        """A function may come from a table of its own, or overflow."""
        points = cube(1) * _FAR + cube(1)[::-1]
        try:
            with np.errstate(all="ignore"):
                for part in self._given.values():
                    part(*points)
        except (IndexError, ValueError):
            return False
        return True

    @property
    def is_real(self) -> bool:
        return all(
            np.abs(values.imag).max() <= _NEGLIGIBLE * self.size for values in self._everything()
        )

    @property
    def is_mirror_symmetric(self) -> bool:
        """Whether Λ(-ν, -ν', -ω) = Λ*, without which Σ(-ν) need not be Σ(ν)*."""
        mirrored = np.array(mirror(OF_VERTEX)(*self.points))
        inside = self.box.contains(mirrored).all(axis=0)
        violations = [
            part.mirror_violation()
            if isinstance(part, Table)
            else np.abs(part(*mirrored[:, inside]) - self.values[r][inside].conj()).max()
            for r, part in self.parts.items()
        ]
        return bool(max(violations) <= _ASYMMETRY * self.size)

    def signature(self) -> Values:
        """A few numbers that differ between different vertices."""
        random = np.random.default_rng(0)
        return np.array(
            [random.normal(size=x.size) @ x.ravel() for x in self._everything()], complex
        )

    def _everything(self) -> list[Values]:
        return [
            *self.values.values(),
            *(x.array for x in self.parts.values() if isinstance(x, Table)),
        ]


def _part(channel: str, given: GivenChannel, U: float) -> Function | Table:
    if callable(given):
        return Function(channel, given)
    name = f"irreducible[{channel!r}]"
    if np.ndim(given) == 0:
        constant = checks.numbers(name, given)
        return Function(channel, lambda *_: constant)
    check_shape(name, np.shape(given))
    return Table(np.array(checks.numbers(name, given)), Interaction(U).on_site(channel))


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 3 or shape[0] != shape[1] or shape[0] % 2 or 0 in shape:
        raise ValueError(
            f"{name} must have the axes (n, n', m), the first two of one even length, "
            f"got shape {shape}"
        )
    if max(shape) > LONGEST_AXIS:
        raise ValueError(
            f"{name} has shape {shape}, beyond the limit of {LONGEST_AXIS} on each axis"
        )
