"""The parquet, Bethe-Salpeter and Schwinger-Dyson equations on one site, for every engine."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.channels import UP_DOWN, crossed_terms
from qttparquet._parquet.loops.base import Factors, Legs, Loops
from qttparquet._parquet.loops.cones import ConeLoops, with_factor
from qttparquet._parquet.state import Channels
from qttparquet._parquet.theory import PARQUET_APPROXIMATION, Closing, Theory
from qttparquet._support.types import Values
from qttparquet._support.workers import Task


def parquet_terms(engine: Engine, phi: Channels, weights: Mapping[str, float]) -> Terms:
    """The parquet equation: the crossed terms that make up Σ_r weights[r] (Γ_r - Λ_r)."""
    return [
        (coefficient, engine.mapped(phi[source], arguments))
        for coefficient, source, arguments in crossed_terms(weights)
    ]


class Subtracted(NamedTuple):
    """The impurity's own diagrams, which its full vertex f and its Σ hold already."""

    loops: ConeLoops
    """With its bubble π."""
    sigma: StoredTensor
    """The right-hand side of the Schwinger-Dyson equation for f and g."""


@dataclass(frozen=True)
class Equations:
    """Their right-hand sides, at one Φ and with the local propagator of the loops."""

    loops: Legs[Any]
    rung: Channels
    """Λ, or the full vertex f of an impurity. With f, Φ is what the theory adds to that."""
    phi: Channels
    theory: Theory = PARQUET_APPROXIMATION
    subtracted: Subtracted | None = None

    def crossed(self, weights: Mapping[str, float]) -> Terms:
        return parquet_terms(self._engine, self.phi, weights)

    def full(self, weights: Mapping[str, float]) -> Terms:
        """The terms of Σ_r weights[r] F_r, with F = Λ + (the crossed terms) + Φ."""
        rung, phi = ([(w, x[r]) for r, w in weights.items()] for x in (self.rung, self.phi))
        return [*rung, *self.crossed(weights), *phi]

    def _ladder(self, r: str) -> Factors:
        """Γ and F = Γ + Φ of one channel. A theory of ladders alone has no crossed terms in Γ."""
        crossed = self.crossed({r: 1}) if self.theory.has_crossed_terms else []
        gamma = [(1, self.rung[r]), *crossed]
        return Factors(gamma, [*gamma, (1, self.phi[r])])

    def bethe_salpeter(self, channels: Collection[str]) -> dict[str, Task[Tensor]]:
        """Φ = Γ X F, as a task for each channel."""
        if self.subtracted:
            return self._cones.in_groups(channels, partial(self._beyond, self.subtracted.loops))
        assert isinstance(self.loops, Loops)
        return self.loops.products({r: self._ladder(r) for r in channels})

    def schwinger_dyson(self) -> StoredTensor:
        """Σ(n) = -(1/β) Σ_m G(n+m) Σ_k [F·c](n, k, m) X(k, m), without the Hartree term.

        For the closing vertex c, [F·c] = ¼ F_d c_d + ¾ F_m c_m. A bare c makes that F↑↓ c_d,
        whose part U² needs no function of three frequencies, and so keeps more digits.
        """
        loops, engine, weight = self.loops, self._engine, -1 / self.loops.propagator.beta
        if self.theory.closing is Closing.RUNG:
            full = {r: self.full({r: 1}) for r in UP_DOWN}
            terms: Terms = [(weight, self._cones.closed_over_omega(full, self.rung))]
        else:
            U, bare = loops.propagator.U, loops.bare_up_down()
            second_order = loops.bubble_over_omega(loops.bubble())
            rest = loops.over_omega(loops.leg("sigma", [*self.full(UP_DOWN), (-U, bare)]))
            higher = engine.store(engine.add([(weight * U, rest)]), loops.precision.higher_orders())
            terms = [(weight * U * U, second_order), (1, higher)]
        if self.subtracted:
            terms = [*terms, (-1, self.subtracted.sigma)]
        return engine.store(engine.add(terms), loops.precision.sigma("sigma"))

    def susceptibility(self, r: str, bubble: Tensor) -> tuple[StoredTensor, StoredTensor]:
        """χ(m) = -Π(m) - Σ_nk X(n, m) F(n, k, m) X(k, m), where Π is the given bubble.

        Second comes its last term summed over m instead of n, less the factor G(n).
        """
        loops, engine, weight = self.loops, self._engine, self.loops.pair_weight
        leg = loops.leg(f"chi {r}", self.full({r: 1}))
        chi = engine.add([(-1, bubble), (-weight, loops.over_nu(r, leg))])
        over_omega = engine.add([(weight, loops.over_omega(leg))])
        return (
            engine.store(chi, loops.precision.green(f"chi {r}")),
            engine.store(over_omega, loops.precision.closed_leg(r)),
        )

    def _beyond(self, impurity: ConeLoops, group: str) -> Values:
        """Γ X F less the impurity's Φ, without its Γ, which may diverge.

        With the crossed terms Ĩ that is Φ = Ĩ X F + f π (Ĩ + Ĩ X F) + f (X - π) F, after Lihm et
        al., arXiv:2505.20116.
        """
        loops, ladders = self._cones, {r: self._ladder(r) for r in group}
        X, pi = (partial(x.with_bubble, group=group) for x in (loops, impurity))
        full = loops.packed({r: x.right for r, x in ladders.items()})
        F = loops.packed({r: with_factor(r, x.right) for r, x in ladders.items()})
        f = loops.packed({r: with_factor(r, [(1, self.rung[r])]) for r in group})
        crossed = np.zeros_like(full)
        halves = crossed, crossed
        if self.theory.has_crossed_terms:
            crossed = loops.packed({r: self.crossed({r: 1}) for r in group})
            # Ĩ X F is not symmetric, and so has one half for each place of the low frequency.
            halves = (
                loops.product((crossed, crossed), X(F), group),
                loops.product((F, F), X(crossed), group),
            )
        smaller, larger = (pi(crossed + halves[i] - full)[i] + X(full)[i] for i in range(2))
        return np.asarray(halves[1] + loops.product((smaller, larger), (f, f), group))

    @property
    def _engine(self) -> Engine:
        return self.loops.engine

    @property
    def _cones(self) -> ConeLoops:
        """An impurity's vertex is only ever put on cones."""
        assert isinstance(self.loops, ConeLoops)
        return self.loops
