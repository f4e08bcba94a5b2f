"""What several orbitals are without their interaction, and the symmetry that they share with it."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from qttparquet._domain.components import Components, Sites
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.space.rotations import rotations
from qttparquet._domain.space.space_group import Hoppings, Operation, space_group
from qttparquet._domain.space.stars import Stars, one_cell
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import matrices_of, on_one_atom
from qttparquet._models.matrices import as_matrix, orbital_interaction
from qttparquet._models.model import Model, orbitals_of
from qttparquet._models.orbitals import Orbital, matrix_bath_of
from qttparquet._support.types import Integers, Reals, Values
from qttparquet._support.workers import one_blas_thread


class FreeElectrons(ABC):
    """An impurity has one momentum."""

    def __init__(self, model: Model) -> None:
        self.model, self.count = model, orbitals_of(model) or 1
        self.interaction = orbital_interaction(model.U, self.count)

    @cached_property
    def level(self) -> Reals:
        """As it is given. By default it cancels the static Σ of half filling and the mean t_0."""
        if self.model.level is not None or self.model.density is not None:
            return as_matrix(self.model.level or 0.0, self.count)
        one = np.eye(self.count)
        centre = float(self.on_site.trace()) / self.count
        return -self.interaction.hartree_fock(one / 2) - centre * one

    @cached_property
    def given_double_counting(self) -> Reals:
        """Zero if it is named, and so follows from the occupations."""
        given = getattr(self.model, "double_counting", None)
        if isinstance(given, float):
            return np.diag(given * self.interaction.u.any(axis=(1, 2, 3)))
        return as_matrix(given if isinstance(given, tuple) else 0.0, self.count)

    @cached_property
    @one_blas_thread()
    def components(self) -> Components:
        return Components.invariant(self.count, self.sites, self._rotations())

    @property
    def on_site(self) -> Reals:
        """The hopping at R = 0."""
        return np.zeros((self.count, self.count))

    @property
    @abstractmethod
    def sites(self) -> Sites: ...

    @cached_property
    def stars(self) -> Stars:
        return one_cell(self.count)

    @property
    def weights(self) -> Reals:
        """Those of its momenta in an average."""
        return self.stars.weights

    def local_part(self, values: Values) -> Values:
        """From the axes (n, k, a, b) to the mean on the sites, in the basis `one_particle`."""
        mean = np.tensordot(self.weights, values, (0, 1))
        return np.tensordot(mean, self.components.one_particle, ((1, 2), (1, 2)))

    @property
    @abstractmethod
    def energies(self) -> Values:
        """H(k), without the level."""

    @abstractmethod
    def delta(self, n: Integers) -> Values | float:
        """The hybridisation."""

    @abstractmethod
    def average(self, values: Values) -> Values:
        """Over the zone, of matrices with the axes (k, a, b, ...)."""

    @abstractmethod
    def _rotations(self) -> list[Reals]:
        """Some that generate its symmetries."""


class FreeImpurity(FreeElectrons):
    model: Orbital

    @property
    def sites(self) -> Sites:
        """All orbitals make one, so that no part of a vertex is left out."""
        return (tuple(range(self.count)),)

    @property
    def energies(self) -> Values:
        return self.on_site[np.newaxis]

    def delta(self, n: Integers) -> Values:
        return matrix_bath_of(self.model)(fermionic(n, self.model.beta))

    def average(self, values: Values) -> Values:
        return np.asarray(values[0])

    def _rotations(self) -> list[Reals]:
        delta = self.delta(matrix_bath_of(self.model).distinguishing_indices())
        matrices = np.r_[delta.real, delta.imag, [self.level, self.given_double_counting]]
        matrices /= np.abs(matrices).max() or 1
        few = np.asarray(np.linalg.qr(matrices.reshape(len(matrices), -1), mode="r"))
        few = few.reshape(-1, self.count, self.count) / (np.abs(few).max() or 1)
        return [np.eye(self.count), *rotations(few, few, [self.interaction.u])]


class FreeLattice(FreeElectrons):
    model: HubbardModel

    @property
    def sites(self) -> Sites:
        return self.interaction.sites

    @cached_property
    def hoppings(self) -> Hoppings:
        return matrices_of(self.model.lattice)

    @property
    def on_site(self) -> Reals:
        return self.hoppings.on_site

    @cached_property
    @one_blas_thread()
    def operations(self) -> list[Operation]:
        """Those of the space group that take sites to sites, and keep the finite lattice."""
        shared, one = np.zeros((self.count, self.count)), np.eye(self.count)
        for site in self.sites:
            shared[np.ix_(site, site)] = 1
        sites = np.einsum("ab,cd,ac->abcd", one, one, shared)
        together = self.interaction.same_site | on_one_atom(self.model.lattice)
        together = np.linalg.matrix_power(together, self.count)
        hoppings = self.hoppings.shifted(self.level - self.given_double_counting)
        sizes = np.array(self.model.lattice.shape)
        return [
            x
            for x in space_group(hoppings, together, [self.interaction.u, sites])
            if not (x.matrix * sizes % sizes[:, np.newaxis]).any()
        ]

    @cached_property
    def stars(self) -> Stars:
        return Stars(self.model.lattice.shape, self.operations)

    @cached_property
    def energies(self) -> Values:
        on_zone = self.hoppings.on_zone(self.stars.shape)
        return np.asarray(on_zone.reshape(-1, self.count, self.count)[self.stars.positions])

    def delta(self, n: Integers) -> float:
        return 0

    def average(self, values: Values) -> Values:
        return self.stars.average(values)

    def _rotations(self) -> list[Reals]:
        return [x.rotation for x in self.operations]
