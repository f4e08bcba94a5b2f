"""Dyson's equation on a lattice."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import FAR, falling_off
from qttparquet._domain.space.bonds import Bonds
from qttparquet._domain.space.mesh import Mesh
from qttparquet._dyson.filling import bare_level, filling
from qttparquet._engines.tensor import narrowed
from qttparquet._models.band import band_of, is_symmetric
from qttparquet._models.lattice import HubbardModel, whole_mesh
from qttparquet._models.model import LEAST_DENSITY, given_level, interaction_of, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._support.types import Integers, Values

_SMALLEST_GRID = 8
"""At a high temperature, G falls off as a power of t/ν, and this makes it the fourth."""
_BATCH = 2**21
"""Values of G at once, which bounds the memory."""


def is_half_filled(model: HubbardModel) -> bool:
    """Whether particles and holes are alike."""
    has_one_electron = model.density == 1 or given_level(model) == -interaction_of(model).hartree(1)
    return has_one_electron and is_symmetric(model.lattice)


@lru_cache(maxsize=1024)
def working_mesh(
    model: HubbardModel,
    tol: float,
    bonds: Bonds | None = None,
    m: int = 0,
    most: Mesh | None = None,
) -> Mesh:
    """The mesh of a lattice that holds all of G in real space, to within `tol`.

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
        self.sites = None if tensor is None else narrowed(tensor, SigmaOnSites)
        self.mesh = self.sites.mesh if self.sites else hartree_mesh
        self.fock = self.sites.fock if self.sites else None
        self.is_local = dynamic_sigma.filling is not None
        """Whether its Σ, density and level are an impurity's, as in DMFT."""
        if dynamic_sigma.filling is not None:
            self.density, self.level = dynamic_sigma.filling
            self.hartree_level = self.level + self.hartree
            return
        is_symmetric = is_half_filled(model) and dynamic_sigma.hartree_density in (None, 1)
        self.density, self.hartree_level = (1.0, 0.0) if is_symmetric else self._filling()
        self.level = bare_level(model, self.hartree_density, self.hartree_level)

    @property
    def hartree(self) -> float:
        return interaction_of(self.model).hartree(self.hartree_density)

    def sigma_of_momenta(self, n: Integers, mesh: Mesh) -> Values:
        """Σ(k, n) without the Hartree term."""
        if self.sites is None:
            return np.zeros((len(mesh), len(n)), complex)
        sigma = self.sites.at_momenta(n, mesh)
        return sigma + self.fock.of_momenta(mesh)[:, np.newaxis] if self.fock else sigma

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

        step = float(np.abs(inverse[:, 0]).mean())
        return filling(self.model, density, step, self.dynamic_sigma.hartree_density)


def of_dmft(like: LatticePropagator, impurity: Propagator) -> LatticePropagator:
    """The G that has the impurity's Σ, on the sites of another and at its density.

    At a fixed level that is the impurity's density, unless the band is too empty or full to tell.
    """
    sites, model, density = like.sites, like.model, impurity.density
    assert sites is not None
    local = impurity.dynamic_sigma(sites.nodes(sites.axes))
    sigma = replace(like.dynamic_sigma, tensor=sites.with_local(local))
    is_known = model.density or is_half_filled(model) or sigma.hartree_density is not None
    if not is_known and min(density, 2 - density) >= LEAST_DENSITY:
        model = varied(model, level=None, density=density)
    return LatticePropagator(model, sigma, sites.mesh)
