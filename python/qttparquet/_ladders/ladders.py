"""The ladders of all channels and all ω at one state, kept clear of their poles."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qttparquet._domain.space.mesh import Mesh
from qttparquet._ladders.bonds.ladder import BondLadder
from qttparquet._ladders.bonds.ladders import BondLadders
from qttparquet._ladders.bubbles import Bubbles, Factored
from qttparquet._ladders.guards import Margin, first_log_margin, moriya_lambda
from qttparquet._ladders.ladder import Exchange, Ladder, Solved
from qttparquet._ladders.zone import Zone
from qttparquet._parquet.bond_vertices import WIDEST_MARGIN
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.equations import Equations
from qttparquet._parquet.state import PEAK_FREQUENCIES, Peaks, State
from qttparquet._parquet.theory import Guard
from qttparquet._support.types import Reals, Values

_SHARE_OF_TOL, ERROR_OVER_TOL = 0.1, 0.17
"""For the error of λ, and the most that this has left in a vertex. A small margin magnifies it,
and so lowers the threshold of ω = 0."""
_LOG_MARGIN = -4.0
"""Stands for the margin of a theory that has none, in that threshold."""
_SHARPNESS = 16
"""The power of W that weighs the momenta of its peak."""
_FINEST = 1e-8
"""The bubble is factored by way of its square, which leaves half the digits."""

Visit = Callable[[BondLadder, Exchange], object]
"""Is shown the ladder of the bonds, for one batch of momenta after another."""


class Ladders:
    """Those of ω = 0 are solved at once, as they set the guards. Any other is solved on demand."""

    def __init__(
        self, state: State, local: Equations, bubbles: Bubbles, zone: Zone, channels: Sequence[str]
    ) -> None:
        """A state without `peaks` begins a run, and gets the first margins."""
        self.local, self.bubbles, self.zone, self.channels = local, bubbles, zone, channels
        self.theory, self.limits, workers = local.theory, zone.rungs.limits, zone.workers
        self._log_margins = self._given_margins(state)
        self._crossed = zone.rungs.crossed_terms(local, channels)
        gamma = workers.run(
            {r: partial(zone.rungs.gamma, r, 0, self._crossed.get(r)) for r in channels}
        )
        self._unit = float(max(np.abs(x.summed.smooth).max() for x in gamma.values())) or 1.0
        self._static_bubbles = {x: self._factored(x, 0, zone.whole) for x in self.directions}
        self._static = workers.run(
            {
                r: partial(Ladder, r, x, self.bubble(CHANNELS[r].direction, 0), self._threshold(0))
                for r, x in gamma.items()
            }
        )
        stoner = {r: (self.limits[r] * x.polarisation).real for r, x in self._static.items()}
        self._attracting = [r for r, x in stoner.items() if self._may_diverge(r) and x.max() > 0]
        if state.peaks is None:
            self._log_margins = self._first_margins(stoner)
        self.bonds = BondLadders(state.bonds, self._static, bubbles, zone) if state.bonds else None
        self._margins: dict[str, Margin] = {}
        if self.bonds:
            peak = 1 - WIDEST_MARGIN
            self._margins = {
                r: Margin(self.bonds.stoner(r), x, peak) for r, x in self._log_margins.items()
            }
        elif self.theory.guard is Guard.MARGIN:
            self._margins = {r: Margin(stoner[r], self._log_margins[r]) for r in self._attracting}
        self.moriya_lambda = self._from_sum_rule() if self.theory.guard is Guard.MORIYA else None

    @property
    def directions(self) -> dict[int, list[str]]:
        """The channels by the direction of their bubble."""
        used = dict.fromkeys(CHANNELS[r].direction for r in self.channels)
        return {x: [r for r in self.channels if CHANNELS[r].direction == x] for x in used}

    def mesh_at(self, m: int) -> Mesh:
        """The momenta that a plane needs. Only the static W may reach further than the bubble."""
        return self.bubbles.mesh_at(m) if m else self.zone.whole

    def bubble(self, direction: int, m: int, mesh: Mesh | None = None) -> Factored:
        """By default on `mesh_at(m)`. That of ω = 0 is always on the whole lattice."""
        if m == 0:
            return self._static_bubbles[direction]
        return self._factored(direction, m, mesh or self.mesh_at(m))

    def solved(
        self, r: str, m: int, mesh: Mesh, bubble: Factored | None = None, visit: Visit | None = None
    ) -> Solved:
        """The Bethe-Salpeter equation at m ≥ 0. A `bubble` that is at hand lies on that mesh."""
        ladder = self._ladder(r, m, bubble or self.bubble(CHANNELS[r].direction, m, mesh))
        if self.bonds is None:
            u = np.full((1, 1), self.limits[r])
            return Solved(ladder, self._exchange(r, ladder.polarisation.reshape(-1, 1, 1), u))
        if m == 0 and visit is None:
            whole = self._exchange(r, *self.bonds.static[r])
        else:
            parts = []
            for batch in self.bonds.solved(r, ladder, mesh):
                parts.append(self._exchange(r, batch.polarisation, batch.u))
                if visit:
                    visit(batch, parts[-1])
            whole = Exchange(*map(np.concatenate, zip(*parts, strict=True)))
        return Solved(ladder, whole)

    def present_peaks(self) -> Peaks:
        if self.theory.guard is not Guard.MARGIN:
            return self.next_peaks()
        log_margins = [self._log_margins[r] * (r in self.channels) for r in CHANNELS]
        return Peaks(np.array(log_margins), self._peak_K2())

    def next_peaks(self) -> Peaks:
        log_margins = dict.fromkeys(CHANNELS, 0.0)
        for r, margin in self._margins.items():
            log_margins[r] = margin.next_logarithm(self.zone.whole.weights, self._local_margin(r))
        if self.moriya_lambda is not None:  # only for the size of the largest vertex
            log_margins["m"] = -np.log(
                np.abs(self._static_W("m") / (self.limits["m"] or 1)).max() or 1
            )
        return Peaks(np.array([*log_margins.values()]), self._peak_K2())

    def _factored(self, direction: int, m: int, mesh: Mesh) -> Factored:
        threshold = self._threshold(m) / self._unit  # infinite for a tiny U
        return self.bubbles.on_plane(direction, self.zone.frequencies.plane(m), mesh, threshold)

    def _ladder(self, r: str, m: int, bubble: Factored) -> Ladder:
        if m == 0:
            return self._static[r]
        return Ladder(
            r, self.zone.rungs.gamma(r, m, self._crossed.get(r)), bubble, self._threshold(m)
        )

    def _exchange(self, r: str, polarisation: Values, u: Values) -> Exchange:
        scale = self._margins[r].scale if r in self._margins else 1
        shift = (r == "m") * (self.moriya_lambda or 0)
        found = Exchange.of(polarisation, u, self.limits[r], scale, shift)
        if self.bubbles.is_complex:
            return found
        return found._replace(screened=found.screened.real, K1=found.K1.real)

    def _given_margins(self, state: State) -> dict[str, float]:
        if self.theory.guard is not Guard.MARGIN:
            return dict.fromkeys(CHANNELS, _LOG_MARGIN)
        if state.peaks is None:
            return dict.fromkeys(CHANNELS, 0.0)
        given = dict(zip(CHANNELS, state.peaks.log_margins.tolist(), strict=True))
        # A run that took the singlet from its twin has left it no margin.
        return given | {"s": given["s"] or given["d"]}

    def _first_margins(self, stoner: dict[str, Reals]) -> dict[str, float]:
        widest = np.log(WIDEST_MARGIN) if self.zone.pairs else 0.0
        found = dict.fromkeys(CHANNELS, widest)
        for r in self._attracting:
            of_impurity = self._local_margin(r) if self.zone.rungs.impurity else None
            found[r] = min(
                widest, first_log_margin(stoner[r], self.zone.whole.weights, of_impurity)
            )
        return found if self.theory.guard is Guard.MARGIN else self._log_margins

    def _from_sum_rule(self) -> float:
        grid, rungs, u = self.zone.frequencies.grid, self.zone.rungs, self.limits
        assert rungs.impurity is not None
        of_impurity = {r: rungs.impurity.chi(r, np.array(grid.planes)) for r in "dm"}

        def polarisations(m: int) -> list[Values]:
            bubble = self.bubble(HOLE, m)
            return [self._ladder(r, m, bubble).polarisation.reshape(-1, 1, 1) for r in "dm"]

        planes = self.zone.workers.run({str(m): partial(polarisations, m) for m in grid.planes})

        def lacking(shift: float) -> Reals:
            def screened(r: str, x: Values) -> Values:
                return Exchange.of(x, np.full((1, 1), u[r]), u[r], 1, shift * (r == "m")).screened

            on_planes = [
                self.mesh_at(m).weights @ sum(map(screened, "dm", found))
                for m, found in zip(grid.planes, planes.values(), strict=True)
            ]
            return np.real(on_planes) + of_impurity["d"] + of_impurity["m"]

        pole = float((1 / self._static["m"].polarisation - u["m"]).real.max())
        return moriya_lambda(lacking, grid, pole, of_impurity["m"][0], self.bubbles.electrons.beta)

    def _peak_K2(self) -> Values:
        """Averaged about the peak, since its position may jump from one step to the next."""
        to_lowest = self.zone.frequencies.plane(0).interpolation(np.arange(PEAK_FREQUENCIES)).T
        rows = np.zeros((len(CHANNELS), PEAK_FREQUENCIES), complex)
        for row, r in zip(rows, CHANNELS, strict=True):
            if r in self._attracting:
                ladder, W = self._static[r], self._static_W(r)
                weights = (np.abs(W) / np.abs(W).max()) ** _SHARPNESS
                row[:] = (
                    weights * W / weights.sum() @ ladder.coefficients @ ladder.basis @ to_lowest
                )
        return rows

    def _static_W(self, r: str) -> Values:
        return self.limits[r] + self.solved(r, 0, self.zone.whole).exchange.K1

    def _may_diverge(self, r: str) -> bool:
        sign_of_bubble = CHANNELS[r].bubble * (-1 if CHANNELS[r].direction == HOLE else 1)
        return self.theory.guard is not Guard.NONE and sign_of_bubble * self.limits[r] > 0

    def _local_margin(self, r: str) -> float:
        """The impurity's Stoner denominator 1 - uΠ* at ω = 0; 1 without a reference."""
        w = self.zone.rungs.at(r, 0).w
        return float(np.real(self.limits[r] / w)) if w else 1

    def _threshold(self, m: int) -> float:
        margins = [1, *(abs(self._local_margin(r)) for r in "dm")]
        margins += [] if m else [np.exp(min(self._log_margins.values()))]
        return float(max(_SHARE_OF_TOL * self.zone.tol * min(margins), _FINEST))
