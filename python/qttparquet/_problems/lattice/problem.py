"""A lattice for the loop: its starts, its probes, and the causality of its result."""

from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.cones import Cones
from qttparquet._domain.maps import TRANSPOSITION
from qttparquet._domain.probes import probes
from qttparquet._dyson.lattice import LatticePropagator, working_mesh
from qttparquet._engines.tensor import Truncation
from qttparquet._ladders.chi import watched_chi
from qttparquet._ladders.ladders import Ladders
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.model import interaction_of
from qttparquet._parquet.bond_vertices import BondVertices
from qttparquet._parquet.precision import Sizes, Thresholds
from qttparquet._parquet.sigma_on_sites import Fock, SigmaOnSites
from qttparquet._parquet.state import State, StateOf
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.theory import Closing, Lines
from qttparquet._problems.impurity import misfit
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.impurity.start import distance, scale_for
from qttparquet._problems.lattice.electrons.causality import nearest_causal
from qttparquet._problems.lattice.electrons.solution import response_of
from qttparquet._problems.lattice.monitor import CHI_PER_TOL, BondMonitor, LatticeMonitor
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.lattice.system import LatticeSystem
from qttparquet._problems.parquet import ParquetProblem
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers

_ASYMMETRY = 1e-6
"""Relative; a larger asymmetry of Λ under ν ↔ ν' is no round-off."""
_PROBES, _PROBED_BITS = 1000, 12
_LEAST_CHI = 1e-3
"""Times the largest G. A smaller χ, as of an empty band, is what is left of terms that cancel."""


