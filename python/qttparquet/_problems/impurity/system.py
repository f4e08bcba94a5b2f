"""What is known of an impurity without a run."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._domain.box import Box
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._models.baths import storage as bath_storage
from qttparquet._models.model import Model
from qttparquet._models.orbitals import (
    AndersonImpurity,
    HubbardAtom,
    Orbital,
    hybridisation_of,
    is_symmetric,
)
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._problems.impurity.dyson import ImpurityPropagator
from qttparquet._results.request import System, are_alike

_BOX_ERROR_PER_TAIL = 1.4
"""Against the atom's closed forms, the tests find the true error at 0.1 to 2 times the result."""


class Impurity(System):
    models: ClassVar[Mapping[str, type[Model]]] = {
        "anderson": AndersonImpurity,
        "atom": HubbardAtom,
    }
    model: Orbital

    @property
    def irreducible_names(self) -> Sequence[str]:
        has_exact = isinstance(self.model, HubbardAtom) and is_symmetric(self.model)
        return ("exact", "parquet") if has_exact else ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return is_symmetric(self.model)

    def box_error(self, R: int) -> float:
        """The box drops the tail T = (1/β) Σ |G|² of each bubble, about β/(π² 2^R).

        At such frequencies the vertices are bare, so this acts like a relative change of U by T U.
        """
        return _BOX_ERROR_PER_TAIL * abs(self.model.U) * self._sum_beyond(Box(R).half, power=2)

    def tail_beyond(self, core: int) -> float:
        """A bubble times a vertex that falls off as another one does."""
        return self._sum_beyond(core // 2, power=4)

    def _sum_beyond(self, half: int, power: int) -> float:
        """(1/β) Σ |G|^power over the frequencies outside -half .. half-1."""
        (offsets, weights), beta = matsubara_quadrature(), self.model.beta
        n = half + offsets
        # A level is left out: it could only hide a tail that the vertex corrections bring back.
        green = 1 / (fermionic(n, beta) - hybridisation_of(self.model)(n).imag)
        return float(2 / beta * weights @ green**power)

    def propagator(self, sigma: SelfEnergy) -> ImpurityPropagator:
        return ImpurityPropagator(self.model, sigma)

    def difference(self, other: Self) -> str | None:
        deltas = hybridisation_of(self.model), hybridisation_of(other.model)
        n = np.union1d(*(delta.distinguishing_indices() for delta in deltas))
        return None if are_alike(*(delta(n) for delta in deltas)) else "bath has other values there"

    def write(self, group: h5py.Group) -> None:
        if isinstance(self.model, AndersonImpurity):
            bath_storage.write(group.create_group("bath"), hybridisation_of(self.model).bath)

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        if "bath" not in group:
            return {}
        return {"bath": bath_storage.read(group["bath"], float(group.attrs["beta"]))}
