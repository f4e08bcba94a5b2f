"""The Schwinger-Dyson equation and the susceptibilities of one orbital."""

from functools import partial
from typing import NamedTuple

from qttparquet._domain.axes import OF_NU, OF_NU_AND_OMEGA, OF_VERTEX
from qttparquet._domain.maps import ArgumentMap
from qttparquet._engines.base import Terms
from qttparquet._engines.tensor import StoredTensor, Tensor
from qttparquet._parquet.channels import UP_DOWN
from qttparquet._parquet.equations import SECOND_OF_THREE, ParquetEquations
from qttparquet._parquet.state import SIGMA
from qttparquet._results.observables import pauli_error
from qttparquet._results.record import Susceptibilities
from qttparquet._support.workers import Workers

# The index of a propagator: n ↦ n, (n, m) ↦ n and (n, m) ↦ n+m
_ONLY = ArgumentMap(((1,),), (0,), OF_NU)
_FIRST_OF_TWO = ArgumentMap(((1, 0),), (0,), OF_NU_AND_OMEGA)
_SUM_OF_TWO = ArgumentMap(((1, 1),), (0,), OF_NU_AND_OMEGA)


class _Response(NamedTuple):
    chi: StoredTensor
    closed_leg: Tensor
    """phase/β² · Σ_km F(n,k,m) G(k) G(k+m) G(n+m), for the sum of χ over all m."""


class ImpurityEquations(ParquetEquations):
    def susceptibilities(self, workers: Workers) -> tuple[Susceptibilities, float]:
        """For the channels d and m; and by how much they miss the Pauli sum rule."""
        bubble = self._bubble()
        found = workers.run({r: partial(self._susceptibility, r, bubble) for r in ("d", "m")})
        error = pauli_error(self.propagator, [response.closed_leg for response in found.values()])
        return {r: response.chi for r, response in found.items()}, error

    def _schwinger_dyson(self) -> StoredTensor:
        """Σ(n) = -(U/β²) Σ_km F↑↓(n,k,m) G(k) G(k+m) G(n+m)

        The part with F↑↓ = U needs no three-index object, and so is had far more accurately.
        """
        engine, U = self.engine, self.propagator.U
        beyond_bare = [*self._full(UP_DOWN), (-U, engine.constant(1, engine.box.axes(OF_VERTEX)))]
        shifted = self._green_at(_SUM_OF_TWO)
        weight = -U / self.propagator.beta
        second_order = engine.contract("m,nm->n", self._bubble(), shifted)
        rest = engine.contract("nm,nm->n", self._leg(SIGMA, beyond_bare), shifted)
        higher_orders = engine.store(engine.add([(weight, rest)]), self.precision.higher_orders())
        return engine.store(
            engine.add([(weight * U, second_order), (1, higher_orders)]),
            self.precision.sigma(SIGMA),
        )

    def _susceptibility(self, r: str, bubble: Tensor) -> _Response:
        """χ(m) = -(1/β) Σ_n G(n) G(n+m) [1 + (1/β) Σ_k F(n,k,m) G(k) G(k+m)]"""
        engine = self.engine
        leg = self._leg(f"chi {r}", self._full({r: 1}))
        dressed = engine.store(
            engine.multiply(self._green_at(_FIRST_OF_TWO), leg),
            self.precision.dressed_leg(r),
        )
        correction = engine.contract("nm,nm->m", dressed, self._green_at(_SUM_OF_TWO))
        closed = engine.contract("nm,nm->n", leg, self._green_at(_SUM_OF_TWO))
        return _Response(
            engine.store(
                engine.add([(-1, bubble), (-self._pair_weight, correction)]),
                self.precision.green(f"chi {r}"),
            ),
            engine.store(engine.add([(self._pair_weight, closed)]), self.precision.closed_leg(r)),
        )

    def _bubble(self) -> Tensor:
        """(1/β) Σ_k G(k) G(k+m)"""
        engine = self.engine
        total = engine.contract("k,km->m", self._green_at(_ONLY), self._green_at(_SUM_OF_TWO))
        return engine.store(
            engine.add([(self._pair_weight, total)]),
            self.precision.green("bubble"),
        )

    def _leg(self, name: str, vertex: Terms) -> Tensor:
        """The vertex with two of its legs closed: (1/β) Σ_k vertex(n,k,m) G(k) G(k+m)"""
        engine, symmetries, truncation = self.engine, self.symmetries, self.precision.leg(name)
        summand = self.times_green(vertex, SECOND_OF_THREE, self.precision.summand(name))
        total = engine.contract("nkm,km->nm", summand, self._green_at(_SUM_OF_TWO))
        leg = symmetries.store(engine.add([(self._pair_weight, total)]), truncation)
        return symmetries.whole(leg)
