"""What is known of an impurity without a run."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._domain.matsubara import fermionic
from qttparquet._dyson.impurity import ImpurityPropagator
from qttparquet._engines import ENGINES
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
from qttparquet._problems.tails import TailedSystem
from qttparquet._results.system import are_alike
from qttparquet._support.types import Integers, Reals


class Impurity(TailedSystem):
    models: ClassVar[Mapping[str, type[Model]]] = {
        "anderson": AndersonImpurity,
        "atom": HubbardAtom,
    }
    guides_trains = True
    model: Orbital

    @property
    def irreducible_names(self) -> Sequence[str]:
        has_exact = isinstance(self.model, HubbardAtom) and is_symmetric(self.model)
        return ("exact", "parquet") if has_exact else ("parquet",)

    @cached_property
    def is_particle_hole_symmetric(self) -> bool:
        return is_symmetric(self.model)

    @property
    def may_have_several_solutions(self) -> bool:
        """With particle-hole symmetry, no second one is known."""
        return not self.is_particle_hole_symmetric

    @property
    def engines(self) -> Collection[str]:
        return [*ENGINES]

    @property
    def has_dual_fermions(self) -> bool:
        return isinstance(self.model, AndersonImpurity)

    def free_green(self, n: Integers) -> Reals:
        return np.asarray(
            1 / (fermionic(n, self.model.beta) - hybridisation_of(self.model)(n).imag)
        )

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
