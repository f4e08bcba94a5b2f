"""What each kind of problem says of its model, before any run."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.mixing import DEEP_MIXING, Mixing
from qttparquet._convergence.nodes import coarse_cones
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU, Axes, Variables
from qttparquet._domain.box import MAX_R, Box
from qttparquet._domain.quadrature import matsubara_quadrature
from qttparquet._engines import ENGINES, tensor_type
from qttparquet._engines.base import Engine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._ladders.zone import Zone
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.model import Model, interaction_of, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.state import Channels
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

if TYPE_CHECKING:
    from qttparquet._results.request import Request

_ROUND_OFF = 1e-11
"""Relative; the same input gives values that differ by less on any two machines."""


class System(ABC):
    """A model, with all that is known of it without a run. Each kind of problem has its own."""

    models: ClassVar[Mapping[str, type[Model]]]
    """The classes that it takes, by the names that files use."""

    guides_trains: ClassVar[bool] = False
    """Whether its solution on cones starts and corrects that on trains."""
    takes_reference: ClassVar[bool] = False
    """Whether DMFT and DΓA solve it."""
    is_for_dmft_alone: ClassVar[bool] = False
    """Whether it has no momenta, so that its impurity is its whole solution."""
    is_shared_by_ranks: ClassVar[bool] = False
    """Whether a cycle has enough parts for MPI."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def engines(self) -> Collection[str]:
        """The engines that its equations are written for."""
        return [name for name, engine in ENGINES.items() if not engine.has_no_box]

    @property
    def usual_mixing(self) -> Mixing:
        """That of an engine whose states are small."""
        return DEEP_MIXING

    @property
    def irreducible_names(self) -> Sequence[str]:
        """The built-in choices of Λ, the default first."""
        return ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return False

    @property
    def may_have_several_solutions(self) -> bool:
        """Whether the parquet approximation has to be searched for them, unless U is weak."""
        return False

    @property
    def has_dual_fermions(self) -> bool:
        """Whether it has a bath or a lattice that they can correct."""
        return False

    def zone(
        self, request: "Request", engine: Engine, rung: Channels, workers: Workers
    ) -> Zone | None:
        """The momenta of its basis; None if it has only one."""
        return None

    def coarse(self, settings: Settings) -> Settings:
        """A discretisation whose cycles are cheap, to stand in for that of these settings."""
        return coarse_cones(settings, self.hartree)

    @cached_property
    def hartree(self) -> Propagator:
        return self.propagator(SelfEnergy(Box(MAX_R), not self.is_particle_hole_symmetric))

    def coupling(self) -> float:
        """|U| times the static bubble of the Hartree approximation; 1 at Stoner's instability."""
        n, weights = matsubara_quadrature()
        bubble = 2 / self.model.beta * weights @ np.abs(self.hartree.green(n)) ** 2
        return float(abs(self.model.U) * bubble)

    def coupling_of_lattice(self) -> float:
        """The `coupling` that decides which method holds. An impurity has only one, and zero."""
        return 0

    def weakened(self, share: float) -> Self:
        """With that share of U, to three digits so that it can be quoted. Half filling stays."""
        model = self.model
        weak = self._with_U(model.U if share == 1 else float(f"{model.U * share:.3g}"))
        if model.level is not None and self.is_particle_hole_symmetric:
            shift = interaction_of(model).hartree(1) - interaction_of(weak).hartree(1)
            weak = varied(weak, level=model.level + shift)
        return type(self)(weak)

    def _with_U(self, U: float) -> Model:
        return varied(self.model, U=U)

    def axes(self, box: Box, frequencies: Variables) -> Axes:
        """Those of a stored function of these frequencies."""
        return box.axes(frequencies)

    def require_fitting(self, impurity: Reference) -> None:
        """Refuses a reference with another interaction."""
        if (count := len(impurity.interaction)) > 1 or np.ndim(impurity.propagator.hartree):
            raise ValueError(
                f"the reference has matrices of {count} orbitals, but the model has numbers for one"
            )
        require_same("U", impurity.propagator.U, self.model.U)

    def misfit(self, reference: Reference) -> float:
        """Relative: how far the local G with an impurity's Σ lies from the G of that."""
        return 0

    def is_copy_of(self, impurity: Propagator) -> bool:
        """Whether each of its sites is that impurity, and nothing joins them."""
        return False

    def checked_shells(self, given: object) -> int | str | None:
        """For `Settings.shells`."""
        if given not in (None, 0):
            raise ValueError(
                f"only a lattice has shells of form factors, and this is {self.model!r}"
            )
        return None

    def memory(self, settings: Settings, is_complex: bool, has_mirror: bool) -> float:
        """The bytes that a run on cones takes, roughly."""
        return settings.memory(is_complex, 0, has_mirror)

    def tensor_type(self, engine: str) -> type[StoredTensor]:
        """The tensors in a file of that engine."""
        return tensor_type(engine)

    def require_room(self, settings: Settings) -> None:  # noqa: B027
        """Refuses a run for the memory that it needs beside that of the engine."""

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> StoredTensor:
        return kind.read(group, self.axes(box, OF_NU))

    @abstractmethod
    def box_error(self, R: int) -> float:
        """How far the solution on that box lies from the infinite one, in the units of `tol`."""

    def own_error(self, tol: float) -> float:
        """What its equations leave when asked for `tol`, however many nodes the cones have."""
        return 0

    @abstractmethod
    def propagator(self, sigma: SelfEnergy) -> Propagator:
        """Dyson's equation."""

    @abstractmethod
    def difference(self, other: Self) -> str | None:
        """In words, what differs beyond the interaction, temperature and filling."""

    @abstractmethod
    def write(self, group: h5py.Group) -> None:
        """The rest of the model, for a group that has those three already."""

    @classmethod
    @abstractmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        """The arguments of the model that `write` wrote."""


def require_same(name: str, of_reference: float, of_model: float) -> None:
    if not np.isclose(of_reference, of_model, SAME_NUMBER, 0):
        raise ValueError(
            f"the reference is for {name} = {of_reference:g}, but the model has {of_model:g}"
        )


def are_alike(first: Values, second: Values) -> bool:
    if first.shape != second.shape:
        return False
    allowed = _ROUND_OFF * np.abs(first).max(initial=0)
    return bool(np.allclose(first, second, rtol=0, atol=allowed))
