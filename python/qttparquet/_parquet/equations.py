"""The parquet, Bethe-Salpeter and Schwinger-Dyson equations, each once and for every engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.channels import UP_DOWN, crossed_terms
from qttparquet._parquet.loops.base import Factors, Legs
from qttparquet._parquet.state import Channels


def gamma_terms(
    engine: Engine, irreducible: Channels, phi: Channels, weights: Mapping[str, float]
) -> Terms:
    """The parquet equation: the terms of Σ_r weights[r] Γ_r."""
    crossed = [
        (coefficient, engine.mapped(phi[source], arguments))
        for coefficient, source, arguments in crossed_terms(weights)
    ]
    return [*((weight, irreducible[r]) for r, weight in weights.items()), *crossed]


@dataclass(frozen=True)
class Equations:
    """Their right-hand sides, at one Φ and the G of the loops."""

    loops: Legs[Any]
    irreducible: Channels
    phi: Channels

    def gamma(self, weights: Mapping[str, float]) -> Terms:
        return gamma_terms(self.loops.engine, self.irreducible, self.phi, weights)

    def full(self, weights: Mapping[str, float]) -> Terms:
        """F = Γ + Φ"""
        return [*self.gamma(weights), *((weight, self.phi[r]) for r, weight in weights.items())]

    def bethe_salpeter(self, r: str) -> Factors:
        """Φ = Γ X F"""
        return Factors(self.gamma({r: 1}), self.full({r: 1}))

    def schwinger_dyson(self) -> StoredTensor:
        """Σ(n) = -(U/β) Σ_m G(n+m) Σ_k F↑↓(n, k, m) X(k, m), without the Hartree term.

        The part with F↑↓ = U needs no function of three frequencies, and so keeps more digits.
        """
        loops, engine, U = self.loops, self.loops.engine, self.loops.propagator.U
        weight, one = -U / loops.propagator.beta, engine.constant(1, engine.box.axes(OF_VERTEX))
        second_order = loops.bubble_over_omega(loops.bubble())
        rest = loops.over_omega(loops.leg("sigma", [*self.full(UP_DOWN), (-U, one)]))
        higher_orders = engine.store(engine.add([(weight, rest)]), loops.precision.higher_orders())
        total = engine.add([(weight * U, second_order), (1, higher_orders)])
        return engine.store(total, loops.precision.sigma("sigma"))

    def susceptibility(self, r: str, bubble: Tensor) -> tuple[StoredTensor, StoredTensor]:
        """χ(m) = -Π(m) - Σ_nk X(n, m) F(n, k, m) X(k, m)

        Second comes its last term summed over m instead of n, less the factor G(n).
        """
        loops, engine, weight = self.loops, self.loops.engine, self.loops.pair_weight
        leg = loops.leg(f"chi {r}", self.full({r: 1}))
        chi = engine.add([(-1, bubble), (-weight, loops.over_nu(r, leg))])
        closed = engine.add([(weight, loops.over_omega(leg))])
        return (
            engine.store(chi, loops.precision.green(f"chi {r}")),
            engine.store(closed, loops.precision.closed_leg(r)),
        )
