"""The interaction of a model, in the forms that the equations ask for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qttparquet._domain.components import Sites
from qttparquet._domain.space.point_group import Site
from qttparquet._parquet.channels import CROSSING, FROM_UP_DOWN, from_up_down
from qttparquet._support.types import Mask, Reals


@dataclass(frozen=True)
class Interaction:
    """U n↑ n↓ on each site, and ½ Σ V_R n_i n_(i+R) between the sites."""

    U: float
    V: Mapping[Site, float] = field(default_factory=dict)
    """The V_R that do not vanish."""

    def on_site(self, r: str) -> float:
        """The bare vertex of the channel r, by crossing symmetry: U, -U, 2U or 0."""
        return self.U * sum(weight for weight, _ in FROM_UP_DOWN[r])

    def hartree(self, density: float) -> float:
        """The Hartree term of Σ, for the density of both spins."""
        return (self.U + 2 * sum(self.V.values())) * density / 2

    def of_neighbours(self, density: float) -> float:
        """The part of the Hartree term that comes from V."""
        return sum(self.V.values()) * density

    @property
    def strength(self) -> float:
        """The largest modulus of U and the V_R, which is the unit of `tol` for Σ."""
        return max(map(abs, [self.U, *self.V.values()]))


@dataclass(frozen=True, eq=False)
class OrbitalInteraction(Interaction):
    """½ Σ u[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ in each cell. U is the largest modulus of u."""

    u: Reals = field(kw_only=True)

    def vertex(self, r: str) -> Reals:
        """The bare vertex of a channel, from Λ↑↓[a, b, c, d] = u[a, d, b, c]."""
        up_down = self.u.transpose(0, 2, 3, 1)
        return from_up_down(r, lambda x: up_down.swapaxes(1, 2) if x in CROSSING else up_down)

    def hartree_fock(self, occupation: Reals) -> Reals:
        """The static Σ[a, b] = Σ_cd Λ_d[a, b, c, d] n_cd, for the occupation of one spin."""
        return np.tensordot(self._density_vertex, occupation)

    @cached_property
    def same_site(self) -> Mask:
        """Whether u connects two orbitals, directly or through others."""
        connected = np.eye(len(self.u), dtype=bool)
        for legs in ((1, 2), (1, 3), (2, 3)):
            connected |= self.u.any(axis=legs)
        return np.asarray(np.linalg.matrix_power(connected, len(connected)))

    @property
    def sites(self) -> Sites:
        """The sets of orbitals that u connects. A free orbital lies in none, unless all are."""
        is_used = self.u.any(axis=(1, 2, 3)) | (not self.U)
        return tuple(sorted({tuple(np.flatnonzero(x).tolist()) for x in self.same_site[is_used]}))

    @cached_property
    def _density_vertex(self) -> Reals:
        return self.vertex("d")
