"""From symmetrised data to a measured vertex, with an estimate of its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qttparquet._analysis.amputation import Measured, amputate
from qttparquet._analysis.binning import Binned
from qttparquet._analysis.completion import Completion
from qttparquet._domain.box import AsymptoticBox, whole_core
from qttparquet._domain.probes import cube
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._models.measured_green import MeasuredGreen, MeasuredPropagator
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.asymptotic import AsymptoticLegs
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._results.measured import MeasuredVertex, Provenance, provenance_of
from qttparquet._results.result import propagator_of, vertices_of
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_ROOMY_CORE = 128
"""Up to this, the grid is twice the box of the data, which costs some seconds."""
_LEAST_REACH = 48
"""Of m: the crossed channels need their K2 this far."""
_MOST_POINTS = 2**24
"""Of the grid. Larger data are cropped, as their outer part is asymptotic or noise."""
_BYTES_PER_POINT = 800
"""Of the grid, at the peak."""
_FEWEST_OMEGA = 2
"""With a smaller largest m, Λ would be the parquet approximation's guess, with no test of it."""
_SMALLER = 0.7
"""For the estimate, all is done again on this share of each axis, with three times the error."""
_NO_INTERACTION = 1e-3
"""β times the least unit of a vertex; at U = 0 it is all round-off."""
_WIDEST_COMPARED = 12
"""Of the window, this much is compared point by point, and the rest in steps."""


class Extent(NamedTuple):
    """Of the data."""

    half: int
    largest_m: int
    is_pairs: bool

    def box(self) -> AsymptoticBox:
        core = whole_core(max(2 * self.half + self.largest_m, min(4 * self.half, _ROOMY_CORE)))
        reach = None if self.is_pairs else max(_LEAST_REACH, self.largest_m + 1)
        box = AsymptoticBox.of(core, None, reach)
        if (excess := box.reach * core**2 / _MOST_POINTS) > 1:
            share = excess ** (-1 / 3)
            box = AsymptoticBox.of(whole_core(share * core), None, math.ceil(share * box.reach))
        if (needed := _BYTES_PER_POINT * box.reach * box.core**2) > memory_limit():
            raise TooLargeError(
                f"this function needs about {needed / 1e9:.2g} GB of memory, but "
                f"{memory_limit() / 1e9:.2g} GB are allowed here; give a smaller box, as arrays"
            )
        return box


def grid_of(box: AsymptoticBox) -> CentredGrid:
    return CentredGrid(box.core, box.reach, is_half=True)


@dataclass(frozen=True)
class Derivation:
    U: float
    green: MeasuredGreen
    green_shift: complex
    extent: Extent
    workers: Workers
    report: Callable[[], object]

    def __call__(self, binned: Binned, box: AsymptoticBox) -> MeasuredVertex:
        """The provenance of the result has only what the derivation knows."""
        vertex = self.derive(binned, box, self.extent.largest_m >= _FEWEST_OMEGA)
        provenance = provenance_of(vertex)
        rough = self._roughly(binned, box, provenance.is_complete)
        provenance.errors.update(_distances(vertex, rough))
        return vertex

    def _roughly(self, binned: Binned, box: AsymptoticBox, is_complete: bool) -> MeasuredVertex:
        """From fewer data, with fresh noise on top, and with the G that G2 has."""
        half, largest_m, is_pairs = self.extent
        if largest_m > _FEWEST_OMEGA:
            largest_m = math.floor(_SMALLER * largest_m)
        n, n2, m = binned.points()
        radius = np.maximum(np.abs(n + (m + 1) / 2), np.abs(n2 + (m + 1) / 2))
        transfer = np.abs(n + n2 + m + 1) if is_pairs else m
        keep = (radius < _SMALLER * min(half, box.core / 2)) & (transfer <= largest_m)
        reach = max(math.ceil(_SMALLER * box.reach), min(largest_m + 1, box.reach))
        box = AsymptoticBox.of(whole_core(_SMALLER * box.core), None, reach)
        table, lowest = self.green.table, self.green.table[0]
        shifted = table + self.green_shift * (table / lowest) ** 2  # as by another level
        rough = replace(self, green=MeasuredGreen(self.green.beta, shifted))
        return rough.derive(binned.cropped(grid_of(box), keep), box, is_complete, adds_noise=True)

    def derive(
        self, binned: Binned, box: AsymptoticBox, completes: bool, adds_noise: bool = False
    ) -> MeasuredVertex:
        engine = AsymptoticEngine(box, is_complex=True, max_bond=None, has_mirror=True)
        data = amputate(binned, self.green, engine, abs(self.green_shift / self.green.table[0]))
        if adds_noise:
            data = {r: _with_noise(x, seed) for seed, (r, x) in enumerate(data.items())}
        hartree = MeasuredPropagator(self.U, self.green, SelfEnergy(box, True))
        completion = Completion(data, hartree, engine, self.workers)
        complete = completion.complete(self.report) if completes else None
        vertices = complete or completion.incomplete()
        del completion, data
        legs = AsymptoticLegs(engine, hartree)
        equations = Equations(legs, vertices.irreducible, vertices.reducible)
        sigma = SelfEnergy(box, True, equations.schwinger_dyson())
        chi = {r: equations.susceptibility(r, legs.bubble_in_box())[0] for r in UP_DOWN}
        half, largest_m, is_pairs = self.extent
        window = max(1, min(half, box.core // 2) // 2)
        largest_m = min(largest_m // 2 if is_pairs else largest_m, box.reach - 1)
        provenance = Provenance("", window, largest_m, complete is not None, {}, ())
        return MeasuredVertex(
            MeasuredPropagator(self.U, self.green, sigma), vertices, chi, provenance
        )


def _with_noise(data: Measured, seed: int) -> Measured:
    random, shape = np.random.default_rng(seed), data.full.shape
    noise = random.standard_normal((*shape, 2)).view(complex)[..., 0]
    noise *= np.sqrt(np.nan_to_num(data.variance, posinf=0))
    return data._replace(full=data.full + noise + noise.swapaxes(1, 2))


def _distances(vertex: MeasuredVertex, rough: MeasuredVertex) -> dict[str, float]:
    """A rough one that could not be completed still has the channels d and m at low ω."""
    provenance = provenance_of(vertex)
    window, m = provenance.window, np.arange(provenance.largest_m // 2 + 1)
    upper = np.union1d(
        np.arange(min(window, _WIDEST_COMPARED)), np.linspace(0, window - 1, 8, dtype=int)
    )
    n = np.r_[-1 - upper, upper]
    points = np.array(np.meshgrid(n, n, m[:_WIDEST_COMPARED])).reshape(3, -1)

    unit = abs(vertex.U) + _NO_INTERACTION / vertex.beta

    def distance(values: Callable[[MeasuredVertex], list[Values]], least: float = unit) -> float:
        ours, theirs = np.array(values(vertex)), np.array(values(rough))
        return float(np.abs(ours - theirs).max() / max(np.abs(ours).max(), least))

    errors = {
        "Gamma": distance(lambda x: [vertices_of(x).gamma(r, points) for r in UP_DOWN]),
        "chi": distance(lambda x: [chi(m) for chi in x.chi.values()], least=0),
    }
    if provenance.is_complete:
        lowest = cube(max(1, min(window, len(m) - 1, _WIDEST_COMPARED)))
        errors["Lambda"] = distance(
            lambda x: [vertices_of(x).irreducible[r](lowest) for r in CHANNELS]
        )
        errors["Sigma"] = distance(lambda x: [propagator_of(x).dynamic_sigma(upper)])
    return errors
