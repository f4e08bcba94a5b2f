"""G and Σ as the equations and the results see them, whatever Dyson equation links the two."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.probes import log_spaced
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._engines.tensor import StoredTensor, Tensor, stored
from qttparquet._support import hdf5
from qttparquet._support.types import Integers, Reals, Values


@dataclass(frozen=True)
class SelfEnergy:
    """The dynamic part of Σ at any index. It is zero beyond the box; nothing wraps.

    With particle-hole symmetry it is imaginary, as G is, and every vertex is real. Tensors then
    hold G/i and Σ/i, and all arithmetic is real.
    """

    box: Box
    is_complex: bool
    tensor: Tensor | None = None
    """(Σ - U·density/2) / phase; None for the Hartree approximation."""
    symmetrise: bool = False
    """Imposes Σ(-ν) = Σ(ν)*, which holds in the infinite box alone."""
    hartree_density: float | None = None
    """The density in the Hartree term, if that is not the density of G."""
    filling: tuple[float, float] | None = None
    """The density and the level in DMFT, where they are the impurity's and not found again."""
    static: Reals | None = field(default=None, compare=False)
    """The static Σ of several orbitals, if that is not the one of their G."""

    @property
    def phase(self) -> complex:
        return 1 if self.is_complex else 1j

    def write(self, group: h5py.Group) -> None:
        self.stored().write(group)
        hdf5.put(
            group, hartree_density=self.hartree_density, filling=self.filling, static=self.static
        )

    def stored(self) -> StoredTensor:
        assert self.tensor is not None
        return stored(self.tensor)

    def __call__(self, n: Integers) -> Values:
        values = np.zeros(n.shape, complex)
        if self.tensor is not None:
            inside = self.box.contains(n)
            points = n[np.newaxis, inside]
            values[inside] = self.phase * self.tensor(points)
            if self.symmetrise:
                mirrored = np.conj(self.phase * self.tensor(-1 - points))
                values[inside] = (values[inside] + mirrored) / 2
        return values


class Propagator(ABC):
    density: float
    """Of both spins."""
    level: float
    hartree_level: float
    """The level plus the Hartree term, if Dyson's equation gave it."""

    def __init__(self, U: float, beta: float, dynamic_sigma: SelfEnergy) -> None:
        self.U = U
        self.beta = beta
        self.dynamic_sigma = dynamic_sigma
        self.box = dynamic_sigma.box
        self.is_complex = dynamic_sigma.is_complex

    @abstractmethod
    def green(self, n: Integers) -> Values: ...

    @property
    def occupation(self) -> Any:
        """Of one spin; with several orbitals, ⟨c†_a c_b⟩."""
        return self.density / 2

    @property
    def hartree_density(self) -> float:
        fixed = self.dynamic_sigma.hartree_density
        return self.density if fixed is None else fixed

    @property
    def hartree(self) -> Any:
        return self.U * self.hartree_density / 2

    def sigma(self, n: Integers) -> Values:
        return np.asarray(self.hartree + self.dynamic(n))

    def dynamic(self, n: Integers) -> Values:
        """The local Σ without its static part."""
        return self.dynamic_sigma(n)

    def retarded_delta(self, z: Values) -> Values | None:
        """Δ in the upper half plane, if it has a closed form."""
        return None

    def sigma_times_green(self, n: Integers) -> Values:
        """Of the dynamic part of Σ; on a lattice, the average over the momenta."""
        return np.asarray(self.dynamic_sigma(n) * self.green(n))

    def stored_green(self, n: Integers) -> Values:
        """G / phase"""
        return self.green(n) if self.is_complex else self.green(n).imag

    @property
    def pair_sign(self) -> float:
        """phase², which a product of two stored propagators lacks."""
        return (self.dynamic_sigma.phase**2).real

    @cached_property
    def largest_green(self) -> float:
        return float(np.abs(self.green(log_spaced(self.box.half)[0])).max())

    def bubble_beyond_box(self, m: Integers) -> Values:
        """-(1/β) Σ G(k) G(k+m) over the k that the box leaves out, for m in the box."""
        if not self.box.has_edge:
            return np.zeros(m.shape)
        offsets, weights = matsubara_quadrature()
        edge = self.box.half + offsets
        total = np.zeros(m.shape, complex)
        for k in (edge, -1 - edge):
            weighted = weights * self.green(k)
            total += [weighted @ self.green(k + shift) for shift in m]
        return -total / self.beta


class GivenLines(Propagator):
    """Any local function of frequency in the place of G, for the loops of the equations."""

    def __init__(
        self, like: Propagator, green: Callable[[Integers], Values], is_complex: bool
    ) -> None:
        super().__init__(like.U, like.beta, SelfEnergy(like.box, is_complex))
        self._green = green

    def green(self, n: Integers) -> Values:
        return self._green(n)
