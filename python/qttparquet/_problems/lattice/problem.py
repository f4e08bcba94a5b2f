"""The equations of a lattice, put together for the loop."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from qttparquet._convergence.control import LOOSEST
from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.cones import Cones
from qttparquet._domain.maps import TRANSPOSITION
from qttparquet._domain.probes import probes
from qttparquet._engines.cones.engine import ConeEngine
from qttparquet._engines.tensor import Tensor, Truncation, narrowed
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.model import strength
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision, Sizes
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.state import (
    Channels,
    Draft,
    Mixture,
    State,
    StateOf,
    combine_states,
    empty_state,
)
from qttparquet._parquet.symmetries import choose_symmetries, in_notation
from qttparquet._parquet.vertices import Vertices, vertices_on
from qttparquet._problems.base import Problem, Thresholds
from qttparquet._problems.impurity import misfit
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.probes import probes_on
from qttparquet._problems.impurity.start import distance, scale_for
from qttparquet._problems.lattice.bonds.monitor import BondMonitor
from qttparquet._problems.lattice.bonds.shells import bond_cones, bonds_of
from qttparquet._problems.lattice.bonds.state import OnBonds
from qttparquet._problems.lattice.choice import scheme_for
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled, working_mesh
from qttparquet._problems.lattice.electrons.causality import nearest_causal
from qttparquet._problems.lattice.electrons.solution import response_of
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.fields import PEAK_FREQUENCIES, Fields
from qttparquet._problems.lattice.monitor import CHI_PER_TOL, LatticeMonitor
from qttparquet._problems.lattice.results.solution import LatticeSolution
from qttparquet._problems.lattice.schemes import local_vertex, precision_for
from qttparquet._problems.lattice.system import LatticeSystem
from qttparquet._problems.stored_vertex import functions_of, store_irreducible, store_reference
from qttparquet._results.record import Record
from qttparquet._results.request import DMFT, LADDER, Request
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_ASYMMETRY = 1e-6
"""Relative; a larger one of Λ under ν ↔ ν' is no round-off."""
_PROBES, _PROBED_BITS = 1000, 12
_LEAST_CHI = 1e-3
"""Times the largest G. A smaller χ, as of an empty band, is what is left of terms that cancel."""


