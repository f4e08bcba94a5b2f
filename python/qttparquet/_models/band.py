"""What the solver needs to know of the hoppings of a lattice."""

import math
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from qttparquet._domain.space.mesh import Mesh, mesh_of
from qttparquet._domain.space.point_group import on_mesh
from qttparquet._models.densities import WithoutMomenta
from qttparquet._models.lattices import Lattice, group_of, matrix_size
from qttparquet._support.types import Integers, Reals

_BISECTIONS = 30
"""Of the logarithm of a rate, which leaves it good to 1e-7."""


class Band:
    """Without the term at R = 0, which belongs to the level."""

    def __init__(self, lattice: Lattice) -> None:
        if count := matrix_size(lattice):
            raise ValueError(
                f"this takes one band, but the lattice has matrices of {count} orbitals"
            )
        self._lattice = lattice
        bonds = {R: t for R, t in lattice.hoppings.items() if any(R) and t}
        self._steps = np.array([*bonds], np.int64).reshape(-1, len(lattice.shape))
        self._hoppings = np.array([*bonds.values()], float)
        self.on_site = lattice.hoppings.get((0,) * len(lattice.shape), 0.0)
        self.width = math.hypot(*self._hoppings)
        """The standard deviation of ε."""
        self.energies = lru_cache(maxsize=16)(self._energies)
        self.decay_lengths = lru_cache(maxsize=4096)(self._decay_lengths)

    @cached_property
    def mesh(self) -> Mesh:
        shape = self._lattice.shape
        return mesh_of(shape, on_mesh(group_of(self._lattice), shape))

    @cached_property
    def is_bipartite(self) -> bool:
        """Whether some momentum Q of the mesh gives ε(k + Q) = -ε(k)."""
        corners = product(*((0,) if size % 2 else (0, 1) for size in self._lattice.shape))
        return any((self._steps @ Q % 2).all() for Q in corners)

    def energy(self, k: Reals) -> Reals:
        """At any momenta, in units of the reciprocal vectors along the last axis."""
        return np.asarray(np.cos(2 * np.pi * k @ self._steps.T) @ self._hoppings)

    def _energies(self, mesh: Mesh) -> Reals:
        at = mesh.sites.of(*self._steps.T)
        energies = mesh.to_momenta(np.bincount(at, self._hoppings, len(mesh)) / mesh.sites.counts)
        energies.flags.writeable = False  # all callers share it
        return energies

    def decay_lengths_along(self, basis: Integers, nu: float) -> Reals:
        """In units of each of these rows. G(R, iν) falls as exp(-κR) while Σ|t| sinh(κ|R|) < ν."""
        steps, sizes = np.abs(self._steps @ np.linalg.pinv(basis)), np.abs(self._hoppings)
        low, high = (np.full(steps.shape[1], x) for x in (-40.0, 15.0))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            growth = sizes @ np.sinh((np.exp(middle) * steps).clip(max=500))
            low, high = np.where(growth < nu, (middle, high), (low, middle))
        return np.asarray(np.exp(-high))

    def _decay_lengths(self, nu: float) -> tuple[float, ...]:
        """In cells along each axis."""
        return tuple(self.decay_lengths_along(np.eye(self._steps.shape[1], dtype=int), nu).tolist())


band_of = lru_cache(maxsize=32)(Band)


def centre_of(lattice: Lattice) -> float:
    """The mean energy of its band, which is the hopping at R = 0."""
    return lattice.centre if isinstance(lattice, WithoutMomenta) else band_of(lattice).on_site


def is_symmetric(lattice: Lattice) -> bool:
    """Whether its band is the same for particles and holes."""
    if isinstance(lattice, WithoutMomenta):
        return lattice.is_symmetric
    return band_of(lattice).is_bipartite
