"""What is known of a lattice model without a run."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.matsubara import fermionic
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.band import band_of
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.lattice import HubbardModel, interactions, require_no_V, whole_mesh
from qttparquet._models.lattices import sites_in_words
from qttparquet._models.model import Model, given_level, hartree_U, strength, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._problems.lattice import files
from qttparquet._problems.lattice.bethe_salpeter.ladders import ERROR_OVER_TOL
from qttparquet._problems.lattice.bonds.shells import bytes_of_bonds, checked_shells
from qttparquet._problems.lattice.cones.extent import beside_cones
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled, working_mesh
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.graded.frequencies import Extent
from qttparquet._problems.lattice.trains.extent import SMALLEST_R, beside_trains, reach_of
from qttparquet._problems.tails import TailedSystem
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Integers, Reals

_BOX_ERROR = 0.5
"""Against larger boxes, the true error was 0.06 to 0.4 of the result."""
_COLDEST = 8
"""β times the width of the band, down to which the coupling tells. Below, few sites raise it."""
_COMPARED = 4
"""Two G differ most at the lowest frequencies."""
_ROUGH = 1e-2
"""The accuracy of a Hartree propagator, and of the solutions on a way from weak coupling."""
_LARGEST_R_OF_A_CORE = 7
"""Earlier releases took a dense core up to this R, and trains beyond. Cones stand in for it."""
_BYTES_PER_SITE_AND_OCTAVE = 12_000
"""G, its transform, the bubbles and the legs, on frequencies whose number grows with log β."""


class LatticeSystem(TailedSystem):
    models: ClassVar[Mapping[str, type[Model]]] = {"hubbard": HubbardModel}
    synonyms: ClassVar[Mapping[str, str]] = {"asymptotic": "cones"}
    smallest_R, is_shared_by_ranks, takes_reference = SMALLEST_R, True, True
    model: HubbardModel

    @property
    def format_version(self) -> int:
        return files.format_version(self.model)

    @property
    def engines(self) -> Collection[str]:
        return "cones", "cross"

    @property
    def irreducible_names(self) -> Sequence[str]:
        is_atom_half_filled = (
            self.model.density == 1 or given_level(self.model) == -self.model.U / 2
        )
        return ("parquet", "exact") if is_atom_half_filled else ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return is_half_filled(self.model)

    def default_engine(self, names_box: bool) -> str:
        return "auto"

    def cheapest_engine(self, tol: float, R: int | None, window: int | None) -> str:
        return "cross" if (R or 0) > _LARGEST_R_OF_A_CORE else "cones"

    def extent(self, settings: Settings) -> Extent:
        if settings.nodes is None:
            return beside_trains(settings.box, settings.tol)
        energy = strength(self.model) + self._band_edge
        return beside_cones(settings.nodes, self.model.beta * energy / (2 * math.pi))

    def coarse(self, settings: Settings) -> Settings:
        return replace(super().coarse(settings), tol=_ROUGH, shells=settings.shells)

    def checked_shells(self, given: object) -> int | str | None:
        return checked_shells(given, self.model)

    def require_local(self, purpose: str) -> None:
        require_no_V(self.model, purpose)

    def _with_U(self, U: float) -> Model:
        """V keeps its ratio."""
        V, share = interactions(self.model), U / self.model.U if self.model.U else 1
        if not V or share == 1:
            return varied(self.model, U=U)
        return varied(self.model, U=U, V={R: share * x for R, x in V.items()})

    def free_green(self, n: Integers) -> Reals:
        return np.asarray(1 / np.hypot(fermionic(n, self.model.beta), self._width))

    def box_error(self, R: int) -> float:
        """Of ladders. They keep every tail of u, and drop what falls off as 1/ν²; and the tails of
        the bubbles between two sites, which count at any U.
        """
        highest = float(fermionic(np.array(reach_of(Box(R))), self.model.beta))
        of_band = (self._band_edge / highest) ** 3 if self._width else 0
        return _BOX_ERROR * (abs(self.model.U) * self._energy / highest**2 + of_band)

    def own_error(self, tol: float) -> float:
        return ERROR_OVER_TOL * tol if strength(self.model) else 0

    @property
    def _band_edge(self) -> float:
        """Roughly, its largest distance from the Fermi energy."""
        level = given_level(self.model)
        return self._width + (
            self._width if level is None else abs(level + hartree_U(self.model) / 2)
        )

    @property
    def _energy(self) -> float:
        """The scale of the first moment of χ."""
        return abs(self.model.U) + 2 * self._width

    @property
    def _width(self) -> float:
        """The standard deviation of the band."""
        return band_of(self.model.lattice).width

    def misfit(self, impurity: Propagator) -> float:
        """At a fixed density, that of the impurity counts too."""
        model, n, mesh = self.model, np.arange(_COMPARED), working_mesh(self.model, _ROUGH)
        level = impurity.level if (given := given_level(model)) is None else given
        inverse = 1j * fermionic(n, model.beta) - level - impurity.sigma(n)
        local = mesh.weights @ (
            1 / (inverse - band_of(model.lattice).energies(mesh)[:, np.newaxis])
        )
        of_density = abs(impurity.density - (model.density or impurity.density))
        return max(float(np.abs(local / impurity.green(n) - 1).max()), of_density)

    def is_copy_of(self, impurity: Propagator) -> bool:
        return not self._width and self.misfit(impurity) < SAME_NUMBER

    def coupling_of_lattice(self) -> float:
        model = self.model
        warm = varied(model, beta=model.beta / max(1, model.beta * self._width / _COLDEST))
        return type(self)(warm).coupling()

    def require_room(self, settings: Settings) -> None:
        model, octaves = self.model, self.extent(settings).box.R
        needed = _BYTES_PER_SITE_AND_OCTAVE * len(working_mesh(model, settings.tol)) * octaves
        if needed > (limit := memory_limit()):
            raise TooLargeError(
                f"{sites_in_words(model.lattice)} at beta = {model.beta:g} need "
                f"about {needed / 1e9:.3g} GB of memory or more with engine {settings.engine!r}, "
                f"but {limit / 1e9:.3g} GB are allowed here; use a smaller size or beta"
            )
        if settings.shells and settings.nodes:
            # No run ends before its second size.
            second = replace(settings, nodes=max(settings.nodes, FEWEST_NODES + NODES_PER_STEP))
            if (total := needed + bytes_of_bonds(model, second)) > limit:
                raise TooLargeError(
                    f"shells = {settings.shells!r} on {sites_in_words(model.lattice)} needs about "
                    f"{total / 1e9:.3g} GB of memory with {second.nodes} nodes, but "
                    f"{limit / 1e9:.3g} GB are allowed here; use fewer shells or sites, or a "
                    "larger tol"
                )

    def propagator(self, sigma: SelfEnergy) -> LatticePropagator:
        return LatticePropagator(self.model, sigma, working_mesh(self.model, _ROUGH))

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> Fields:
        return Fields.read(group, box.axes(OF_NU), whole_mesh(self.model))

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model.lattice, other.model.lattice
        if interactions(self.model) != interactions(other.model) and ours == theirs:
            return f"V is {self.model.V} there, and {other.model.V} here"
        return None if ours == theirs else f"lattice is {ours} there, and {theirs} here"

    def write(self, group: h5py.Group) -> None:
        files.write_lattice(group.create_group("lattice"), self.model.lattice)
        files.write_V(group, self.model.V)

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        lattice = files.read_lattice(group["lattice"])
        return {"lattice": lattice, **files.read_V(group, lattice)}