class LatticeProblem(ParquetProblem):
    system_type, solution_type = LatticeSystem, LatticeSolution
    least_cycles = 3  # from Φ to Γ, to the margins, and back
    linear_range = 0.4  # the step of a margin levels off at 1

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, LatticeSystem)
        _require_time_reversal(irreducible)
        self._model, settings = request.system.model, request.settings
        request.system.require_room(settings)
        super().__init__(request, irreducible, threshold, workers)
        assert self._basis.zone is not None
        pairs, unit = self._basis.zone.pairs, interaction_of(self._model).strength
        mesh = working_mesh(self._model, settings.tol, pairs.bonds if pairs else None)
        zero = np.zeros((len(mesh), len(self._basis.nodes_of_sigma)), complex)
        fock = Fock(pairs.bonds, np.zeros(len(pairs.bonds))) if pairs else None
        self._sigma = SigmaOnSites(
            self._basis.zone.frequencies.axes_of_sigma, mesh, zero, fock=fock
        )
        """That of the impurity, or zero."""
        if reference := request.reference:
            nodes = self._basis.nodes_of_sigma
            self._sigma = self._sigma.with_local(reference.propagator.dynamic_sigma(nodes))
        self._bonds = BondVertices.empty(pairs.bonds, pairs.cones.axis) if pairs else None
        local = ImpurityMonitor(
            probes_on(settings.box), self._basis.rung, unit, self._static_sigma, workers
        )
        self.monitor = LatticeMonitor(local, mesh, unit)
        if self._bonds:
            self.monitor = BondMonitor(self.monitor, self._bonds)

    def first_state(self) -> State:
        return self._with_peaks(StateOf(self._basis.no_phi, self._sigma, bonds=self._bonds))

    def distance_from(self, start: Record) -> float:
        return distance(start, self._request.system, self.engine)

    def state_from(self, start: Record, threshold: float) -> State:
        """Φ at the same indices, and Σ at the same frequencies and distances."""
        if not self._can_take_vertices(start):
            return self.first_state()
        U, old, scale = self._model.U, start.propagator, scale_for(start, self._model.U)
        adopted = self._workers.run(
            {
                r: partial(self.engine.adopt, tensor, scale, Truncation(f"start {r}", 0))
                for r, tensor in start.vertices.reducible.items()
            }
        )
        phi = {r: in_notation(r, x) for r, x in adopted.items()}
        is_symmetric = self._request.system.is_particle_hole_symmetric
        has_same_channels = is_symmetric == start.request.system.is_particle_hole_symmetric
        keeps_margins = U * old.U > 0 and (has_same_channels or U > 0)
        if (bonds := self._bonds) and start.bonds:
            bonds = start.bonds.moved_to(bonds.bonds, bonds.axis, scale)
        if bonds:
            keeps_margins = start.bonds is not None and U * old.U >= 0
        peaks = start.peaks if keeps_margins else None
        return self._with_peaks(
            StateOf(phi, self._sigma_from(start, scale), None, peaks, bonds), start
        )

    def input_error(self, state: State, sizes: Sizes) -> float:
        if self._functions is None:
            return 0
        cones = self.engine.box
        assert isinstance(cones, Cones)
        enough = self._request.settings.tol * sizes.vertex
        return (
            misfit.of_irreducible(self._functions, self._basis.rung, cones, enough) / sizes.vertex
        )

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """The static χ, which may be far more sensitive than any vertex; and the rung."""
        ladders = self._ladders(state)
        chi = np.array([watched_chi(ladders, r) for r in "dm"])
        least = _LEAST_CHI * self._electrons(state).largest_green
        chi /= CHI_PER_TOL * np.abs(chi).max(axis=1, keepdims=True, initial=least)
        points = probes(np.random.default_rng(0), _PROBES, _PROBED_BITS)
        given = np.array([x(points) for x in self._basis.rung.values()])
        return np.append(chi.view(np.float64), given.view(np.float64) / (np.abs(given).max() or 1))

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        solution = super().solution(record, state, thresholds)
        if self._theory.lines is Lines.DMFT:  # its ladders are at hand, and depend on no state
            assert isinstance(solution, LatticeSolution)
            response_of(solution).ladders = self._ladders(state)
        return solution

    @classmethod
    def with_causality(cls, record: Record) -> Record:
        if not record.converged or record.request.theory.closing is Closing.NONE:
            return record
        assert isinstance(record.propagator, LatticePropagator)
        error = min(record.history[-1].error_estimate, record.request.settings.tol)
        found = nearest_causal(record.propagator, error)
        return replace(
            record, causality=found if record.request.causal else replace(found, propagator=None)
        )

    def _sigma_from(self, start: Record, scale: float) -> SigmaOnSites:
        """Around an impurity, only what that run added to its own impurity is carried over."""
        own, old = self._sigma, start.propagator
        nodes = self._basis.nodes_of_sigma
        n = np.floor((nodes + 0.5) * old.beta / self._model.beta).astype(np.int64)
        if not isinstance(sites := old.dynamic_sigma.tensor, SigmaOnSites):
            sites = own.with_local(old.dynamic_sigma(n))
            values = scale * sites.values
        else:
            values = scale * sites.on_sites(n, own.mesh)
        if self._request.reference and (theirs := start.request.reference):
            values[0] += own.values[0] - scale * theirs.propagator.dynamic_sigma(n)
        fock = sites.fock.on(own.fock.bonds) if own.fock and sites.fock else own.fock
        return replace(own, values=values, fock=fock)

    def _with_peaks(self, state: State, start: Record | None = None) -> State:
        state = self._for_this_theory(state, start)
        return replace(state, peaks=self._ladders(state).present_peaks())

    def _ladders(self, state: State) -> Ladders:
        ladders = self._basis.diagrams(state, self._theory, None).ladders
        assert ladders is not None
        return ladders


def _require_time_reversal(irreducible: Irreducible) -> None:
    if (given := irreducible.given) is None:
        return
    swapped = TRANSPOSITION(*given.points)
    asymmetry = max(
        np.abs(part(*swapped) - given.values[r]).max() for r, part in given.parts.items()
    )
    if asymmetry > _ASYMMETRY * given.size or not given.is_mirror_symmetric:
        raise ValueError(
            "on a lattice, the irreducible vertex must have Λ(ν, ν', ω) = Λ(ν', ν, ω) = "
            "Λ(-ν, -ν', -ω)*; an array needs an odd number of ω for that"
        )
