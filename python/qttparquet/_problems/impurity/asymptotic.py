"""The equations of one orbital, for vertices in their asymptotic parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_NU, OF_OMEGA
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._engines.asymptotic.grid import CentredGrid
from qttparquet._engines.dense_tensor import DenseTensor
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.channels import CHANNELS, UP_DOWN
from qttparquet._parquet.equations import gamma_terms
from qttparquet._parquet.ladder import Leg, bethe_salpeter, damped
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import SIGMA, Draft, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._problems.impurity.bubbles import Bubbles, correlation
from qttparquet._results.record import Susceptibilities
from qttparquet._support.types import Values
from qttparquet._support.workers import Workers

_CORE_PER_TRUSTED_OMEGA = 2
"""Up to that ω, the two peaks of a bubble lie in the inner half of the grid."""


def continued(line: Values, grid: CentredGrid) -> Values:
    """A part of χ that comes from the grid falls as 1/ω², and so must go on where that ends."""
    half, edge = len(line) // 2, min(grid.size // _CORE_PER_TRUSTED_OMEGA, grid.reach - 1)
    m = np.arange(-half, half)
    return np.asarray(line[m.clip(-edge, edge) + half] * (edge / np.maximum(np.abs(m), edge)) ** 2)


def pauli_sum(correction: Values, beta: float) -> float:
    """Of (χ_d + χ_m)/2 less the bubble, which alone fulfils the rule. It goes on as 1/ω²."""
    last = len(correction) // 2 - 1
    tail = (correction[1] + correction[-1]) * last**2 / (last + 0.5)
    return float((correction[1:].sum() + tail) / beta)


@dataclass
class AsymptoticEquations:
    """The right-hand sides of the equations at one state."""

    engine: AsymptoticEngine
    symmetries: Symmetries
    irreducible: Mapping[str, StoredTensor]
    state: State
    propagator: Propagator
    damping: Mapping[str, StoredTensor]

    def __post_init__(self) -> None:
        self._bubbles = Bubbles(self.propagator)
        self._pair_weight = self.propagator.pair_sign / self.propagator.beta

    def next_state(self, workers: Workers) -> Draft:
        twins = self.symmetries.twins
        found = workers.run({r: partial(self._ladder, r) for r in CHANNELS if r not in twins})
        phi = self.symmetries.with_twins({r: tensor for r, (tensor, _) in found.items()})
        # Σ(n) = -(U/β) Σ_m leg↑↓(n, m) G(n+m)
        closed = sum(weight * self._closed(found[r][1]) for r, weight in UP_DOWN.items())
        sigma = np.asarray(-self.propagator.U / self.propagator.beta * closed)
        return phi | {SIGMA: DenseTensor.of(OF_NU, sigma)}

    def susceptibilities(self, workers: Workers) -> tuple[Susceptibilities, float]:
        """For the channels d and m; and by how much they miss the Pauli sum rule."""
        corrections = workers.run({r: partial(self._vertex_correction, r) for r in ("d", "m")})
        # A solution adds the bare bubble beyond the long axis, as it does for any box.
        free = self._pair_weight * self._bubbles.in_box()
        chi = {r: DenseTensor.of(OF_OMEGA, -free - x) for r, x in corrections.items()}
        return chi, pauli_sum(-(corrections["d"] + corrections["m"]).real / 2, self.propagator.beta)

    def _ladder(self, r: str) -> tuple[Tensor, Leg]:
        engine = self.engine
        gamma = engine.add(gamma_terms(engine, self.irreducible, self.state, {r: 1}))
        old = engine.filled(self.state[r])
        phi = old.transposed() if self.symmetries.reads_transposed else old
        new, leg = bethe_salpeter(
            engine.filled(gamma), phi, self._bubbles.of_channel(r, engine.grid), engine
        )
        if r in self.damping:
            new = damped(new, old, engine.filled(self.damping[r]).K3, engine.grid)
        return engine.vertex(new), leg

    def _vertex_correction(self, r: str) -> Values:
        """Σ_n X(n, m) leg(n, m), by which χ differs from the bubble."""
        grid, (_, leg) = self.engine.grid, self._ladder(r)
        bubble = self._bubbles.of_channel(r, grid)
        near = np.zeros_like(leg.far)
        near[grid.planes_in(near)] = (bubble.on_grid * leg.near).sum(axis=1)
        return np.asarray(leg.far * bubble.total + continued(grid.with_negative_omega(near), grid))

    def _closed(self, leg: Leg) -> Values:
        """Σ_m leg(n, m) G(n+m), on the long axis."""
        grid, half = self.engine.grid, self.engine.box.half
        terms = leg.near * self._bubbles.green(grid.n + grid.m[:, np.newaxis])
        if grid.is_half:
            terms[0] /= 2  # ω = 0 is its own image
        near = np.zeros_like(leg.far)
        np.add.at(near, grid.n + half, terms)
        if grid.is_half:
            near += self.propagator.pair_sign * near[::-1].conj()
        return np.asarray(correlation(self._bubbles.green_within(2), leg.far)[:-1] + near)
