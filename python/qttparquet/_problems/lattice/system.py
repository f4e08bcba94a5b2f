"""What is known of a lattice model without a run."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.resolutions import Resolutions
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R, SIZE_PER_WINDOW, Box, whole_core
from qttparquet._domain.cones import WINDOW
from qttparquet._domain.matsubara import fermionic
from qttparquet._engines.tensor import StoredTensor
from qttparquet._models.band import band_of
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import sites_in_words
from qttparquet._models.model import Model, given_level
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._problems.impurity.nodes import NodeCounts
from qttparquet._problems.lattice import files
from qttparquet._problems.lattice.asymptotic.cores import CoreSizes
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled, working_mesh
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.graded.frequencies import SMALLEST_R, reach_of
from qttparquet._problems.lattice.ladders import ERROR_OVER_TOL
from qttparquet._problems.tails import TailedSystem
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Integers, Reals

_BOX_ERROR = 0.5
"""Against larger boxes, the true error was 0.06 to 0.4 of the result."""
_LADDER_SHARE = 0.2
"""Of `tol`, for what the ladders leave out beside cones."""
_CORE_PER_BETA = 0.42
"""Runs with |U| from 2 to 4 ended on cores within a fifth of the forecast."""
_LONG_AXIS_OVER_CORE = 16
"""The bubbles of a core are summed that much further."""
_ROUGH = 1e-2
"""The accuracy of a Hartree propagator, and of the solutions on a way from weak coupling."""
_LARGEST_COARSE_CORE = 48
"""A thousand cycles on it take about a minute."""
_WIDEST_CHEAP_WINDOW = 32
"""`auto` leaves a wider one to trains, which have it for nothing."""
_CORE_AS_DEAR_AS_TRAINS = 160
"""By the benchmark `lattice-engines`. A larger one also takes gigabytes."""
_BYTES_PER_SITE_AND_FREQUENCY = 200
"""On the long axis: G, its transform, the bubbles and the legs."""
_BYTES_PER_SITE_AND_BIT = 12_000
"""The same on the graded frequencies of trains, whose number grows with R."""


class LatticeSystem(TailedSystem):
    models: ClassVar[Mapping[str, type[Model]]] = {"hubbard": HubbardModel}
    smallest_R, is_shared_by_ranks = SMALLEST_R, True
    model: HubbardModel

    @property
    def format_version(self) -> int:
        return files.format_version(self.model.lattice)

    @property
    def engines(self) -> Collection[str]:
        return "cones", "asymptotic", "cross"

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
        if R is not None:
            return "cross" if self.smallest_R < R else "asymptotic"
        is_wide = (window or 0) > _WIDEST_CHEAP_WINDOW
        is_cold = self.expected_core(tol) > _CORE_AS_DEAR_AS_TRAINS
        return "cross" if is_wide or is_cold else "asymptotic"

    def resolutions(self, settings: Settings) -> Resolutions:
        if settings.engine != "cones":
            return CoreSizes(settings, self)
        own_error = self.box_error(self.box_of_ladders(settings).R) + self.own_error(settings.tol)
        return NodeCounts(settings, self.hartree, own_error)

    def box_of_ladders(self, settings: Settings) -> Box:
        """Beside cones. It holds the window, and leaves a small share of `tol`."""
        least = max(SMALLEST_R, (SIZE_PER_WINDOW * (settings.window or WINDOW) - 1).bit_length())
        allowed = _LADDER_SHARE * settings.tol
        return Box(next((R for R in range(least, MAX_R) if self.box_error(R) <= allowed), MAX_R))

    def coarse(self, settings: Settings) -> Settings:
        core = min(settings.core or _LARGEST_COARSE_CORE, _LARGEST_COARSE_CORE)
        return settings.rough("asymptotic", _ROUGH).with_core(core)

    def free_green(self, n: Integers) -> Reals:
        return np.asarray(1 / np.hypot(fermionic(n, self.model.beta), self._width))

    def box_error(self, R: int) -> float:
        """Of ladders. They keep every tail of u, and drop what falls off as 1/ν²; and the tails of
        the bubbles between two sites, which count at any U.
        """
        highest = float(fermionic(np.array(reach_of(Box(R))), self.model.beta))
        of_band = (self._band_edge / highest) ** 3 if self._width else 0
        return _BOX_ERROR * (abs(self.model.U) * self._energy / highest**2 + of_band)

    def error_of_plain_box(self, R: int) -> float:
        """If all beyond it were dropped, which bounds that of a core."""
        return super().box_error(R)

    def tail_beyond(self, core: int) -> float:
        """A bubble times a vertex that falls off as another one does."""
        return self._sum_beyond(core // 2, power=4)

    def own_error(self, tol: float) -> float:
        return ERROR_OVER_TOL * tol if self.model.U else 0

    def expected_core(self, tol: float) -> float:
        """The error of a core falls as the third power of its highest frequency."""
        of_band = (self._band_edge / _LONG_AXIS_OVER_CORE) ** 3
        cubed = self.model.U**2 * self._energy + of_band
        return _CORE_PER_BETA * self.model.beta * math.cbrt(cubed / tol)

    @property
    def _band_edge(self) -> float:
        """Roughly, its largest distance from the Fermi energy."""
        level = given_level(self.model)
        return self._width + (self._width if level is None else abs(level + self.model.U / 2))

    @property
    def _energy(self) -> float:
        """The scale of the first moment of χ."""
        return abs(self.model.U) + 2 * self._width

    @property
    def _width(self) -> float:
        """The standard deviation of the band."""
        return band_of(self.model.lattice).width

    def require_room(self, settings: Settings) -> None:
        model = self.model
        sites, is_complex = len(working_mesh(model, settings.tol)), not is_half_filled(model)
        if settings.core:  # unless it is fixed, it will have to reach ν = |U| at least
            least = 0 if settings.box_is_fixed else whole_core(model.beta * abs(model.U) / math.pi)
            grown = settings.with_core(max(settings.core, least, 4 * (settings.window or 0)))
            needed = grown.memory(is_complex, 0, has_mirror=True)
            needed += _BYTES_PER_SITE_AND_FREQUENCY * sites * grown.box.size
            remedy = "engine 'cross', or a smaller size or beta"
        else:
            needed, remedy = _BYTES_PER_SITE_AND_BIT * sites * settings.R, "a smaller size or beta"
        if needed > (limit := memory_limit()):
            raise TooLargeError(
                f"{sites_in_words(model.lattice)} at beta = {model.beta:g} need "
                f"about {needed / 1e9:.3g} GB of memory or more with engine {settings.engine!r}, "
                f"but {limit / 1e9:.3g} GB are allowed here; use {remedy}"
            )

    def propagator(self, sigma: SelfEnergy) -> LatticePropagator:
        return LatticePropagator(self.model, sigma, working_mesh(self.model, _ROUGH))

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> Fields:
        return Fields.read(group, box.axes(OF_NU), band_of(self.model.lattice).mesh)

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model.lattice, other.model.lattice
        return None if ours == theirs else f"lattice is {ours} there, and {theirs} here"

    def write(self, group: h5py.Group) -> None:
        files.write_lattice(group.create_group("lattice"), self.model.lattice)

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        return {"lattice": files.read_lattice(group["lattice"])}
