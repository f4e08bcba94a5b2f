"""A cycle on a core: every plane has its ladders, and far legs are summed on the long axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qttparquet._domain.axes import OF_OMEGA
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.tensor import Parts
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import Tensor
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.loops.asymptotic import continued
from qttparquet._problems.lattice.asymptotic.bubbles import LongAxisBubbles
from qttparquet._problems.lattice.bubbles import HOLE
from qttparquet._problems.lattice.equations import LatticeEquations, Leg, Local
from qttparquet._problems.lattice.fields import Fields, falling_off
from qttparquet._problems.lattice.ladders import Exchange, Ladders
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers


class _Group(NamedTuple):
    local: dict[tuple[str, int], Local]
    far: dict[tuple[int, int], Values]
    """By direction and m, on the sites of that m."""
    near: Values
    """These planes' share of the sum in Σ, on the sites and at the nodes."""


class _Outcome(NamedTuple):
    phi: dict[str, Tensor]
    closed_legs: Values
    chi: dict[str, Values]
    """The local one, for m ≥ 0."""


class EquationsOnCore(LatticeEquations):
    def __init__(self, engine: AsymptoticEngine, ladders: Ladders, workers: Workers) -> None:
        super().__init__(ladders, workers)
        assert isinstance(ladders.bubbles, LongAxisBubbles)
        self._engine, self._bubbles = engine, ladders.bubbles

    def next_state(self) -> tuple[dict[str, Tensor], Fields]:
        phi, closed_legs, _ = self._run()
        return phi, self._fields(closed_legs)

    def susceptibilities(self) -> tuple[Susceptibilities, float]:
        found, free = self._run().chi, -self._bubbles.totals(HOLE)[0].real
        grid, beta = self._engine.grid, self.ladders.propagator.beta
        corrections = {r: continued(_both_signs(found[r].real - free), grid) for r in "dm"}
        chi = {r: DenseTensor.of(OF_OMEGA, _both_signs(free) + x) for r, x in corrections.items()}
        return chi, _pauli_sum((corrections["d"] + corrections["m"]) / 2, beta)

    def _run(self) -> _Outcome:
        engine, grid, bubbles = self._engine, self._engine.grid, self._bubbles
        groups = self._in_groups(self._planes, range(grid.reach))
        local = {key: x for group in groups for key, x in group.local.items()}
        far = {key: x for group in groups for key, x in group.far.items()}
        outcome = _Outcome({}, np.asarray(sum(group.near for group in groups)), {})
        for direction, channels in self.ladders.by_direction.items():
            outer_leg, outer = self._beyond_the_grid(direction)
            leg = np.pad(outer_leg, ((0, 0), (grid.reach, 0)))
            for m in range(grid.reach):
                leg[bubbles.sites_at(m), m] = far[direction, m]
            outcome.closed_legs[:] += bubbles.closed(leg, direction, self._nodes)
            for r in channels:
                planes = [local[r, m] for m in range(grid.reach)]
                line = np.r_[np.zeros(engine.box.half), [x.K1 for x in planes], outer[r].K1]
                K2, K3 = np.zeros(grid.block_shape[:2], line.dtype), engine.blank_block()
                K3[:, -1] = K3[:, :, -1] = 0  # an odd plane leaves them empty
                for m, x in enumerate(planes):
                    K2[m, : len(x.K2)], K3[m, : len(x.K2), : len(x.K2)] = x.K2, x.K3
                outcome.phi[r] = engine.vertex(Parts(0, grid.with_negative_omega(line), K2, K2, K3))
                outcome.chi[r] = np.r_[[x.chi for x in planes], -outer[r].screened]
        return outcome

    def _planes(self, planes: Sequence[int]) -> _Group:
        group = _Group({}, {}, np.zeros((len(self._bubbles.mesh), len(self._nodes)), complex))
        for m in planes:
            for direction in self.ladders.by_direction:
                _, local, leg = self._solved(direction, m)
                group.local.update({(r, m): x for r, x in local.items()})
                group.far[direction, m] = leg.far
                group.near[self._bubbles.sites_at(m)] += self._near(leg, direction, m)
        return group

    def _near(self, leg: Leg, direction: int, m: int) -> Values:
        """The plane -m is the mirror image of this one, and ω = 0 its own."""
        plane = self.ladders.gamma.plane(m)
        _, partner = self._bubbles.lines(plane, direction)
        total = np.zeros((len(leg.far), len(self._nodes)), complex)
        for is_image in (False, True) if m else (False,):
            at = (-1 - self._nodes if is_image else self._nodes) - plane.n[0]
            nodes = np.flatnonzero((at >= 0) & (at < len(plane.n)))
            terms = leg.columns @ leg.rows[:, at[nodes]] * partner[:, at[nodes]]
            total[:, nodes] += terms.conj() if is_image else terms
        return total

    def _beyond_the_grid(self, direction: int) -> tuple[Values, dict[str, Exchange]]:
        """There Γ is u. The far leg on the sites, and the local exchange of each channel."""
        panels = falling_off(self._engine.grid.reach, self._engine.box.half)
        to_all, mesh = panels.to_all.T, self._bubbles.mesh
        total = mesh.to_momenta(self._bubbles.totals(direction)[:, panels.nodes])
        far, local = self._bare_leg(direction, total), {}
        for r in self.ladders.by_direction[direction]:
            exchange = self.ladders.exchange(r, CHANNELS[r].bubble * total)
            far = far + self._far_leg(r, exchange, total)
            local[r] = Exchange(*(mesh.weights @ x @ to_all for x in exchange))
        return mesh.to_sites(far) @ to_all, local


def _pauli_sum(correction: Values, beta: float) -> float:
    """Of (χ_d + χ_m)/2 less the bubble, which alone fulfils the rule. It goes on as 1/ω²."""
    last = len(correction) // 2 - 1
    tail = (correction[1] + correction[-1]) * last**2 / (last + 0.5)
    return float((correction[1:].sum() + tail) / beta)


def _both_signs(upper: Values) -> Values:
    return np.concatenate([upper[-1:], upper[:0:-1], upper])
