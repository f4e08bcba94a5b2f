"""The parquet equations, in the operations of any engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from qttparquet._channels import CHANNELS, UP_DOWN, ArgumentMap, crossed_terms
from qttparquet._dyson import Propagator
from qttparquet._engines.base import Engine, Tensor
from qttparquet._precision import Precision
from qttparquet._workers import Workers

SIGMA = "sigma"

State: TypeAlias = Mapping[str, Tensor]
"""What a cycle updates: Φ under the name of each channel, and the dynamic part of Σ."""

_Terms: TypeAlias = list[tuple[float, Any]]

_PRODUCT = "nkm,klm->nlm"
_ONLY = ArgumentMap(((1,),), (0,))
_FIRST_OF_TWO = ArgumentMap(((1, 0),), (0,))
_SUM_OF_TWO = ArgumentMap(((1, 1),), (0,))
_SECOND_OF_THREE = ArgumentMap(((0, 1, 0),), (0,))


class Response(NamedTuple):
    chi: Tensor
    """As far as its sums lie in the box."""
    closed_leg: Tensor
    """phase/β² · Σ_km F(n,k,m) G(k) G(k+m) G(n+m), for the sum of χ over all m."""


def empty_state(engine: Engine[Tensor, Any]) -> State:
    return {r: engine.constant(0, 3) for r in CHANNELS} | {SIGMA: engine.constant(0, 1)}


def combine_states(
    terms: Sequence[tuple[float, State]],
    engine: Engine[Tensor, Any],
    precision: Precision,
    workers: Workers,
) -> State:
    def combine(name: str) -> Tensor:
        total = engine.add([(weight, state[name]) for weight, state in terms])
        truncation = precision.sigma if name == SIGMA else precision.phi
        return engine.store(total, truncation(f"mixed {name}"))

    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    return workers.run({name: partial(combine, name) for name in terms[0][1]})


@dataclass
class Equations:
    """The right-hand sides of the equations at one state.

    No sum runs over a truncated product of two propagators: an error ε in its tail would be added
    2^R times. With one G in each factor, the error grows as ε R + ε² 2^R.
    """

    engine: Engine[Tensor, Any]
    irreducible: Mapping[str, Tensor]
    state: State
    propagator: Propagator
    precision: Precision
    damping: Mapping[str, Tensor]
    """A matrix P for each stiff channel, which turns a step δΦ into (1 + P) δΦ."""

    def __post_init__(self) -> None:
        engine, propagator = self.engine, self.propagator
        # One more bit, so that a sum of two indices does not wrap.
        sampled = engine.sample(propagator.stored_green, 1, engine.box.R + 1)
        self._green = engine.store(sampled, self.precision.green("G"))
        # What stands before a sum over a product of two stored propagators.
        self._pair_weight = propagator.pair_sign / propagator.model.beta

    def next_state(self, workers: Workers) -> State:
        # The costly channels go first, so that the cheap ones fill the gaps.
        tasks: dict[str, Callable[[], Tensor]] = {
            r: partial(self._bethe_salpeter, r) for r in ("d", "s", "m", "t")
        }
        return workers.run(tasks | {SIGMA: self._schwinger_dyson})

    def susceptibilities(self, workers: Workers) -> Mapping[str, Response]:
        """For the channels d and m."""
        bubble = self._bubble()
        return workers.run({r: partial(self._susceptibility, r, bubble) for r in ("d", "m")})

    def _bethe_salpeter(self, r: str) -> Tensor:
        """Φ(n,n',m) = (c/β) Σ_k [Γ(n,k,m) G(k)] [G(partner) F(k,n',m)]"""
        engine, channel, precision = self.engine, CHANNELS[r], self.precision
        gamma, full = engine.add(self._gamma({r: 1})), engine.add(self._full({r: 1}))
        left = engine.store(
            engine.multiply(gamma, self._green_at(_SECOND_OF_THREE)),
            precision.left_factor(r),
        )
        right = engine.store(
            engine.multiply(self._green_at(channel.partner), full),
            precision.right_factor(r),
        )
        terms: _Terms = []
        if r in self.damping:  # before the product, which would be full of magnified noise
            damped = engine.add([(1, left), (1, engine.contract(_PRODUCT, self.damping[r], left))])
            left = engine.store(damped, replace(precision.left_factor(r), name=f"damped {r}"))
            terms.append((-1, engine.contract(_PRODUCT, self.damping[r], self.state[r])))
        terms.append((channel.bubble * self._pair_weight, engine.contract(_PRODUCT, left, right)))
        return engine.store(engine.add(terms), precision.phi(f"Phi {r}"))

    def _schwinger_dyson(self) -> Tensor:
        """Σ(n) = -(U/β²) Σ_km F↑↓(n,k,m) G(k) G(k+m) G(n+m)

        The part with F↑↓ = U needs no three-index object, and so is had far more accurately.
        """
        engine, model = self.engine, self.propagator.model
        beyond_bare = [*self._full(UP_DOWN), (-model.U, engine.constant(1, 3))]
        shifted = self._green_at(_SUM_OF_TWO)
        second_order = engine.contract("m,nm->n", self._bubble(), shifted)
        higher_orders = engine.contract("nm,nm->n", self._leg(SIGMA, beyond_bare), shifted)
        weight = -model.U / model.beta
        return engine.store(
            engine.add([(weight * model.U, second_order), (weight, higher_orders)]),
            self.precision.sigma(SIGMA),
        )

    def _susceptibility(self, r: str, bubble: Tensor) -> Response:
        """χ(m) = -(1/β) Σ_n G(n) G(n+m) [1 + (1/β) Σ_k F(n,k,m) G(k) G(k+m)]"""
        engine = self.engine
        leg = self._leg(f"chi {r}", self._full({r: 1}))
        dressed = engine.store(
            engine.multiply(self._green_at(_FIRST_OF_TWO), leg),
            self.precision.dressed_leg(r),
        )
        correction = engine.contract("nm,nm->m", dressed, self._green_at(_SUM_OF_TWO))
        closed = engine.contract("nm,nm->n", leg, self._green_at(_SUM_OF_TWO))
        return Response(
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

    def _leg(self, name: str, vertex: _Terms) -> Tensor:
        """(1/β) Σ_k vertex(n,k,m) G(k) G(k+m)"""
        engine = self.engine
        summand = engine.store(
            engine.multiply(engine.add(vertex), self._green_at(_SECOND_OF_THREE)),
            self.precision.summand(name),
        )
        total = engine.contract("nkm,km->nm", summand, self._green_at(_SUM_OF_TWO))
        return engine.store(engine.add([(self._pair_weight, total)]), self.precision.leg(name))

    def _gamma(self, weights: dict[str, float]) -> _Terms:
        """The parquet equation: the terms of Σ_r weights[r] Γ_r."""
        terms: _Terms = [(weight, self.irreducible[r]) for r, weight in weights.items()]
        for coefficient, source, arguments in crossed_terms(weights):
            terms.append((coefficient, self.engine.mapped(self.state[source], arguments)))
        return terms

    def _full(self, weights: dict[str, float]) -> _Terms:
        return self._gamma(weights) + [(weight, self.state[r]) for r, weight in weights.items()]

    def _green_at(self, arguments: ArgumentMap) -> Any:
        return self.engine.mapped(self._green, arguments)
