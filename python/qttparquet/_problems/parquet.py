"""What impurities and lattices share: a theory on a basis, put together for the loop."""

from dataclasses import replace

from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.precision import Precision, Thresholds
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import Draft, Mixture, State, combine_states
from qttparquet._parquet.symmetries import choose_symmetries
from qttparquet._parquet.theory import Closing, Lines
from qttparquet._parquet.vertices import Vertices, vertices_on
from qttparquet._problems.base import Problem
from qttparquet._problems.stored_vertex import functions_of, store_irreducible, store_reference
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._step.chi import local_chi
from qttparquet._step.one_orbital import ScalarBasis
from qttparquet._step.step import step
from qttparquet._support.workers import Workers


class ParquetProblem(Problem):
    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        system, settings, reference = request.system, request.settings, request.reference
        self._request, self._theory, self._workers = request, request.theory, workers
        # Cones have every symmetry, and what Λ lacks of them counts as its misfit.
        is_symmetric = request.is_as_good_as_infinite and irreducible.is_mirror_symmetric
        self._has_mirror = is_symmetric or not settings.box.has_edge
        is_real = system.is_particle_hole_symmetric and (reference or irreducible).is_real
        self.engine = settings.start_engine(not is_real, threshold, self._has_mirror)
        # Σ can do without the pairing channels only if the bare U alone closes it.
        is_plain = self._theory.closing is Closing.BARE and self._theory.has_crossed_terms
        has_pseudospin = is_real and is_plain and request.irreducible != "given"
        self.symmetries = choose_symmetries(
            self.engine,
            has_mirror=self._has_mirror,
            has_pseudospin=has_pseudospin and not settings.shells,
        )
        model = system.model
        self._functions = None if reference else functions_of(irreducible, model, settings.box)
        rung = (
            store_reference(reference, self.engine, workers)
            if reference
            else store_irreducible(model, irreducible, self.symmetries, threshold, workers)
        )
        zone = system.zone(request, self.engine, rung, workers)
        self._basis = ScalarBasis(
            self.symmetries, rung, system.propagator, workers, reference, zone
        )
        self._only_step: Draft | None = None

    def step(self, state: State, thresholds: Thresholds) -> Draft:
        draft = self._only_step or step(state, self._theory, self._basis, thresholds)
        self._only_step = None if self._theory.is_iterated else draft
        return draft

    def combine(self, terms: Mixture, thresholds: Thresholds) -> State:
        precision = Precision.unused()
        if self.engine.box.has_edge:
            electrons = self._electrons(terms[-1][1])
            precision = Precision(*thresholds, electrons.largest_green, electrons.beta)
        return combine_states(terms, self.symmetries, precision, self._workers)

    def correlators(self, state: State) -> tuple[Propagator, Vertices]:
        is_mirrored = self._has_mirror and self._basis.zone is None
        electrons = self._basis.electrons(state, self._theory, is_mirrored)
        return electrons, vertices_on(self.engine.box, state.phi, self._basis.rung)

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        chi = local_chi(state, self._theory, self._basis, record.propagator, thresholds)
        return self.solution_type(self.with_causality(record), *chi)

    def _electrons(self, state: Draft) -> Propagator:
        return self._basis.electrons(state, self._theory)

    def _static_sigma(self, state: Draft) -> float:
        """The part of level + Σ(∞) that follows the state."""
        electrons = self._electrons(state)
        return electrons.hartree_level if state.hartree_density is None else electrons.hartree

    def _can_take_vertices(self, start: Record) -> bool:
        """Whether the Φ of that run mean what they do here."""
        ours, theirs = self._theory, start.request.theory
        is_same_kind = (ours.lines is Lines.DUAL) == (theirs.lines is Lines.DUAL)
        has_rung = start.request.reference is not None or self._request.reference is None
        return ours.is_iterated and is_same_kind and has_rung

    def _for_this_theory(self, state: State, start: Record | None = None) -> State:
        """Without the channels that do not act, and for dual fermions with their Hartree term."""
        if self._basis.impurity is None or self._theory.lines is not Lines.DUAL:
            return state
        density = self._basis.impurity.propagator.density
        if start and (theirs := start.request.reference):
            density += start.propagator.hartree_density - theirs.propagator.density
        phi = {**self._basis.no_phi, **{r: state.phi[r] for r in self._theory.channels}}
        return replace(state, phi=phi, hartree_density=density)
