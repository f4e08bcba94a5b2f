"""The ν of one ω at which a ladder is solved, and Γ as a matrix on them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qttparquet._support.types import Integers, Reals, Values


class Plane(ABC):
    """The ν of one ω, whose nodes lie symmetrically about ν = -ω/2."""

    m: int
    n: Integers
    weights: Reals
    """Of a sum over ν."""
    spacings: Reals
    """About the same, but sure to be positive."""

    @abstractmethod
    def interpolation(self, n: Integers) -> Reals:
        """The matrix that takes a smooth function from the nodes to these indices."""

    def unfolded(self, upper: Values, is_conjugate: bool) -> Values:
        """Extends the last axis from the nodes of `upper` to all, by ν ↦ -ν-ω."""
        image = upper[..., : -1 - len(self.n) // 2 : -1]
        return np.concatenate([image.conj() if is_conjugate else image, upper], axis=-1)

    @property
    def upper(self) -> Integers:
        """The nodes from the middle on."""
        return self.n[len(self.n) // 2 :]


class Summed(NamedTuple):
    """A ladder with a local bubble, of which only the difference from the lattice's is left."""

    bubble: Values
    """With the factor of its channel."""
    drive: Values
    """Its λ."""
    closing: Values
    """The weights of Σ_k λ(k) f(k)."""
    polarisation: complex
    of_legs: Values
    """What the Schwinger-Dyson equation has in the place of I, as it acts."""


class Excess(NamedTuple):
    """I = Γ - u. It has ridges, which may lie between the nodes."""

    acting: Values
    """Takes a smooth f at the nodes to Σ_k I(n, k) f(k)."""
    smoothed: Values
    """The smooth function of k that comes nearest to I(k, n')."""
    summed: Summed | None = None
    """If there is one, its T stands for I."""

    @property
    def of_legs(self) -> Values:
        return self.acting if self.summed is None else self.summed.of_legs


class LocalGamma(ABC):
    """Γ of some channels, in the form that their ladders take."""

    limits: Mapping[str, complex]
    """The u of each."""
    reach: int
    """From this m on, Γ is taken to be u."""
    farthest: int
    """The last m that has a bubble."""

    @abstractmethod
    def plane(self, m: int) -> Plane: ...

    @abstractmethod
    def excess(self, r: str, m: int) -> Excess: ...
