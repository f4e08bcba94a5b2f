"""From symmetrised data to a measured vertex."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qttparquet._analysis.amputation import amputate
from qttparquet._analysis.binning import Binned
from qttparquet._analysis.completion import Completion
from qttparquet._analysis.errors.noise import Noise
from qttparquet._domain.box import AsymptoticBox, whole_core
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._models.measured_green import MeasuredGreen, MeasuredPropagator
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.loops.asymptotic import AsymptoticLegs
from qttparquet._parquet.propagator import SelfEnergy
from qttparquet._results.measured import MeasuredVertex, Provenance
from qttparquet._support.memory import TooLargeError, memory_limit
from qttparquet._support.workers import Workers

SMALLER = 0.7
"""For the estimate of the error, all is done again on this share of an axis."""
_ROOMY_CORE = 128
"""Up to this, the grid is twice the box of the data, which costs some seconds."""
_LEAST_REACH = 48
"""Of m: the crossed channels need their K2 this far."""
_MOST_POINTS = 2**24
"""Of the grid. Larger data are cropped, as their outer part is asymptotic or noise."""
_BYTES_PER_POINT = 800
"""Of the grid, at the peak."""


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


class Derived(NamedTuple):
    vertex: MeasuredVertex
    hidden: float
    """The largest Λ less its limit that noise may hide in the window; more noise cannot show it."""


def grid_of(box: AsymptoticBox) -> CentredGrid:
    return CentredGrid(box.core, box.reach, is_half=True)


@dataclass(frozen=True)
class Derivation:
    U: float
    green: MeasuredGreen
    green_shift: complex
    noise: Noise
    extent: Extent
    workers: Workers
    report: Callable[[], object]
    share: float = 1
    """Of the ν with good data, where these are not continued."""

    def __call__(self, binned: Binned, box: AsymptoticBox, completes: bool) -> Derived:
        """The provenance of the result has only what the derivation knows."""
        engine = AsymptoticEngine(box, is_complex=True, max_bond=None, has_mirror=True)
        green_error = abs(self.green_shift / self.green.table[0])
        data = amputate(binned, self.green, engine, self.noise, green_error)
        hartree = MeasuredPropagator(self.U, self.green, SelfEnergy(box, True))
        completion = Completion(data, hartree, engine, self.workers, self.share)
        complete = completion.complete(self.report) if completes else None
        vertices = complete or completion.incomplete()
        radius = np.minimum(*map(completion.good_radius, UP_DOWN))
        hidden = completion.hidden(complete) if complete else np.zeros(binned.count.shape)
        del completion, data
        legs = AsymptoticLegs(engine, hartree)
        equations = Equations(legs, vertices.irreducible, vertices.reducible)
        sigma = SelfEnergy(box, True, equations.schwinger_dyson())
        chi = {r: equations.susceptibility(r, legs.bubble_in_box())[0] for r in UP_DOWN}
        half, largest_m, is_pairs = self.extent
        window = max(1, min(half, box.core // 2) // 2)
        if is_pairs:  # ν + ν' + ω must stay well within its measured range too
            window = max(1, min(window, int(SMALLER * largest_m + 1 - largest_m // 4) // 2))
        largest_m = min(largest_m // 2 if is_pairs else largest_m, box.reach - 1)
        if complete is None:  # Γ is bare beyond the good data, so all ends well within them
            m = np.arange(largest_m // 2 + 1)
            room = np.minimum.accumulate(np.floor(SMALLER * radius[m] - m / 2) - 1)
            largest_m = min(largest_m, max(1, 2 * int(np.count_nonzero(room > 0)) - 1))
            window = min(window, max(int(room[largest_m // 2]), int(radius[0] > 1)))
        provenance = Provenance("", window, largest_m, complete is not None, {}, ())
        n, n2, m = binned.points()
        is_inside = (np.maximum(abs(n + 0.5), abs(n2 + 0.5)) < window) & (m <= largest_m // 2)
        propagator = MeasuredPropagator(self.U, self.green, sigma)
        vertex = MeasuredVertex(propagator, vertices, chi, provenance)
        return Derived(vertex, float(hidden[is_inside].max(initial=0)))
