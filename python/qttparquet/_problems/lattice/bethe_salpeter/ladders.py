"""The ladders of all channels and all ω at one state, kept clear of their poles."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qttparquet._domain.space.mesh import Mesh
from qttparquet._models.lattice import whole_mesh
from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.lattice.bethe_salpeter.ladder import Ladder
from qttparquet._problems.lattice.bethe_salpeter.margin import margin_step
from qttparquet._problems.lattice.bethe_salpeter.plane import Excess, LocalGamma
from qttparquet._problems.lattice.bubbles import HOLE, Factored, LatticeBubbles
from qttparquet._problems.lattice.dyson import LatticePropagator
from qttparquet._problems.lattice.fields import PEAK_FREQUENCIES
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_SHARE_OF_TOL, ERROR_OVER_TOL = 0.1, 0.17
"""For the error of λ, and the most that this has left in a vertex. A small margin magnifies it,
and so lowers the threshold of ω = 0."""
_SHARPNESS = 16
"""The power of W that weighs the momenta of its peak."""
_FINEST = 1e-8
"""The bubble is factored by way of its square, which leaves half the digits."""


@dataclass(frozen=True)
class Exchange:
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
        gamma: LocalGamma,
        bubbles: LatticeBubbles,
        propagator: LatticePropagator,
        tol: float,
        workers: Workers,
    ) -> None:
        assert propagator.fields is not None
        self.gamma, self.bubbles, self._tol = gamma, bubbles, tol
        self.propagator, self.whole = propagator, whole_mesh(propagator.model)
        self._margins = dict(zip(CHANNELS, np.exp(propagator.fields.log_margins), strict=True))
        if self._margins["s"] == 1:  # a run that took the singlet from its twin left it no margin
            self._margins["s"] = self._margins["d"]
        self.by_direction: dict[int, list[str]] = {}
        for r in gamma.limits:
            self.by_direction.setdefault(CHANNELS[r].direction, []).append(r)
        excess = workers.run({r: partial(gamma.excess, r, 0) for r in gamma.limits})
        self._unit = max(np.abs(x.smoothed).max() for x in excess.values()) or 1.0
        self._static_bubbles = {x: self._factored(x, 0, self.whole) for x in self.by_direction}
        self._static = workers.run(
            {
                r: partial(self._solved, r, 0, x, self._static_bubbles[CHANNELS[r].direction])
                for r, x in excess.items()
            }
        )
        self._peaks = {
            r: float((gamma.limits[r] * ladder.polarisation).real.max())
            for r, ladder in self._static.items()
        }

    def move_margins(self, log_margins: Reals) -> None:
        self._margins = dict(zip(CHANNELS, np.exp(log_margins), strict=True))

    def mesh_at(self, m: int) -> Mesh:
        """Only the static W may reach further than the bubble."""
        return self.bubbles.mesh_at(m) if m else self.whole

    def bubble(self, direction: int, m: int, mesh: Mesh) -> Factored:
        """Beyond the reach of Γ, only its total is given. That of ω = 0 is on the whole lattice."""
        if m < self.gamma.reach:
            return self._factored(direction, m, mesh) if m else self._static_bubbles[direction]
        of_sites = mesh.resized(self.bubbles.total(direction, m), self.bubbles.mesh_at(m))
        return Factored(np.zeros(0), np.zeros(0), mesh.to_momenta(of_sites), of_sites[0])

    def solved(
        self, r: str, m: int, bubble: Factored, mesh: Mesh
    ) -> tuple[Ladder | None, Exchange]:
        """`bubble` lies on the mesh. Beyond the reach of Γ there is no ladder but that of u."""
        if m >= self.gamma.reach:
            return None, self.exchange(r, CHANNELS[r].bubble * bubble.total)
        ladder = self._ladder(r, m, bubble)
        return ladder, self.exchange(r, ladder.polarisation)

    def exchange(self, r: str, polarisation: Values) -> Exchange:
        u, peak = self.gamma.limits[r], self._peaks[r]
        scale = (1 - self._margins[r]) / peak if self._attracts(r) else 1
        screened = polarisation / (1 - scale * u * polarisation)
        return Exchange(scale * u * u * screened, screened)

    def static_exchange(self, r: str) -> Exchange:
        return self.exchange(r, self._static[r].polarisation)

    def static_chi(self, r: str) -> Reals:
        return -self.static_exchange(r).screened.real

    def watched_chi(self, r: str) -> Values:
        """The function of the static χ that `tol` refers to."""
        return self.static_chi(r)

    @property
    def magnification(self) -> float:
        """The relative error of the peak of χ, over that of `watched_chi`."""
        return 1

    def first_log_margins(self) -> Reals:
        return np.array([self._first_log_margin(r) if self._attracts(r) else 0 for r in CHANNELS])

    def next_log_margins(self) -> Reals:
        return np.array([self._next_log_margin(r) if self._attracts(r) else 0 for r in CHANNELS])

    def peak_K2(self) -> Values:
        """Averaged about the peak, since its position may jump from one cycle to the next."""
        to_lowest = self.gamma.plane(0).interpolation(np.arange(PEAK_FREQUENCIES)).T
        rows = np.zeros((len(CHANNELS), PEAK_FREQUENCIES), complex)
        for row, r in zip(rows, CHANNELS, strict=True):
            if self._attracts(r):
                ladder, W = self._static[r], self._static_W(r)
                weights = (np.abs(W) / np.abs(W).max()) ** _SHARPNESS
                row[:] = (
                    weights * W / weights.sum() @ ladder.coefficients @ ladder.basis @ to_lowest
                )
        return rows

    def _first_log_margin(self, r: str) -> float:
        """Between those of second order and of the random-phase approximation."""
        return float(-np.log1p(self._peaks[r]))

    def _local_margin(self, r: str) -> float:
        """That from which the fluctuations of the lattice begin."""
        return 1

    def _next_log_margin(self, r: str) -> float:
        W, weights = np.abs(self._static_W(r)), self.whole.weights
        return margin_step(self._margins[r], self._peaks[r], W, weights, self._local_margin(r))

    def _static_W(self, r: str) -> Values:
        return self.gamma.limits[r] + self.static_exchange(r).K1

    def _attracts(self, r: str) -> bool:
        if r not in self.gamma.limits:
            return False
        sign_of_bubble = CHANNELS[r].bubble * (-1 if CHANNELS[r].direction == HOLE else 1)
        return bool(sign_of_bubble * self.gamma.limits[r].real > 0 and self._peaks[r] > 0)

    def _factored(self, direction: int, m: int, mesh: Mesh) -> Factored:
        threshold = float(self._threshold(m)) / float(self._unit)  # infinite for a tiny U
        return self.bubbles.on_plane(direction, self.gamma.plane(m), mesh, threshold)

    def _ladder(self, r: str, m: int, bubble: Factored) -> Ladder:
        return self._solved(r, m, self.gamma.excess(r, m), bubble) if m else self._static[r]

    def _solved(self, r: str, m: int, excess: Excess, bubble: Factored) -> Ladder:
        plane, factor = self.gamma.plane(m), CHANNELS[r].bubble
        # A triplet is odd in ν + ω/2, and only an odd drive shows how it depends on Q.
        drive = np.sign(2.0 * plane.n + m + 1) if r == "t" else np.ones(len(plane.n))
        return Ladder(plane, excess, bubble.scaled(factor), drive, self._threshold(m))

    def _threshold(self, m: int) -> float:
        local = [self._local_margin("m"), self._local_margin("d")]
        margin = min(1, *np.abs(local), *(() if m else self._margins.values()))
        return float(max(_SHARE_OF_TOL * self._tol * margin, _FINEST))
