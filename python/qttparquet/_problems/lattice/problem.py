"""The equations of a lattice, put together for the loop."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._domain.maps import TRANSPOSITION
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Tensor, Truncation, narrowed
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._parquet.state import SIGMA, Mixture, State, combine_states, empty_state
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._parquet.vertices import Vertices
from qttparquet._problems.base import Problem, Step, Thresholds
from qttparquet._problems.impurity.asymptotic import continued, pauli_sum
from qttparquet._problems.impurity.monitor import ImpurityMonitor
from qttparquet._problems.impurity.start import distance, scale_for
from qttparquet._problems.lattice.dyson import LatticePropagator, is_half_filled, working_wedge
from qttparquet._problems.lattice.equations import LatticeEquations
from qttparquet._problems.lattice.fields import Fields
from qttparquet._problems.lattice.ladders import ERROR_OVER_TOL, Ladders
from qttparquet._problems.lattice.monitor import LatticeMonitor
from qttparquet._problems.lattice.solution import LatticeSolution
from qttparquet._problems.lattice.system import Lattice
from qttparquet._problems.stored_vertex import store_irreducible
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_ASYMMETRY = 1e-6
"""Relative; a larger one of Λ under ν ↔ ν' is no round-off."""


class LatticeProblem(Problem):
    system_type, solution_type = Lattice, LatticeSolution
    least_cycles = 3  # from Φ to Γ, to the margins, and back
    engine: AsymptoticEngine

    def __init__(
        self, request: Request, irreducible: Irreducible, threshold: float, workers: Workers
    ) -> None:
        assert isinstance(request.system, Lattice)
        _require_time_reversal(irreducible)
        model, settings = request.system.model, request.settings
        request.system.require_room(settings)
        self._system, self._tol, self._workers = request.system, settings.tol, workers
        self.own_error = ERROR_OVER_TOL * settings.tol if model.U else 0
        is_real = is_half_filled(model) and irreducible.is_real
        engine = settings.start_engine(not is_real, threshold, has_mirror=True)
        assert isinstance(engine, AsymptoticEngine)
        self.engine, self._wedge = engine, working_wedge(model, settings.tol)
        self._symmetries = Symmetries(engine, has_pseudospin=is_real and irreducible.given is None)
        self._irreducible = store_irreducible(model, irreducible, self._symmetries, 0, workers)
        self._propagator = lru_cache(maxsize=2)(partial(_propagator, self._system, engine))
        propagator = self._propagator
        local = ImpurityMonitor(
            settings.box,
            self._irreducible,
            model.U,
            lambda x: propagator(x[SIGMA]).hartree_level,
            workers,
        )
        self.monitor = LatticeMonitor(local, settings.box, self._wedge, model.U)

    def first_state(self) -> State:
        axes = self.engine.box.axes(OF_NU)
        zero = np.zeros((len(self._wedge), len(Fields.nodes(axes))), complex)
        return self._completed(empty_state(self.engine), zero)

    def distance_from(self, start: Record) -> float:
        return distance(start, self._system)

    def state_from(self, start: Record, threshold: float) -> State:
        """Φ at the same indices, and Σ at the same frequencies and distances."""
        model, engine, old = self._system.model, self.engine, start.propagator
        scale, axes = scale_for(start, model.U), engine.box.axes(OF_NU)
        phi = self._workers.run(
            {
                r: partial(engine.adopt, tensor, scale, Truncation(f"start {r}", 0))
                for r, tensor in start.vertices.reducible.items()
            }
        )
        n = np.floor((Fields.nodes(axes) + 0.5) * old.beta / model.beta).astype(np.int64)
        if not isinstance(fields := old.dynamic_sigma.tensor, Fields):
            local = np.outer(np.eye(len(self._wedge), 1), scale * old.dynamic_sigma(n))
            return self._completed(phi, local)
        sigma = scale * self._wedge.resized(fields.on_sites(n), fields.wedge)
        has_same_channels = is_half_filled(model) == start.request.system.is_particle_hole_symmetric
        keeps_margins = model.U * old.U > 0 and (has_same_channels or model.U > 0)
        return self._completed(phi, sigma, fields.log_margins if keeps_margins else None)

    def step(self, state: State, thresholds: Thresholds) -> Step:
        phi, fields, _ = self._equations(state).run(self._workers)
        precision = Precision(*thresholds, 1, self._system.model.beta)

        def combine(terms: Mixture, _: float) -> State:
            mixed = partial(Fields.combined, [(w, narrowed(x[SIGMA], Fields)) for w, x in terms])
            return combine_states(terms, self._symmetries, precision, self._workers, mixed)

        return Step(self._symmetries.with_twins(phi) | {SIGMA: fields}, combine)

    def correlators(self, state: State) -> tuple[LatticePropagator, Vertices]:
        vertices = Vertices(self.engine.box, {r: state[r] for r in CHANNELS}, self._irreducible)
        return self._propagator(state[SIGMA]), vertices

    def solution(self, record: Record, state: State, thresholds: Thresholds) -> LatticeSolution:
        equations, grid = self._equations(state), self.engine.grid
        found = equations.run(self._workers).chi
        free = -equations.ladders.bubbles.totals(+1)[0].real
        corrections = {r: continued(_both_signs(found[r].real - free), grid) for r in "dm"}
        chi = {r: DenseTensor.of(OF_OMEGA, _both_signs(free) + x) for r, x in corrections.items()}
        pauli_error = pauli_sum((corrections["d"] + corrections["m"]) / 2, record.propagator.beta)
        return LatticeSolution(record, chi, pauli_error)

    def _completed(self, phi: State, sigma: Values, log_margins: Reals | None = None) -> State:
        axes, zeros = self.engine.box.axes(OF_NU), np.zeros(len(CHANNELS))
        fields = Fields(
            axes, self._wedge, sigma, zeros if log_margins is None else log_margins, zeros
        )
        ladders = self._ladders({**phi, SIGMA: fields})
        if log_margins is None:
            fields = replace(fields, log_margins=ladders.first_log_margins())
        return {**phi, SIGMA: replace(fields, peak_K2=ladders.peak_K2())}

    def _ladders(self, state: State) -> Ladders:
        channels = "".join(r for r in CHANNELS if r not in self._symmetries.twins)
        propagator = self._propagator(state[SIGMA])
        return Ladders(
            self.engine, self._irreducible, state, propagator, self._tol, self._workers, channels
        )

    def _equations(self, state: State) -> LatticeEquations:
        propagator = self._propagator(state[SIGMA])
        return LatticeEquations(self.engine, self._irreducible, propagator, self._ladders(state))


def _propagator(system: Lattice, engine: AsymptoticEngine, fields: Tensor) -> LatticePropagator:
    return system.propagator(SelfEnergy(engine.box, True, fields))


def _both_signs(upper: Values) -> Values:
    return np.concatenate([upper[-1:], upper[:0:-1], upper])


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
