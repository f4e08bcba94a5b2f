"""The interaction of a model, in the forms that the equations ask for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qttparquet._domain.space.point_group import Site
from qttparquet._parquet.channels import FROM_UP_DOWN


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
