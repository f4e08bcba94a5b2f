"""The frequencies at which the parts of a vertex are kept."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qttparquet._support.types import Integers, Mask, Values


@dataclass(frozen=True)
class CentredGrid:
    """The planes |m| < reach, each with `size` values of ν about -ω/2. Axes run as (m, n, n').

    A bubble has its weight between ν = 0 and ν = -ω, and this grid has all symmetries of the
    infinite one. For that, an odd plane leaves its last position empty.
    """

    size: int
    reach: int
    is_half: bool
    """Whether only ω ≥ 0 is kept, since the mirror symmetry gives the rest."""

    @property
    def fields(self) -> tuple[int, int, bool]:
        return self.size, self.reach, self.is_half

    @cached_property
    def m(self) -> Integers:
        return np.arange(0 if self.is_half else 1 - self.reach, self.reach)

    @cached_property
    def n(self) -> Integers:
        """With a row for each plane."""
        return np.arange(self.size) - self.size // 2 - self.m[:, np.newaxis] // 2

    @cached_property
    def is_used(self) -> Mask:
        return np.arange(self.size) < self.size - self.m[:, np.newaxis] % 2

    @property
    def block_shape(self) -> tuple[int, int, int]:
        return len(self.m), self.size, self.size

    def planes_in(self, line: Values) -> Integers:
        """Their positions in a function of ω alone, which has m = 0 in its middle."""
        return self.m + len(line) // 2

    def with_negative_omega(self, line: Values) -> Values:
        """Fills in the planes that a halved grid leaves out of such a function."""
        if self.is_half:
            half = len(line) // 2
            line[1:half] = line[:half:-1].conj()
        return line

    def reflected(self, part: Values, result: Values) -> Values:
        """With ν ↦ -ν-ω on the last axis, into `result`."""
        even, odd = (slice((parity + self.m[0]) % 2, None, 2) for parity in (0, 1))
        result[even] = part[even, ..., ::-1]
        result[odd, ..., :-1] = part[odd, ..., -2::-1]
        result[odd, ..., -1] = 0
        return result
