"""The Hubbard model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from qttparquet._domain.space.bonds import neighbours
from qttparquet._domain.space.mesh import Mesh, mesh_of
from qttparquet._domain.space.point_group import Site, keeping
from qttparquet._models.band import band_of, centre_of
from qttparquet._models.densities import WithoutMomenta
from qttparquet._models.lattices import (
    Lattice,
    checked_by_bond,
    matrices_of,
    matrix_size,
    require_lattice,
    sites_in_words,
    with_size,
)
from qttparquet._models.model import Model, require_one_orbital
from qttparquet._parquet.interaction import Interaction
from qttparquet._support import checks


@dataclass(frozen=True)
class HubbardModel(Model):
    """Interacting orbitals on a lattice: G(k, iν) = 1/(iν - level - H(k) - Σ(k, iν)).

    Args:
        U: The interaction on a site; it may be negative or zero. With several orbitals it is that
            of each, one number for each, a `Kanamori`, or the array u[a, b, c, d].
        beta: The inverse temperature.
        lattice: A `Lattice`, such as a `SquareLattice` or that of `read_lattice`. DMFT also takes a
            `BetheLattice` or a `DensityOfStates`.
        level: The energy of an orbital, -μ. By default -U/2 - Σ V_R less the hopping at R = 0,
            which is half filling if particles and holes are alike; else name `density=1`. With
            several orbitals it may be one number for each, or a matrix.
        density: ⟨n↑ + n↓⟩ in a cell, for which the level is then found. Levels that are given as
            an array are all shifted by one number.
        V: The interaction ½ Σ V_R n_i n_(i+R), of either sign: a number for nearest neighbours,
            or the V_R by their integer vectors R, each with its -R. It needs one orbital.
        double_counting: What the levels of several orbitals hold of the interaction already, and
            is subtracted: a number on each orbital that interacts, or one for every orbital. Or,
            from the occupations without U, "hartree-fock", its mean on each site "amf", or "fll".

    Raises:
        ValueError: As for `HubbardAtom`; or if V lies on a site, or differs at R and -R.
        TypeError: If a number is not real, or `lattice` is something else.

    Example:
        >>> import qttparquet as qp
        >>> qp.HubbardModel(U=2, beta=5, lattice=qp.SquareLattice(8), density=0.9).lattice.size
        8
    """

    U: Any
    beta: float
    lattice: Lattice
    level: Any = None
    density: float | None = field(default=None, kw_only=True)
    V: float | Mapping[Site, float] = field(default=0.0, kw_only=True, hash=False)
    double_counting: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._check_numbers({"the lattice": require_lattice(self.lattice).orbitals})
        object.__setattr__(self, "V", _checked_V(self.V, self.lattice))
        if self.V:
            require_one_orbital(self, "V")

    def __repr__(self) -> str:
        return self._describe(f"lattice={self.lattice!r}", *[f"V={self.V}"] * bool(self.V))

    @property
    def _has_matrices(self) -> bool:
        return matrix_size(self.lattice) is not None

    @property
    def _on_site(self) -> float:
        return centre_of(self.lattice)

    @property
    def _interaction(self) -> Interaction:
        return Interaction(self.U, _by_bond(self))

    @property
    def _shape(self) -> tuple[int, ...]:
        return () if isinstance(self.lattice, WithoutMomenta) else self.lattice.shape

    def _resized(self, shape: tuple[int, ...]) -> Self:
        return replace(self, lattice=with_size(self.lattice, shape)) if shape else self


def band_width(model: HubbardModel) -> float:
    """From the bottom of the lowest band to the top of the highest, as a few momenta have them."""
    if isinstance(model.lattice, WithoutMomenta):
        return float(np.ptp(model.lattice.edges))
    k = np.indices((6,) * (dimension := len(model.lattice.shape))).reshape(dimension, -1).T / 6
    return float(np.ptp(np.linalg.eigvalsh(matrices_of(model.lattice).at(k))))


@lru_cache(maxsize=64)
def _by_bond(model: HubbardModel) -> Mapping[Site, float]:
    """The V_R that do not vanish."""
    if isinstance(model.V, Mapping):
        return model.V
    nearest = neighbours(model.lattice.vectors, model.lattice.shape, 1)[1:] if model.V else []
    return {R: model.V for shell in nearest for R in shell}


@lru_cache(maxsize=64)
def whole_mesh(model: HubbardModel) -> Mesh:
    """With the symmetry that the hoppings and V share."""
    mesh = band_of(model.lattice).mesh
    return mesh_of(mesh.shape, keeping(mesh.group, _by_bond(model)))


def _checked_V(given: object, lattice: Lattice) -> float | dict[Site, float]:
    if not isinstance(given, Mapping):
        return checks.number("V", given)
    by_bond = checked_by_bond(given, "interaction") if given else {}
    for R, V in by_bond.items():
        checks.number(f"V at {R}", V)
        if len(R) != len(lattice.shape):
            raise ValueError(f"V has the bond {R}, but the lattice has {len(lattice.shape)} axes")
        if V and not np.mod(R, lattice.shape).any():
            raise ValueError(
                f"V has the bond {R}, which on {sites_in_words(lattice)} joins a site to itself; "
                "the interaction there is U"
            )
    return {R: max(V, by_bond[tuple(-x for x in R)]) for R, V in by_bond.items() if V} or 0.0
