"""The parquet and Bethe-Salpeter equations, in the operations of any engine."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from qttparquet._domain.axes import OF_NU
from qttparquet._domain.box import Box
from qttparquet._domain.maps import TRANSPOSITION, ArgumentMap
from qttparquet._engines.base import Engine, Terms
from qttparquet._engines.tensor import Expression, StoredTensor, Tensor, Truncation
from qttparquet._parquet.channels import CHANNELS, crossed_terms
from qttparquet._parquet.precision import Precision
from qttparquet._parquet.propagator import Propagator
from qttparquet._parquet.state import SIGMA, Draft, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._support.workers import After, Task, Workers

SECOND_OF_THREE = ArgumentMap(((0, 1, 0),), (0,))
"""(n, k, m) ↦ k"""
_PRODUCT = "nkm,klm->nlm"


def gamma_terms(
    engine: Engine, irreducible: Mapping[str, Tensor], state: State, weights: dict[str, float]
) -> Terms:
    """The parquet equation: the terms of Σ_r weights[r] Γ_r."""
    crossed = [
        (coefficient, engine.mapped(state[source], arguments))
        for coefficient, source, arguments in crossed_terms(weights)
    ]
    return [*((weight, irreducible[r]) for r, weight in weights.items()), *crossed]


@dataclass
class BetheSalpeter:
    """The right-hand side of that equation at one state, as a product of two factors.

    No sum runs over a truncated product of two propagators: an error ε in its tail would be added
    2^R times. With one G in each factor, the error grows as ε R + ε² 2^R.
    """

    symmetries: Symmetries
    irreducible: Mapping[str, StoredTensor]
    state: State
    propagator: Propagator
    precision: Precision
    damping: Mapping[str, StoredTensor]
    """A matrix P for each stiff channel, which turns a step δΦ into (1 + P) δΦ."""

    def __post_init__(self) -> None:
        engine = self.engine = self.symmetries.engine
        propagator = self.propagator
        # One more bit, so that a sum of two indices does not wrap.
        sampled = engine.sample(propagator.stored_green, Box(engine.box.R + 1).axes(OF_NU))
        self._green = engine.store(sampled, self.precision.green("G"))
        # What stands before a sum over a product of two stored propagators.
        self._pair_weight = propagator.pair_sign / propagator.beta

    def left_factor(self, r: str, *less: Tensor) -> StoredTensor:
        """[Γ(n,k,m) - less] G(k)"""
        engine, truncation = self.engine, self.precision.left_factor(r)
        gamma = gamma_terms(engine, self.irreducible, self.state, {r: 1})
        left = self.times_green([*gamma, *((-1, x) for x in less)], SECOND_OF_THREE, truncation)
        if r not in self.damping:
            return left
        # Damping the product instead would come too late: its noise would be magnified already.
        damped = engine.add([(1, left), (1, engine.contract(_PRODUCT, self.damping[r], left))])
        return self.symmetries.store(damped, replace(truncation, name=f"damped {r}"))

    def right_factor(self, r: str) -> Tensor:
        """G(partner) F(k,n',m)"""
        engine, phi = self.engine, self.state[r]
        full = [
            *gamma_terms(engine, self.irreducible, self.state, {r: 1}),
            (1, engine.mapped(phi, TRANSPOSITION) if self.symmetries.reads_transposed else phi),
        ]
        return self.times_green(full, CHANNELS[r].partner, self.precision.right_factor(r))

    def product(self, r: str, left: Tensor, right: Tensor, *rest: Tensor) -> Tensor:
        """Φ(n,n',m) = (c/β) Σ_k left(n,k,m) right(k,n',m) + rest"""
        engine, symmetries = self.engine, self.symmetries
        terms = [(CHANNELS[r].bubble * self._pair_weight, engine.contract(_PRODUCT, left, right))]
        terms += [(1, x) for x in rest]
        if r in self.damping:
            damping = symmetries.part(self.damping[r])
            terms.append((-1, engine.contract(_PRODUCT, damping, self.state[r])))
        return symmetries.view(symmetries.store(engine.add(terms), self.precision.phi(r)))

    def times_green(
        self, vertex: Terms, index: ArgumentMap, truncation: Truncation
    ) -> StoredTensor:
        engine, symmetries = self.engine, self.symmetries
        green = symmetries.part(self._green_at(index))
        return symmetries.store(engine.multiply(engine.add(vertex), green), truncation)

    def _green_at(self, arguments: ArgumentMap) -> Expression:
        return self.engine.mapped(self._green, arguments)


class ParquetEquations(BetheSalpeter, ABC):
    """The right-hand sides of all equations at one state."""

    def next_state(self, workers: Workers) -> Draft:
        symmetries = self.symmetries
        tasks: dict[str, Task[Tensor]] = {}
        # The costly channels go first, so that the cheap ones fill the gaps.
        for r in ("d", "s", "m", "t"):
            if r not in symmetries.twins:
                tasks[f"right {r}"] = partial(self.right_factor, r)
                tasks[f"left {r}"] = partial(self.left_factor, r)
                tasks[r] = After((f"left {r}", f"right {r}"), partial(self.product, r))
        found = symmetries.with_twins(workers.run(tasks | {SIGMA: self._schwinger_dyson}))
        return {name: found[name] for name in (*CHANNELS, SIGMA)}

    @abstractmethod
    def _schwinger_dyson(self) -> StoredTensor:
        """The dynamic part of Σ, whose equation is the problem's own."""

    def _full(self, weights: dict[str, float]) -> Terms:
        return [
            *gamma_terms(self.engine, self.irreducible, self.state, weights),
            *((weight, self.state[r]) for r, weight in weights.items()),
        ]
