"""A two-particle function as its file has it, to be read one bosonic frequency at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from qttparquet._readers.source import Source
from qttparquet._support.types import Integers, Reals, Values

SIZE_LIMIT = 64e9
"""In bytes, of the values."""
LONGEST_AXIS = 4096
"""A plane then takes 270 MB."""
_FEWEST_FREQUENCIES = 8
"""Fermionic ones. A smaller box has no outer part, which tells its normalisation and error."""

MAGNETIC_FIELD = "the spins differ, as in a magnetic field, but a model has SU(2) symmetry"


class Spins(Enum):
    PARALLEL = "↑↑"
    OPPOSITE = "↑↓"
    FLIPPED = "↑↑ - ↑↓"


class Copy(NamedTuple):
    """One measured component. Each function takes the bosonic index, and gives NaN for a gap."""

    values: Callable[[int], Values]
    errors: Callable[[int], Reals] | None = None


class Plane(NamedTuple):
    spins: Values
    """↑↑ and ↑↓, each with the axes (n, n')."""
    variance: Reals
    """From error bars; else zero."""
    polarisation: float
    """The mean square by which ↑↑ and ↓↓, or ↑↓ and ↓↑, differ."""


@dataclass(frozen=True)
class Planes:
    source: Source
    title: str
    components: Mapping[Spins, Sequence[Copy]]
    """Without those that were not computed."""
    fermionic: range
    bosonic: range
    beta: float | None = None
    U: float | None = None
    factor: float = 1.0
    """That brings the values to our normalisation."""
    is_over_beta: bool = False
    """Whether a factor β is yet to be put into `factor`; only the file of G may tell it."""
    sign_of_omega: int | None = None
    """If the file records it."""
    group: str = ""

    def __post_init__(self) -> None:
        error = self.source.error
        check_size(self.source, len(self.fermionic), len(self.bosonic))
        if self.half < _FEWEST_FREQUENCIES // 2 or 0 not in self.bosonic:
            raise error(f"it takes ω = 0 and {_FEWEST_FREQUENCIES} fermionic frequencies about 0")
        if len(found := [spins.value for spins, x in self.components.items() if x]) < 2:
            raise error(
                f"it takes two of the components ↑↑, ↑↓ and ↑↑ - ↑↓, but "
                f"{'only ' + found[0] if found else 'none'} was computed"
            )

    @property
    def half(self) -> int:
        return max(-self.fermionic.start, self.fermionic.stop)

    @property
    def n(self) -> Integers:
        return np.arange(self.fermionic.start, self.fermionic.stop)

    def __getitem__(self, m: int) -> Plane:
        means, variances, polarisation = {}, [np.zeros(())], 0.0
        for spins, copies in self.components.items():
            if not copies:
                continue
            values = [self.factor * copy.values(m) for copy in copies]
            means[spins] = np.mean(values, axis=0)
            if spins is not Spins.FLIPPED and len(values) > 1:
                polarisation += float(np.nanmean(np.abs(values[0] - values[-1]) ** 2))
            if squares := [np.abs(self.factor * x.errors(m)) ** 2 for x in copies if x.errors]:
                variances.append(np.nan_to_num(np.mean(squares, axis=0), posinf=0) / len(copies))
        variance = np.max(np.broadcast_arrays(*variances), axis=0)
        return Plane(_two_of_three(means), variance, polarisation)


def check_size(source: Source, nu: int, omega: int) -> None:
    """For two complex components."""
    if max(nu, omega) > LONGEST_AXIS or 32 * nu**2 * omega > SIZE_LIMIT:
        raise source.error(
            f"a box of {nu} × {nu} × {omega} is beyond the limit of {LONGEST_AXIS} on an axis and "
            f"{SIZE_LIMIT / 1e9:g} GB in all"
        )


def centred(length: int) -> range:
    """The indices of an axis that has 0 in its middle."""
    return range(-(length // 2), length - length // 2)


def computed(
    source: Source, name: str, copies: Sequence[Copy], is_cube: bool = False
) -> list[Copy]:
    """A solver leaves zeros where it measured nothing. Each plane is checked as it is read.

    In a cube of three legs, ν + ω must be inside too.
    """

    def checked(copy: Copy) -> Copy:
        def values(m: int) -> Values:
            found, shift = copy.values(m), m * is_cube
            inside = slice(max(0, -shift), len(found) - max(0, shift))
            if not np.isfinite(found[inside, inside]).all():
                raise source.error(
                    f"{name} has values that are not finite at the bosonic index {m}"
                )
            return found

        return copy._replace(values=values)

    return [checked(copy) for copy in copies if copy.values(0).any()]


def _two_of_three(means: Mapping[Spins, Values]) -> Values:
    parallel, opposite, flipped = (means.get(spins) for spins in Spins)
    if flipped is None:
        return np.array([parallel, opposite], complex)
    if parallel is None or opposite is None:
        known = means[Spins.OPPOSITE if parallel is None else Spins.PARALLEL]
        pair = (known + flipped, known) if parallel is None else (known, known - flipped)
        return np.array(pair, complex)
    excess = (parallel - opposite - flipped) / 3
    return np.array([parallel - excess, opposite + excess], complex)
