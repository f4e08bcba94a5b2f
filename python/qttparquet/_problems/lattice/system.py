"""What is known of a lattice model without a run."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP, refinements
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.matsubara import fermionic
from qttparquet._dyson.lattice import LatticePropagator, is_half_filled, working_mesh
from qttparquet._engines.base import Engine
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import StoredTensor
from qttparquet._ladders.frequencies import Extent, frequencies_on
from qttparquet._ladders.gamma import Rungs
from qttparquet._ladders.ladders import ERROR_OVER_TOL
from qttparquet._ladders.zone import Zone
from qttparquet._models.band import band_of
from qttparquet._models.baths.hybridisation import SAME_NUMBER
from qttparquet._models.lattice import HubbardModel, whole_mesh
from qttparquet._models.lattices import sites_in_words
from qttparquet._models.model import Model, given_level, interaction_of, varied
from qttparquet._parquet.propagator import Propagator, SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.sigma_on_sites import SigmaOnSites
from qttparquet._parquet.state import Channels
from qttparquet._problems.lattice import files
from qttparquet._problems.lattice.shells import bytes_of_bonds, checked_shells, pairs_of
from qttparquet._problems.tails import TailedSystem
from qttparquet._results.request import Request
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Integers, Reals
from qttparquet._support.workers import Workers

COLDEST = 8
"""β times the width of the band, down to which the coupling tells. Below, few sites raise it."""
_COMPARED = 4
"""Two G differ most at the lowest frequencies."""
ROUGH = 1e-2
"""The accuracy of a Hartree propagator, and of the solutions on a way from weak coupling."""
_BYTES_PER_SITE_AND_OCTAVE = 12_000
"""G, its transform, the bubbles and the legs, on frequencies whose number grows with log β."""


class LatticeSystem(TailedSystem):
    models: ClassVar[Mapping[str, type[Model]]] = {"hubbard": HubbardModel}
    is_shared_by_ranks = takes_reference = True
    model: HubbardModel

    @property
    def engines(self) -> Collection[str]:
        return ("cones",)

    @property
    def irreducible_names(self) -> Sequence[str]:
        is_atom_half_filled = (
            self.model.density == 1 or given_level(self.model) == -self.model.U / 2
        )
        return ("parquet", "exact") if is_atom_half_filled else ("parquet",)

    @property
    def is_particle_hole_symmetric(self) -> bool:
        return is_half_filled(self.model)

    @property
    def has_dual_fermions(self) -> bool:
        return True

    def zone(self, request: Request, engine: Engine, rung: Channels, workers: Workers) -> Zone:
        assert isinstance(engine, ConeEngine)
        model, settings = self.model, request.settings
        frequencies = frequencies_on(self._extent(settings))
        rungs = Rungs(request.theory, rung, request.reference, engine, frequencies)
        pairs = pairs_of(model, settings, frequencies)
        whole, interaction = whole_mesh(model), interaction_of(model)
        return Zone(whole, frequencies, pairs, interaction, rungs, settings.tol, workers)

    def _extent(self, settings: Settings) -> Extent:
        energy = interaction_of(self.model).strength + self._band_edge
        return Extent.after(refinements(settings), self.model.beta * energy / (2 * math.pi))

    def coarse(self, settings: Settings) -> Settings:
        return replace(super().coarse(settings), tol=ROUGH, shells=settings.shells)

    def checked_shells(self, given: object) -> int | str | None:
        return checked_shells(given, self.model)

    def _with_U(self, U: float) -> Model:
        """V keeps its ratio."""
        V, share = interaction_of(self.model).V, U / self.model.U if self.model.U else 1
        if not V or share == 1:
            return varied(self.model, U=U)
        return varied(self.model, U=U, V={R: share * x for R, x in V.items()})

    def free_green(self, n: Integers) -> Reals:
        return np.asarray(1 / np.hypot(fermionic(n, self.model.beta), self._width))

    def own_error(self, tol: float) -> float:
        return ERROR_OVER_TOL * tol if interaction_of(self.model).strength else 0

    @property
    def _band_edge(self) -> float:
        """Roughly, its largest distance from the Fermi energy."""
        level = given_level(self.model)
        return self._width + (
            self._width if level is None else abs(level + interaction_of(self.model).hartree(1))
        )

    @property
    def _width(self) -> float:
        """The standard deviation of the band."""
        return band_of(self.model.lattice).width

    def misfit(self, reference: Reference) -> float:
        return self._misfit(reference.propagator)

    def _misfit(self, impurity: Propagator) -> float:
        """At a fixed density, that of the impurity counts too."""
        model, n, mesh = self.model, np.arange(_COMPARED), working_mesh(self.model, ROUGH)
        level = impurity.level
        if (given := given_level(model)) is not None:
            level = given + interaction_of(model).of_neighbours(impurity.density)
        inverse = 1j * fermionic(n, model.beta) - level - impurity.sigma(n)
        local = mesh.weights @ (
            1 / (inverse - band_of(model.lattice).energies(mesh)[:, np.newaxis])
        )
        of_density = abs(impurity.density - (model.density or impurity.density))
        return max(float(np.abs(local / impurity.green(n) - 1).max()), of_density)

    def is_copy_of(self, impurity: Propagator) -> bool:
        return not (self._width or self.model.V) and self._misfit(impurity) < SAME_NUMBER

    def coupling_of_lattice(self) -> float:
        model = self.model
        warm = varied(model, beta=model.beta / max(1, model.beta * self._width / COLDEST))
        return type(self)(warm).coupling()

    def require_room(self, settings: Settings) -> None:
        model, octaves = self.model, self._extent(settings).box.R
        needed = _BYTES_PER_SITE_AND_OCTAVE * len(working_mesh(model, settings.tol)) * octaves
        if needed > (limit := memory_limit()):
            raise TooLargeError(
                f"{sites_in_words(model.lattice)} at beta = {model.beta:g} need "
                f"about {needed / 1e9:.3g} GB of memory or more, "
                f"but {limit / 1e9:.3g} GB are allowed here; use a smaller size or beta"
            )
        if settings.shells:
            # No run ends before its second size.
            second = replace(
                settings, nodes=max(settings.nodes or 0, FEWEST_NODES + NODES_PER_STEP)
            )
            if (total := needed + bytes_of_bonds(model, second)) > limit:
                raise TooLargeError(
                    f"shells = {settings.shells!r} on {sites_in_words(model.lattice)} needs about "
                    f"{total / 1e9:.3g} GB of memory with {second.nodes} nodes, but "
                    f"{limit / 1e9:.3g} GB are allowed here; use fewer shells or sites, or a "
                    "larger tol"
                )

    def propagator(self, sigma: SelfEnergy) -> LatticePropagator:
        return LatticePropagator(self.model, sigma, working_mesh(self.model, ROUGH))

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> SigmaOnSites:
        return SigmaOnSites.read(group, box.axes(OF_NU), whole_mesh(self.model))

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model.lattice, other.model.lattice
        if interaction_of(self.model).V != interaction_of(other.model).V and ours == theirs:
            return f"V is {self.model.V} there, and {other.model.V} here"
        return None if ours == theirs else f"lattice is {ours} there, and {theirs} here"

    def write(self, group: h5py.Group) -> None:
        files.write_lattice(group.create_group("lattice"), self.model.lattice)
        files.write_V(group, self.model.V)

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        lattice = files.read_lattice(group["lattice"])
        return {"lattice": lattice, **files.read_V(group, lattice)}
