"""Dyson's equation on a lattice."""

import math
from functools import lru_cache

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.space.bonds import Bonds
from qttparquet._domain.space.mesh import Mesh
from qttparquet._engines.tensor import narrowed
from qttparquet._models.band import band_of, is_symmetric
from qttparquet._models.lattice import HubbardModel, whole_mesh
from qttparquet._models.model import given_level, hartree_U
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._problems.filling import bare_level, filling
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._support.types import Integers, Values

FAR = 2**40
"""The index up to which a sum over frequencies runs."""
_SMALLEST_GRID = 8
"""At a high temperature, G falls off as a power of t/ν, and this makes it the fourth."""
_BATCH = 2**21
"""Values of G at once, which bounds the memory."""


def is_half_filled(model: HubbardModel) -> bool:
    """Whether particles and holes are alike."""
    has_one_electron = model.density == 1 or given_level(model) == -hartree_U(model) / 2
    return has_one_electron and is_symmetric(model.lattice)


@lru_cache(maxsize=1024)
def working_mesh(
    model: HubbardModel,
    tol: float,
    bonds: Bonds | None = None,
    m: int = 0,
    most: Mesh | None = None,
) -> Mesh:
    """That of a lattice which holds all of G in real space, to within `tol`.

    G falls off over v/πT at most, with the largest velocity v. Σ and the bubbles are products with
    it, so a larger lattice adds nothing to them. A bubble at the index m falls off m times faster.
    """
    band = band_of(model.lattice)
    lengths = band.decay_lengths(max(m, 1) * math.pi / model.beta)
    least = max(_SMALLEST_GRID, bonds.least_size if bonds else 0)
    sizes = (max(least, 2 * math.ceil(-length * math.log(tol))) for length in lengths)
    return (most or whole_mesh(model)).cropped(tuple(sizes))


class LatticePropagator(Propagator):
    """Without a momentum, its G and Σ are the local ones."""

    def __init__(self, model: HubbardModel, dynamic_sigma: SelfEnergy, hartree_mesh: Mesh) -> None:
        """The mesh is for a Σ that has none of its own."""
        super().__init__(model.U, model.beta, dynamic_sigma)
        self.model, tensor = model, dynamic_sigma.tensor
        self.fields = None if tensor is None else narrowed(tensor, Fields)
        self.mesh = self.fields.mesh if self.fields else hartree_mesh
        self.on_bonds = self.fields.on_bonds if self.fields else None
        self.is_local = bool(self.fields and self.fields.filling)
        """Whether its Σ, density and level are an impurity's, as in DMFT."""
        if self.fields and self.fields.filling:
            self.density, self.level = self.fields.filling
            self.hartree_level = self.level + self.hartree
            return
        self.density, self.hartree_level = (1.0, 0.0) if is_half_filled(model) else self._filling()
        self.level = bare_level(model, self.hartree_density, self.hartree_level)

    @property
    def hartree_density(self) -> float:
        return self.density if self._fixed_density is None else self._fixed_density

    @property
    def hartree(self) -> float:
        return hartree_U(self.model) * self.hartree_density / 2

    @property
    def _fixed_density(self) -> float | None:
        return self.fields.hartree_density if self.fields else None

    def sigma_of_momenta(self, n: Integers, mesh: Mesh) -> Values:
        """Without the Hartree term."""
        if self.fields is None:
            return np.zeros((len(mesh), len(n)), complex)
        if mesh != self.mesh:
            sigma = mesh.to_momenta(mesh.resized(self.fields.on_sites(n), self.mesh))
        else:
            sigma = self.fields.interpolated(self.fields.of_momenta, n)
        if self.on_bonds:
            sigma += mesh.to_momenta(self.on_bonds.fock_on(mesh))[:, np.newaxis]
        return sigma

    def green_of_momenta(self, n: Integers, mesh: Mesh) -> Values:
        return np.asarray(1 / (self._inverse_without_level(n, mesh) - self.hartree_level))

    def green_of_sites(self, n: Integers) -> Values:
        return self.mesh.to_sites(self.green_of_momenta(n, self.mesh))

    def green(self, n: Integers) -> Values:
        distinct, which = np.unique(n, return_inverse=True)
        batches = np.array_split(distinct, 1 + len(distinct) * len(self.mesh) // _BATCH)
        local = [self.mesh.weights @ self.green_of_momenta(x, self.mesh) for x in batches]
        return np.asarray(np.concatenate(local)[which].reshape(n.shape))

    def sigma_times_green(self, n: Integers) -> Values:
        product = self.sigma_of_momenta(n, self.mesh) * self.green_of_momenta(n, self.mesh)
        return np.asarray(self.mesh.weights @ product)

    def bubble_beyond_box(self, m: Integers) -> Values:
        """The stored χ of a lattice is whole."""
        return np.zeros(m.shape)

    def _inverse_without_level(self, n: Integers, mesh: Mesh) -> Values:
        free = (
            1j * fermionic(n, self.beta) - band_of(self.model.lattice).energies(mesh)[:, np.newaxis]
        )
        return np.asarray(free - self.sigma_of_momenta(n, mesh))

    def _filling(self) -> tuple[float, float]:
        panels = falling_off(0, FAR)
        inverse = self._inverse_without_level(panels.nodes, self.mesh)
        real, imaginary_squared = inverse.real.copy(), inverse.imag**2

        def density(hartree_level: float) -> float:
            shifted = real - hartree_level
            green = shifted / (shifted**2 + imaginary_squared)
            return float(1 + 4 / self.beta * self.mesh.weights @ green @ panels.weights)

        if self._fixed_density is not None and (level := given_level(self.model)) is not None:
            return density(fixed := level + self.U * self._fixed_density / 2), fixed
        return filling(self.model, density, float(np.abs(inverse[:, 0]).mean()))