class LatticeProblem(Problem):
    system_type, solution_type = LatticeSystem, LatticeSolution
    least_cycles = 3  # from Φ to Γ, to the margins, and back
    linear_range = 0.4  # the step of a margin levels off at 1

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, LatticeSystem)
        _require_time_reversal(irreducible)
        model, settings = request.system.model, request.settings
        request.system.require_room(settings)
        self._system, self._workers, self._tol = request.system, workers, settings.tol
        self._reference = reference = request.reference
        self._has_no_state = request.reference_is_exact or request.irreducible in (LADDER, DMFT)
        self._functions = None if reference else functions_of(irreducible, model, settings.box)
        is_real = is_half_filled(model) and (reference or irreducible).is_real
        self.engine = settings.start_engine(not is_real, threshold, has_mirror=True)
        bonds = bonds_of(model, settings.shells)
        self._no_bonds = OnBonds.empty(bonds, bond_cones(settings).axis) if bonds else None
        self._mesh = working_mesh(model, settings.tol, bonds)
        has_pseudospin = (
            is_real and not bonds and request.irreducible not in ("given", LADDER, DMFT)
        )
        self.symmetries = symmetries = choose_symmetries(
            self.engine, has_mirror=True, has_pseudospin=has_pseudospin
        )
        self._irreducible = (
            store_reference(reference, self.engine, workers)
            if reference
            else store_irreducible(model, irreducible, symmetries, threshold, workers)
        )
        self._scheme = scheme_for(request)(request, symmetries, self._irreducible, workers)
        propagator = lru_cache(maxsize=2)(partial(_propagator, self._system, settings.box))
        self._propagator = propagator
        local = ImpurityMonitor(
            probes_on(settings.box),
            self._irreducible,
            strength(model),
            lambda x: propagator(x.sigma).hartree_level,
            workers,
        )
        self.monitor = LatticeMonitor(local, settings.box, self._mesh, strength(model))
        if self._no_bonds:
            self.monitor = BondMonitor(self.monitor, self._no_bonds)

    def first_state(self) -> State:
        sigma = self._scheme.first_sigma(Fields.nodes(self._scheme.box.axes(OF_NU)))
        return self._completed(empty_state(self.engine).phi, self._on_the_site(sigma), LOOSEST)

    def distance_from(self, start: Record) -> float:
        return distance(start, self._system, self.engine)

    def state_from(self, start: Record, threshold: float) -> State:
        """Φ at the same indices, and Σ at the same frequencies and distances."""
        model, engine, old = self._system.model, self.engine, start.propagator
        if self._has_no_state or (self._reference and not start.request.reference):  # no Φ̃ to take
            return self.first_state()
        scale, axes = scale_for(start, model.U), self._scheme.box.axes(OF_NU)
        phi = self._workers.run(
            {
                r: partial(
                    engine.adopt, tensor, scale, Truncation(f"start {r}", threshold * abs(model.U))
                )
                for r, tensor in start.vertices.reducible.items()
            }
        )
        if isinstance(engine, ConeEngine):
            phi = {r: in_notation(r, x) for r, x in phi.items()}
        n = np.floor((Fields.nodes(axes) + 0.5) * old.beta / model.beta).astype(np.int64)
        if not isinstance(fields := old.dynamic_sigma.tensor, Fields):
            return self._completed(phi, self._on_the_site(scale * old.dynamic_sigma(n)), threshold)
        sigma = scale * self._mesh.resized(fields.on_sites(n), fields.mesh)
        if self._reference and (theirs := start.request.reference):
            sigma[0] += self._scheme.first_sigma(Fields.nodes(axes))
            sigma[0] -= scale * theirs.propagator.dynamic_sigma(n)
        has_same_channels = is_half_filled(model) == start.request.system.is_particle_hole_symmetric
        keeps_margins = model.U * old.U > 0 and (has_same_channels or model.U > 0)
        if on_bonds := self._no_bonds:
            keeps_margins = fields.on_bonds is not None and model.U * old.U >= 0
            on_bonds = (fields.on_bonds or on_bonds).moved_to(on_bonds.bonds, on_bonds.axis, scale)
        margins = fields.log_margins if keeps_margins else None
        return self._completed(phi, sigma, threshold, margins, on_bonds)

    def step(self, state: State, thresholds: Thresholds) -> Draft:
        precision = precision_for(thresholds, self._propagator(state.sigma))
        phi, fields = self._equations(state, precision).next_state()
        return StateOf(self.symmetries.with_twins(phi), fields)

    def combine(self, terms: Mixture, thresholds: Thresholds) -> State:
        mixed = partial(Fields.combined, [(w, narrowed(x.sigma, Fields)) for w, x in terms])
        precision = precision_for(thresholds, self._propagator(terms[-1][1].sigma))
        return combine_states(terms, self.symmetries, precision, self._workers, mixed)

    def input_error(self, state: State, sizes: Sizes) -> float:
        if not isinstance(cones := self.engine.box, Cones) or self._functions is None:
            return 0
        enough = self._tol * sizes.vertex
        return (
            misfit.of_irreducible(self._functions, self._irreducible, cones, enough) / sizes.vertex
        )

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """The static χ, which may be far more sensitive than any vertex; and the given vertex."""
        propagator = self._propagator(state.sigma)
        ladders = self._scheme.ladders(state.phi, propagator, precision_for(thresholds, propagator))
        chi = np.array([ladders.watched_chi(r) for r in "dm"])
        least = _LEAST_CHI * propagator.largest_green
        chi /= CHI_PER_TOL * np.abs(chi).max(axis=1, keepdims=True, initial=least)
        points = probes(np.random.default_rng(0), _PROBES, _PROBED_BITS)
        given = np.array([x(points) for x in self._irreducible.values()])
        return np.append(chi.view(np.float64), given.view(np.float64) / (np.abs(given).max() or 1))

    def unit_of_truncation(self, sizes: Sizes) -> float:
        return local_vertex(sizes)

    def correlators(self, state: State) -> tuple[LatticePropagator, Vertices]:
        vertices = vertices_on(self.engine.box, state.phi, self._irreducible)
        return self._propagator(state.sigma), vertices

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> LatticeSolution:
        precision = precision_for(thresholds, record.propagator)
        equations = self._equations(state, precision)
        solution = LatticeSolution(self.with_causality(record), *equations.susceptibilities())
        if record.request.irreducible in (LADDER, DMFT):  # these depend on no state
            response_of(solution).ladders = equations.ladders
        return solution

    @classmethod
    def with_causality(cls, record: Record) -> Record:
        if not record.converged or record.request.irreducible == DMFT:
            return record
        assert isinstance(record.propagator, LatticePropagator)
        error = min(record.history[-1].error_estimate, record.request.settings.tol)
        found = nearest_causal(record.propagator, error)
        return replace(
            record, causality=found if record.request.causal else replace(found, propagator=None)
        )

    def _on_the_site(self, sigma: Values) -> Values:
        return np.outer(np.eye(len(self._mesh), 1), sigma)

    def _completed(
        self,
        phi: Channels,
        sigma: Values,
        threshold: float,
        log_margins: Reals | None = None,
        on_bonds: OnBonds | None = None,
    ) -> State:
        axes, peak = self._scheme.box.axes(OF_NU), np.zeros((len(CHANNELS), PEAK_FREQUENCIES))
        at_first = np.zeros(len(CHANNELS)) if self._no_bonds is None else self._no_bonds.log_margins
        margins = at_first if log_margins is None else log_margins
        has_tail, on_bonds = not self.engine.box.has_edge, on_bonds or self._no_bonds
        fields = Fields(
            axes,
            self._mesh,
            sigma,
            margins,
            peak,
            has_tail,
            on_bonds=on_bonds,
            filling=self._scheme.filling,
        )
        sizes = self.monitor.sizes(self.monitor.read(StateOf(phi, fields)))
        propagator = self._propagator(fields)
        precision = precision_for(Thresholds(threshold, threshold, sizes), propagator)
        ladders = self._scheme.ladders(phi, propagator, precision)
        if log_margins is None:
            fields = replace(fields, log_margins=ladders.first_log_margins())
            ladders.move_margins(fields.log_margins)
        return StateOf(phi, replace(fields, peak_K2=ladders.peak_K2()))

    def _equations(self, state: State, precision: Precision) -> LatticeEquations:
        ladders = self._scheme.ladders(state.phi, self._propagator(state.sigma), precision)
        return self._scheme.equations(ladders)


def _propagator(system: LatticeSystem, box: Box, fields: Tensor) -> LatticePropagator:
    return system.propagator(SelfEnergy(box, True, fields))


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
