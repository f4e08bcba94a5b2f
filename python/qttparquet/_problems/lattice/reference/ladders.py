"""Two ways to keep the ladders of an impurity's vertex from their poles."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from qttparquet._parquet.channels import CHANNELS
from qttparquet._problems.filling import rising_root
from qttparquet._problems.lattice.bethe_salpeter.ladders import Exchange, Ladders
from qttparquet._problems.lattice.bethe_salpeter.plane import LocalGamma
from qttparquet._problems.lattice.bubbles import HOLE, LatticeBubbles
from qttparquet._problems.lattice.dyson import FAR, LatticePropagator
from qttparquet._problems.lattice.fields import falling_off
from qttparquet._problems.lattice.reference.gamma import GammaOnReference
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_LEFT_OF_SUMS = 1e-7
"""Of a local moment. An empty band has no more, and then any λ will do."""


class LaddersOnReference(Ladders):
    """A margin is small at strong coupling even in the impurity, and is counted from that."""

    gamma: GammaOnReference

    def _first_log_margin(self, r: str) -> float:
        """That at which the static W has the impurity's on average."""
        shape = (self.gamma.limits[r] * self._static[r].polarisation).real / self._peaks[r]

        def excess(log_margin: float) -> float:
            mean = self.whole.weights @ (1 / (1 + np.expm1(log_margin) * shape))
            return float(1 / mean - self._local_margin(r))

        return rising_root(excess, 0, 0.5) if 0 < self._local_margin(r) < 1 else 0

    def _local_margin(self, r: str) -> float:
        return float(np.real(self.gamma.limits[r] / w)) if (w := self.gamma.rungs.at(r, 0).w) else 1


class MoriyaLadders(LaddersOnReference):
    """1/χ_m is raised by λ at every momentum and ω, until χ_d + χ_m has the impurity's sum.

    That is the correction of Katanin, Toschi and Held, Phys. Rev. B 80, 075104. It takes no margin,
    and holds below DMFT's Néel temperature too, as λ lies above the last pole.
    """

    def __init__(
        self,
        gamma: LocalGamma,
        bubbles: LatticeBubbles,
        propagator: LatticePropagator,
        tol: float,
        workers: Workers,
    ) -> None:
        super().__init__(gamma, bubbles, propagator, tol, workers)
        self.moriya_lambda = self._from_sum_rule(workers)

    def exchange(self, r: str, polarisation: Values) -> Exchange:
        u, shift = self.gamma.limits[r], self.moriya_lambda if r == "m" else 0
        screened = _screened(u + shift, polarisation)
        return Exchange(u * u * screened, screened)

    def _from_sum_rule(self, workers: Workers) -> float:
        grid, u = self.gamma.frequencies.grid, self.gamma.limits
        found = workers.run({str(m): partial(self._polarisations, m) for m in grid.planes})
        # Beyond the last plane each χ falls as 1/ω², and so does their difference.
        rule, last = falling_off(0, FAR), grid.planes[-1]
        weights = (
            rule.weights * np.where(rule.nodes, 2, 1) * (last / rule.nodes.clip(min=last)) ** 2
        )

        least = _LEFT_OF_SUMS * self.propagator.beta

        def lacking(shift: float) -> float:
            on_planes = [
                self.mesh_at(m).weights
                @ (_screened(u["d"], x["d"]) + _screened(u["m"] + shift, x["m"]))
                + sum(self.gamma.rungs.at(r, m).chi for r in "dm")
                for m, x in zip(grid.planes, found.values(), strict=True)
            ]
            total = float(weights @ grid.across(np.real(on_planes), rule.nodes.clip(max=last)))
            return total if abs(total) > least else 0

        pole = float((1 / self._static["m"].polarisation - u["m"]).real.max())
        unit = 1 / max(self.gamma.rungs.at("m", 0).chi.real, least / 10)
        return float(
            pole + unit * np.exp(rising_root(lambda x: lacking(pole + unit * np.exp(x)), 0, 0.5))
        )

    def next_log_margins(self) -> Reals:
        """Only for the size of the largest vertex."""
        peak = np.abs(self._static_W("m") / (self.gamma.limits["m"] or 1)).max() or 1
        return np.array([-np.log(peak) * (r == "m") for r in CHANNELS])

    def _polarisations(self, m: int) -> Mapping[str, Values]:
        bubble = self.bubble(HOLE, m, self.mesh_at(m))
        return {r: self._ladder(r, m, bubble).polarisation for r in "dm"}


def _screened(u: complex, polarisation: Values) -> Values:
    return polarisation / (1 - u * polarisation)
