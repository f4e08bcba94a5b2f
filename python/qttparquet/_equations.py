"""The parquet equations, in the operations of any engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from qttparquet._channels import CHANNELS, UP_DOWN, ArgumentMap, crossed_terms
from qttparquet._dyson import Propagator
from qttparquet._engines.base import Engine, Tensor, Truncation
from qttparquet._precision import Precision
from qttparquet._symmetries import Symmetries
from qttparquet._workers import After, Task, Workers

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
    symmetries: Symmetries,
    precision: Precision,
    workers: Workers,
) -> State:
    """The terms may hold views of what was computed, but the result is stored whole."""
    engine = symmetries.engine

    is_plain = len(terms) == 1 and terms[0][0] == 1

    def phi(r: str) -> Tensor:
        parts = [(weight, symmetries.part(state[r])) for weight, state in terms]
        mixed = parts[0][1] if is_plain else symmetries.store(engine.add(parts), precision.mixed(r))
        return symmetries.whole(mixed, precision.completed(r))

    def sigma() -> Tensor:
        parts = [(weight, state[SIGMA]) for weight, state in terms]
        truncation = precision.sigma("mixed sigma")
        return parts[0][1] if is_plain else engine.store(engine.add(parts), truncation)

    return workers.run(symmetries.tasks(phi, precision.completed) | {SIGMA: sigma})


@dataclass
class Equations:
    """The right-hand sides of the equations at one state.

    No sum runs over a truncated product of two propagators: an error ε in its tail would be added
    2^R times. With one G in each factor, the error grows as ε R + ε² 2^R.
    """

    symmetries: Symmetries
    irreducible: Mapping[str, Tensor]
    state: State
    propagator: Propagator
    precision: Precision
    damping: Mapping[str, Tensor]
    """A matrix P for each stiff channel, which turns a step δΦ into (1 + P) δΦ."""

    def __post_init__(self) -> None:
        engine = self.engine = self.symmetries.engine
        propagator = self.propagator
        # One more bit, so that a sum of two indices does not wrap.
        sampled = engine.sample(propagator.stored_green, 1, engine.box.R + 1)
        self._green = engine.store(sampled, self.precision.green("G"))
        # What stands before a sum over a product of two stored propagators.
        self._pair_weight = propagator.pair_sign / propagator.model.beta

    def next_state(self, workers: Workers) -> State:
        """Good for single values and for `combine_states`."""
        symmetries = self.symmetries
        tasks: dict[str, Task[Tensor]] = {}
        # The costly channels go first, so that the cheap ones fill the gaps.
        for r in ("d", "s", "m", "t"):
            if r not in symmetries.twins:
                tasks[f"right {r}"] = partial(self._right_factor, r)
                tasks[f"left {r}"] = partial(self._left_factor, r)
                tasks[r] = After((f"left {r}", f"right {r}"), partial(self._bethe_salpeter, r))
        found = workers.run(tasks | {SIGMA: self._schwinger_dyson})
        for r, twin in symmetries.twins.items():
            found[r] = symmetries.twin_view(r, found[twin.source])
        return {name: found[name] for name in (*CHANNELS, SIGMA)}

    def susceptibilities(self, workers: Workers) -> Mapping[str, Response]:
        """For the channels d and m."""
        bubble = self._bubble()
        return workers.run({r: partial(self._susceptibility, r, bubble) for r in ("d", "m")})

    def _left_factor(self, r: str) -> Tensor:
        """Γ(n,k,m) G(k)"""
        engine, truncation = self.engine, self.precision.left_factor(r)
        left = self._times_green(self._gamma({r: 1}), _SECOND_OF_THREE, truncation)
        if r not in self.damping:
            return left
        # Before the product, which would be full of magnified noise.
        damped = engine.add([(1, left), (1, engine.contract(_PRODUCT, self.damping[r], left))])
        return self.symmetries.store(damped, replace(truncation, name=f"damped {r}"))

    def _right_factor(self, r: str) -> Tensor:
        """G(partner) F(k,n',m)"""
        return self._times_green(
            self._full({r: 1}), CHANNELS[r].partner, self.precision.right_factor(r)
        )

    def _bethe_salpeter(self, r: str, left: Tensor, right: Tensor) -> Tensor:
        """Φ(n,n',m) = (c/β) Σ_k left(n,k,m) right(k,n',m)"""
        engine, symmetries = self.engine, self.symmetries
        terms: _Terms = [
            (CHANNELS[r].bubble * self._pair_weight, engine.contract(_PRODUCT, left, right))
        ]
        if r in self.damping:
            damping = symmetries.part(self.damping[r])
            terms.append((-1, engine.contract(_PRODUCT, damping, self.state[r])))
        return symmetries.view(symmetries.store(engine.add(terms), self.precision.phi(r)))

    def _schwinger_dyson(self) -> Tensor:
        """Σ(n) = -(U/β²) Σ_km F↑↓(n,k,m) G(k) G(k+m) G(n+m)

        The part with F↑↓ = U needs no three-index object, and so is had far more accurately.
        """
        engine, model = self.engine, self.propagator.model
        beyond_bare = [*self._full(UP_DOWN), (-model.U, engine.constant(1, 3))]
        shifted = self._green_at(_SUM_OF_TWO)
        weight = -model.U / model.beta
        second_order = engine.contract("m,nm->n", self._bubble(), shifted)
        rest = engine.contract("nm,nm->n", self._leg(SIGMA, beyond_bare), shifted)
        higher_orders = engine.store(engine.add([(weight, rest)]), self.precision.higher_orders())
        return engine.store(
            engine.add([(weight * model.U, second_order), (1, higher_orders)]),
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
        engine, symmetries, truncation = self.engine, self.symmetries, self.precision.leg(name)
        summand = self._times_green(vertex, _SECOND_OF_THREE, self.precision.summand(name))
        total = engine.contract("nkm,km->nm", summand, self._green_at(_SUM_OF_TWO))
        leg = symmetries.store(engine.add([(self._pair_weight, total)]), truncation)
        return symmetries.whole(leg)

    def _times_green(self, vertex: _Terms, index: ArgumentMap, truncation: Truncation) -> Tensor:
        engine, symmetries = self.engine, self.symmetries
        green = symmetries.part(self._green_at(index))
        return symmetries.store(engine.multiply(engine.add(vertex), green), truncation)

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
