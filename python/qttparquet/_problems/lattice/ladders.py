"""The ladders of all channels and all ω at one state, kept clear of their poles."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from qttparquet._domain.momenta import Wedge
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.tensor import Parts
from qttparquet._engines.tensor import StoredTensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.equations import gamma_terms
from qttparquet._parquet.state import State
from qttparquet._problems.lattice.bubbles import HOLE, Factored, LatticeBubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.ladder import Ladder
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_SHARE_OF_TOL, ERROR_OVER_TOL = 0.1, 0.17
"""For the error of λ, and the most that this has left in a vertex. A small margin magnifies it,
and so lowers the threshold of ω = 0."""
_SHARPNESS = 16
"""The power of W that weighs the momenta of its peak."""
_FINEST = 1e-8
"""The bubble is factored by way of its square, which leaves half the digits."""
_SOFT_MARGIN = 0.15
"""Below this, the fluctuations that a margin allows push it back more than it was moved."""


class Exchange(NamedTuple):
    """For each momentum."""

    K1: Values
    """W - u"""
    screened: Values
    """Π*/(1 - uΠ*), which is -χ."""


class Ladders:
    """The denominator of W is 1 - s uΠ*, with an s that gives it the state's margin at its least.

    That margin is iterated along with the state, so s tends to 1. On the way no state crosses the
    pole, though the random-phase approximation that a run begins with may lie far beyond it.
    """

    def __init__(
        self,
        engine: AsymptoticEngine,
        irreducible: Mapping[str, StoredTensor],
        phi: State,
        propagator: LatticePropagator,
        tol: float,
        workers: Workers,
        channels: str,
    ) -> None:
        def gamma(r: str) -> Parts:
            return engine.filled(engine.add(gamma_terms(engine, irreducible, phi, {r: 1})))

        assert propagator.fields is not None
        self.grid, self.whole = engine.grid, Wedge(propagator.model.lattice.size)
        self.gamma = workers.run({r: partial(gamma, r) for r in channels})
        self.bubbles = LatticeBubbles(propagator, engine.grid, engine.is_complex, workers.threads)
        for direction in {CHANNELS[r].direction for r in channels}:
            self.bubbles.totals(direction)
        self._margins = dict(zip(CHANNELS, np.exp(propagator.fields.log_margins), strict=True))
        self._tol = tol
        self._unit = max(np.abs(x.K3).max() for x in self.gamma.values()) or 1.0
        self.static = workers.run({r: partial(self._static, r) for r in channels})
        self._peaks = {
            r: float((self.gamma[r].limit * ladder.polarisation).real.max())
            for r, ladder in self.static.items()
        }

    def wedge_at(self, m: int) -> Wedge:
        """Only the static W may reach further than G."""
        return self.bubbles.wedge if m else self.whole

    def bubble(self, direction: int, m: int, wedge: Wedge) -> Factored:
        return self.bubbles.on_plane(direction, m, wedge, self._threshold(m) / self._unit)

    def ladder(self, r: str, m: int, bubble: Factored) -> Ladder:
        grid, factor = self.grid, CHANNELS[r].bubble
        # A triplet is odd in ν + ω/2, and only an odd drive shows how it depends on Q.
        drive = grid.is_used[m] * (np.sign(2 * grid.n[m] + m + 1) if r == "t" else 1.0)
        weighted = Factored(
            bubble.of_momenta, factor * bubble.of_frequencies, factor * bubble.total
        )
        return Ladder(self.gamma[r].K3[m], weighted, drive * 1.0, self._threshold(m))

    def exchange(self, r: str, polarisation: Values) -> Exchange:
        u, peak = self.gamma[r].limit, self._peaks[r]
        scale = (1 - self._margins[r]) / peak if self._attracts(r) else 1
        screened = polarisation / (1 - scale * u * polarisation)
        return Exchange(scale * u * u * screened, screened)

    def first_log_margins(self) -> Reals:
        """Between those of second order and of the random-phase approximation."""
        return np.array([-np.log1p(self._peaks[r]) if self._attracts(r) else 0 for r in CHANNELS])

    def next_log_margins(self) -> Reals:
        logs = []
        for r, margin in self._margins.items():
            lack = 1 - self._peaks[r] - margin if self._attracts(r) else 1 - margin
            logs.append(
                np.log(margin) + np.tanh((1 + _SOFT_MARGIN) * lack / (margin + _SOFT_MARGIN))
            )
        return np.array(logs)

    def peak_K2(self) -> Values:
        """Averaged about the peak, since its position may jump from one cycle to the next."""
        half = self.grid.size // 2
        rows = np.zeros((len(CHANNELS), half), complex)
        for row, r in zip(rows, CHANNELS, strict=True):
            if self._attracts(r):
                ladder = self.static[r]
                W = self.gamma[r].limit + self.exchange(r, ladder.polarisation).K1
                weights = (np.abs(W) / np.abs(W).max()) ** _SHARPNESS
                row[:] = weights * W / weights.sum() @ ladder.coefficients @ ladder.basis[:, half:]
        return rows

    def _attracts(self, r: str) -> bool:
        if r not in self.gamma:
            return False
        sign_of_bubble = CHANNELS[r].bubble * (-1 if CHANNELS[r].direction == HOLE else 1)
        return bool(sign_of_bubble * self.gamma[r].limit.real > 0 and self._peaks[r] > 0)

    def _static(self, r: str) -> Ladder:
        return self.ladder(r, 0, self.bubble(CHANNELS[r].direction, 0, self.whole))

    def _threshold(self, m: int) -> float:
        margin = 1 if m else min(1, *self._margins.values())
        return float(max(_SHARE_OF_TOL * self._tol * margin, _FINEST))
