"""A model with several orbitals for the loop: its starts, and what its error is measured by."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qttparquet._domain.cones import INFINITY
from qttparquet._domain.probes import log_spaced
from qttparquet._dyson.cell_reference import CellReference
from qttparquet._dyson.free_electrons import FreeImpurity, FreeLattice
from qttparquet._dyson.orbitals import MatrixPropagator
from qttparquet._engines.tensor import Truncation
from qttparquet._ladders.orbitals.rest import opposite_hedin
from qttparquet._models.irreducible import Irreducible
from qttparquet._models.lattice import HubbardModel
from qttparquet._models.model import orbitals_of
from qttparquet._models.orbitals import matrix_bath_of
from qttparquet._parquet.channels import HOLE, UP_DOWN
from qttparquet._parquet.precision import Precision, Sizes, Thresholds
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.resummation import resummed
from qttparquet._parquet.sigma_of_stars import SigmaOfStars
from qttparquet._parquet.state import Draft, Mixture, State, StateOf, combine_states
from qttparquet._parquet.symmetries import in_notation
from qttparquet._parquet.vertices import Vertices, vertices_on
from qttparquet._problems.base import Problem
from qttparquet._problems.impurity import misfit
from qttparquet._problems.impurity.problem import LEAST_CHI
from qttparquet._problems.impurity.start import scale_for
from qttparquet._problems.lattice.monitor import CHI_PER_TOL
from qttparquet._problems.lattice.problem import LatticeProblem
from qttparquet._problems.orbitals.monitor import OrbitalMonitor
from qttparquet._problems.orbitals.results.lattice import OrbitalLatticeSolution, response_of
from qttparquet._problems.orbitals.results.solution import OrbitalSolution
from qttparquet._problems.orbitals.system import OrbitalSystem
from qttparquet._results.orbitals import quasiparticle_weights
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._results.solution import Solution
from qttparquet._step.orbitals import local_chi
from qttparquet._step.step import step
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers

_COMPARED = np.array([0, 1, 4, 16, 64])
"""Two propagators differ most at the lowest frequencies."""
_WATCHED = np.array([-2, -1, 0, 1, 3])
"""The frequencies at which the vertices of a lattice are compared at every momentum."""


class OrbitalImpurityProblem(Problem):
    system_type, solution_type = OrbitalSystem, OrbitalSolution

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, OrbitalSystem)
        self._system, self._theory, self._workers = request.system, request.theory, workers
        self._basis = basis = self._system.basis(request, workers)
        self.engine, self.symmetries, free = basis.engine, basis.symmetries, self._system.free
        self.monitor = OrbitalMonitor(
            basis.engine, basis.rung, basis.electrons, free.weights, free.interaction.U
        )

    @classmethod
    def takes(cls, model: object) -> bool:
        return orbitals_of(model) is not None

    def first_state(self) -> State:
        return self._completed(self._basis.first_state())

    def distance_from(self, start: Record) -> float:
        old, new = start.request.system, self._system
        if not (isinstance(old, OrbitalSystem) and old.free.count == new.free.count):
            return math.inf
        before, after = (x.hartree.green(_COMPARED) for x in (old, new))
        of_u = np.abs(new.free.interaction.u - old.free.interaction.u).max()
        return max(
            float(np.abs(after - before).max() / np.abs(before).max()),
            abs(new.model.beta / old.model.beta - 1),
            float(of_u) / (new.free.interaction.U or 1),
        )

    def state_from(self, start: Record, threshold: float) -> State:
        """Φ at the same indices, and Σ at the same frequencies and distances."""
        basis, old, free = self._basis, start.propagator, self._system.free
        if not self._theory.is_iterated or (start.request.reference is None) != (
            basis.reference is None
        ):
            return self.first_state()
        assert isinstance(old, MatrixPropagator)
        scale, nodes = scale_for(start, free.interaction.U), basis.engine.box.fine_axis.nodes
        phi = self._workers.run(
            {
                r: partial(basis.engine.adopt, x, scale, Truncation(f"start {r}", 0))
                for r, x in start.vertices.reducible.items()
            }
        )
        n = np.floor((nodes + 0.5) * old.beta / free.model.beta).clip(max=INFINITY).astype(np.int64)
        tensor, peaks = old.dynamic_sigma.tensor, None
        if (
            isinstance(free, FreeLattice)
            and isinstance(tensor, SigmaOfStars)
            and len(tensor.stars.shape) == len(free.stars.shape)
        ):
            sigma, peaks = tensor.on(free.stars)(n[np.newaxis]), start.peaks
        else:
            sigma = np.repeat(old.dynamic(n)[:, np.newaxis], len(free.weights), axis=1)
        sigma, static = scale * sigma, None
        if basis.reference and (theirs := start.request.reference):  # only what the run added to it
            (static, own), (before, local) = (
                basis.reference.first_sigma(nodes),
                CellReference(theirs, old.free).first_sigma(n),
            )
            sigma -= scale * local[:, np.newaxis]
            static = static + free.components.symmetric(scale * (old.static - before))
        sigma[-1] *= (n[-1] + 1) / (nodes[-1] + 1) * free.model.beta / old.beta  # its tail as 1/ν
        sigma += 0 if static is None else own[:, np.newaxis]
        has_margins = {*self._theory.channels} <= {
            *start.request.theory.channels
        } and start.request.theory.is_iterated
        symmetric = {r: in_notation(r, phi[r]) for r in self._theory.channels}
        every = {**basis.first_state().phi, **symmetric}
        return self._completed(
            StateOf(every, basis.sigma(sigma), peaks=peaks if has_margins else None, static=static)
        )

    def step(self, state: State, thresholds: Thresholds) -> Draft:
        return step(state, self._theory, self._basis)

    def combine(self, terms: Mixture, thresholds: Thresholds) -> State:
        return combine_states(terms, self.symmetries, Precision.unused(), self._workers)

    def input_error(self, state: State, sizes: Sizes) -> float:
        """From a static Σ that has not settled, and from a bath that is too rough for the nodes."""
        electrons, free = self._basis.electrons(state), self._system.free
        if not isinstance(free, FreeImpurity):
            return electrons.mismatch
        indices = matrix_bath_of(free.model).distinguishing_indices()
        return electrons.mismatch + misfit.of_bath(
            electrons, indices, self._basis.engine.box, sizes
        )

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """χ over its largest value, and the logarithms of that and of each Z."""
        electrons, chi = self._basis.electrons(state), local_chi(state, self._theory, self._basis)
        values = np.array([x(log_spaced(electrons.box.half)) for x in chi.values()])
        largest = max(np.abs(values).max(), LEAST_CHI * electrons.largest_green)
        logarithms = np.log([largest, *np.abs(quasiparticle_weights(electrons))])
        return np.append(values.view(np.float64) / largest, logarithms)

    def correlators(self, state: State) -> tuple[Propagator, Vertices]:
        return self._basis.electrons(state), vertices_on(
            self.engine.box, state.phi, self._basis.rung
        )

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        return self.solution_type(record, local_chi(state, self._theory, self._basis), math.nan)

    def _completed(self, state: State) -> State:
        return state


class OrbitalLatticeProblem(OrbitalImpurityProblem):
    solution_type = OrbitalLatticeSolution
    least_cycles, linear_range = LatticeProblem.least_cycles, LatticeProblem.linear_range

    @classmethod
    def takes(cls, model: object) -> bool:
        return super().takes(model) and isinstance(model, HubbardModel)

    def observables(self, state: State, thresholds: Thresholds) -> Reals:
        """The static χ, and the exchange λ W λᵀ that peaks with it, at every momentum."""
        ladders, chi, exchanged = self._basis.ladders(state, self._theory), [], []
        least, adapted = (
            LEAST_CHI * self._basis.electrons(state).largest_green,
            ladders.components.adapted,
        )
        for r in UP_DOWN:
            solved = ladders.solved(r, bubble := ladders.bubble(HOLE, 0))
            found = solved.exchange.between_pairs
            if self._theory.is_iterated:
                rows = bubble.plane.interpolation(_WATCHED)
                left, right = (
                    adapted @ np.tensordot(rows, x, (1, 1))
                    for x in (solved.ladder.hedin, opposite_hedin(solved, ladders.components))
                )
                exchanged.append(left @ solved.exchange.W @ right.swapaxes(2, 3))
            elif (
                self._basis.reference
            ):  # nothing keeps χ from its pole, so beyond the local χ it is 1/χ
                local = np.abs(self._basis.reference.chi(r, np.zeros(1, np.int64))).max(
                    initial=least
                )
                found = resummed(1j * found / local, found)
            found = adapted @ found @ adapted.T
            chi.append(found / CHI_PER_TOL / np.abs(found).max(initial=least))
        unit = np.abs(exchanged).max(initial=thresholds.sizes.vertex)
        return np.append(chi, np.divide(exchanged, unit)).view(np.float64)

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> Solution:
        solution = super().solution(record, state, thresholds)
        if not self._theory.is_iterated:  # its ladders are at hand, and took most of the run
            assert isinstance(solution, OrbitalLatticeSolution)
            response_of(solution).ladders = self._basis.ladders(state, self._theory)
        return solution

    def _completed(self, state: State) -> State:
        if state.peaks or not self._theory.is_iterated:
            return state
        return replace(state, peaks=self._basis.ladders(state, self._theory).present_peaks())
