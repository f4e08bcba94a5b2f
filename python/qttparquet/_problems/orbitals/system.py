"""What is known of a model with several orbitals without a run."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

import h5py
import numpy as np

from qttparquet._convergence.mixing import DEEP_MIXING, Mixing, history_length
from qttparquet._convergence.nodes import FEWEST_NODES, NODES_PER_STEP, refinements
from qttparquet._convergence.settings import Settings
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import MAX_R, Box
from qttparquet._domain.cones import Cones, scale_of
from qttparquet._domain.matsubara import fermionic
from qttparquet._domain.panels import falling_off
from qttparquet._dyson.cell_reference import CellReference
from qttparquet._dyson.free_electrons import FreeElectrons, FreeImpurity, FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.cones.orbitals import OrbitalEngine, OrbitalTensor
from qttparquet._engines.tensor import StoredTensor
from qttparquet._ladders.frequencies import Extent
from qttparquet._ladders.ladders import ERROR_OVER_TOL
from qttparquet._models.kanamori import Kanamori
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.lattices import sites_in_words
from qttparquet._models.matrices import frozen
from qttparquet._models.model import Model, varied
from qttparquet._models.orbitals import AndersonImpurity, HubbardAtom, matrix_bath_of
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.reference import Reference
from qttparquet._parquet.sigma_of_stars import SigmaOfStars
from qttparquet._problems.lattice.system import COLDEST, ROUGH
from qttparquet._problems.orbitals import files
from qttparquet._results.request import Request
from qttparquet._results.system import System, are_alike
from qttparquet._step.orbitals import MatrixBasis
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers, one_blas_thread

_MOST_QUARTETS = 7**4
"""Those of an f shell. The search for their symmetric combinations takes their cube."""
_COMPONENTS_IN_HISTORY, _SHALLOWEST = 400, 8
"""The mixing keeps fewer cycles of a model with many components, which would fill the memory."""
_OF_CELL, _OF_PAIRS, _OF_STAR = 2_500, 100, 12_000
"""Bytes: for each entry of G and of a bubble on the lattice, and of a ladder at one momentum."""
_MOST_OPERATIONS = 48
_COMPARED = 4
"""Frequencies of G."""
_LOCAL_NODES = 12
"""They hold a vertex to about 1e-3, and their fine axis a local Σ to 1e-7."""


class OrbitalSystem(System):
    models: ClassVar[Mapping[str, type[Model]]] = {
        "hubbard with orbitals": HubbardModel,
        "anderson with orbitals": AndersonImpurity,
        "atom with orbitals": HubbardAtom,
    }
    is_shared_by_ranks = True

    @cached_property
    def free(self) -> FreeElectrons:
        """A model that is too large in any case is refused before its symmetry is sought."""
        free = (FreeLattice if isinstance(self.model, HubbardModel) else FreeImpurity)(self.model)
        if (quartets := sum(len(x) ** 4 for x in free.sites)) > _MOST_QUARTETS:
            raise TooLargeError(
                f"{self._in_words(free)} give a vertex of {quartets} entries at each frequency, "
                f"beyond the limit of {_MOST_QUARTETS}; let fewer orbitals interact"
            )
        self._require(free, _bytes_of_ladders(free, _MOST_OPERATIONS, 1), "or more")
        return free

    @cached_property
    @one_blas_thread()
    def hartree(self) -> MatrixPropagator:
        return MatrixPropagator.in_mean_field(self.free)

    @cached_property
    def local_cones(self) -> Cones:
        """Those of DMFT's Σ."""
        scale = scale_of(self.model.beta, self.free.interaction.U, self.hartree.largest_green)
        return Cones(MAX_R, nodes=_LOCAL_NODES, scale=scale)

    @property
    def engines(self) -> Collection[str]:
        return ("cones",)

    @property
    def usual_mixing(self) -> Mixing:
        depth = max(_COMPONENTS_IN_HISTORY // len(self.free.components), _SHALLOWEST)
        return replace(DEEP_MIXING, depth=min(depth, DEEP_MIXING.depth))

    @property
    def takes_reference(self) -> bool:  # type: ignore[override]
        return isinstance(self.model, HubbardModel)

    @property
    def has_dual_fermions(self) -> bool:
        return not isinstance(self.model, HubbardAtom)

    def require_fitting(self, impurity: Reference) -> None:
        CellReference(impurity, self.free).require_fitting()

    def misfit(self, reference: Reference) -> float:
        on_cell, n = CellReference(reference, self.free), np.arange(_COMPARED)
        local = self.with_local_sigma(*on_cell.first_sigma(self.local_cones.fine_axis.nodes)).green(
            n
        )
        g = on_cell.dual_fermions(n).g[:, 0]
        return float(np.abs(self.free.components.symmetric(local) - g).max() / np.abs(g).max())

    def with_local_sigma(self, static: Reals, dynamic: Values) -> MatrixPropagator:
        """The second is given at the fine nodes of the `local_cones`."""
        line = OrbitalEngine(self.local_cones, self.free.components).line(OF_NU, dynamic)
        return self.propagator(SelfEnergy(self.local_cones, True, line, static=static))

    def basis(self, request: Request, workers: Workers) -> MatrixBasis:
        settings = request.settings
        cones, energy = settings.box, self.free.interaction.U + 2 * self.width
        assert isinstance(cones, Cones)
        extent = Extent.after(refinements(settings), self.model.beta * energy / (2 * math.pi))
        return MatrixBasis.of(self.hartree, request.reference, cones, extent, settings.tol, workers)

    def coarse(self, settings: Settings) -> Settings:
        rough = replace(super().coarse(settings), mixing=self.usual_mixing)
        return replace(rough, tol=ROUGH) if isinstance(self.free, FreeLattice) else rough

    def coupling(self) -> float:
        return self._coupling(self.model.beta)

    def coupling_of_lattice(self) -> float:
        if not isinstance(self.free, FreeLattice):
            return 0
        return self._coupling(self.model.beta / max(1, self.model.beta * self.width / COLDEST))

    def weakened(self, share: float) -> Self:
        """The levels make up for the static Σ that is lost, so that the filling stays."""
        if share == 1:
            return self
        U, mean_field = self.model.U, self.hartree
        if isinstance(U, Kanamori):
            U = replace(U, U=share * U.U, J=share * U.J, Up=None if U.Up is None else share * U.Up)
        else:
            U = frozen(share * np.array(U)) if isinstance(U, tuple) else share * U
        level = frozen(mean_field.given_levels + (1 - share) * mean_field.static)
        return type(self)(varied(self.model, U=U, level=level, double_counting=None))

    def checked_shells(self, given: object) -> None:
        if given not in (None, 0):
            raise ValueError(
                f"shells = {given!r} needs one orbital; several have the on-site form factor"
            )

    def memory(self, settings: Settings, is_complex: bool = True, has_mirror: bool = True) -> float:
        free, cones = self.free, settings.box
        assert isinstance(cones, Cones)
        engine = OrbitalEngine(cones, free.components)
        needed = engine.memory(0, settings.threads, history_length(settings.mixing))
        if not isinstance(free, FreeLattice):
            return needed
        operations = len({x.matrix.tobytes() for x in free.operations})
        return needed + cones.nodes / FEWEST_NODES * _bytes_of_ladders(
            free, operations, settings.threads
        )

    def require_room(self, settings: Settings) -> None:
        """No run ends before its second size."""
        second = replace(settings, nodes=max(settings.nodes or 0, FEWEST_NODES + NODES_PER_STEP))
        components = f"for the {len(self.free.components)} components that its symmetry leaves"
        self._require(self.free, self.memory(second), components)

    def box_error(self, R: int) -> float:
        return 0

    def own_error(self, tol: float) -> float:
        has_ladders = isinstance(self.free, FreeLattice) and self.free.interaction.U
        return ERROR_OVER_TOL * tol if has_ladders else 0

    def propagator(self, sigma: SelfEnergy) -> MatrixPropagator:
        with one_blas_thread():
            return self.hartree.with_sigma(sigma)

    def tensor_type(self, engine: str) -> type[StoredTensor]:
        return OrbitalTensor

    def read_sigma(self, group: h5py.Group, box: Box, kind: type[StoredTensor]) -> StoredTensor:
        if not isinstance(self.free, FreeLattice):
            return super().read_sigma(group, box, kind)
        return SigmaOfStars.read(group, box.axes(OF_NU)).on(self.free.stars)

    def difference(self, other: Self) -> str | None:
        ours, theirs = self.model, other.model
        for name in ("lattice", "double_counting"):
            if (x := getattr(ours, name, None)) != (y := getattr(theirs, name, None)):
                return f"{name} is {x} there, and {y} here"
        if not (isinstance(ours, AndersonImpurity) and isinstance(theirs, AndersonImpurity)):
            return None
        n = np.union1d(*(matrix_bath_of(x).distinguishing_indices() for x in (ours, theirs)))
        is_same = are_alike(*(np.asarray(x.free.delta(n)) for x in (self, other)))
        return None if is_same else "bath has other values there"

    def write(self, group: h5py.Group) -> None:
        files.write(group, self.model)

    @classmethod
    def read(cls, group: h5py.Group) -> Mapping[str, object]:
        return files.read(group)

    @cached_property
    def width(self) -> float:
        """The root mean square distance of the interacting bands from the Fermi level."""
        H, used = (
            self.free.energies + self.hartree.levels + self.hartree.static,
            np.hstack(self.free.sites),
        )
        return float(
            np.sqrt(self.free.weights @ (np.abs(H[:, used]) ** 2).sum(axis=2).mean(axis=1))
        )

    def _coupling(self, beta: float) -> float:
        """The largest eigenvalue of |u_m| times the local bubble of the mean field at that β."""
        free, rule, (a, b) = self.free, falling_off(0, 2**16), self.free.components.pairs
        z = np.multiply.outer(1j * fermionic(rule.nodes, beta), np.eye(free.count))
        H = free.energies + self.hartree.levels + self.hartree.static
        local = [
            free.weights @ np.linalg.inv(x - H).swapaxes(0, 1) for x in z - free.delta(rule.nodes)
        ]
        basis = free.components.one_particle
        G = np.tensordot(np.tensordot(local, basis, ((1, 2), (1, 2))), basis, 1)
        terms = G[:, a[:, np.newaxis], a] * G[:, b[:, np.newaxis], b].conj()
        bubble = np.tensordot(rule.weights, terms, 1).real
        u = free.interaction.vertex("m")[a[:, np.newaxis], b[:, np.newaxis], a, b]
        return float(np.abs(np.linalg.eigvals(u @ bubble)).max() * 2 / beta)

    def _require(self, free: FreeElectrons, needed: float, remark: str) -> None:
        if needed > (limit := memory_limit()):
            raise TooLargeError(
                f"{self._in_words(free)} need about {needed / 1e9:.3g} GB of memory {remark}, but "
                f"{limit / 1e9:.3g} GB are allowed here; use fewer cells, or let fewer orbitals "
                "interact"
            )

    def _in_words(self, free: FreeElectrons) -> str:
        place = f" on {sites_in_words(free.model.lattice)}" if isinstance(free, FreeLattice) else ""
        return f"{free.count} orbitals with {sum(len(x) ** 2 for x in free.sites)} pairs{place}"


def _bytes_of_ladders(free: FreeElectrons, operations: int, threads: int) -> float:
    """With the fewest nodes."""
    if not isinstance(free, FreeLattice):
        return 0
    cells, entries = math.prod(free.model.lattice.shape), sum(len(x) ** 2 for x in free.sites) ** 2
    of_stars = (_OF_STAR * (1 + threads) * entries + _OF_CELL * 8 * free.count**2) / operations
    return cells * (_OF_CELL * free.count**2 + _OF_PAIRS * threads * entries + of_stars)
