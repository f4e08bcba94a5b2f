"""The response of the uniform current, with the crossed channels at their true momenta.

With the velocity v and a(k, n) = G(k, n) v G(k, n + m)/β, that is

    Λ(m) = -2 ⟨Σ_n Tr v a⟩ - 2 ⟨⟨Σ_nn' a(k, n) F_d(k, n; k', n'; m) a(k', n')⟩⟩

A crossed Φ depends on k' - k or on k + k', and so is a product in real space. These terms hold the
π-tons of Kauch et al., Phys. Rev. Lett. 124, 047401.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy  # it loads its interpolation at the first use

from qttparquet._domain.panels import FAR, Panels
from qttparquet._ladders.frequencies import Extent
from qttparquet._parquet.channels import CHANNELS, HOLE
from qttparquet._parquet.theory import Closing, Theory
from qttparquet._support.types import Integers, Reals
from qttparquet._support.workers import default_threads, start_workers

Ends = TypeVar("Ends")

_RATIO, _EVERY = 2**0.5, 4
"""Of two m in turn at which the vertex is summed; below the second, it is at every m."""


class Legs(NamedTuple):
    """The terms of the sum over n, for one m and one plane of a crossed channel."""

    n: Integers
    n2: Integers
    weights: Reals


class Current(ABC, Generic[Ends]):
    """`Ends` holds a(R, n) of one m, at the nodes of a rule."""

    def __init__(self, theory: Theory, extent: Callable[[], Extent], is_free: bool) -> None:
        self._theory, self._extent, self._is_free = theory, extent, is_free
        self._of_vertex: dict[int, float] = {}

    def __call__(self, m: Integers) -> Reals:
        distinct, which = np.unique(np.abs(m), return_inverse=True)
        values = np.array([self._bubble(x, whole_rule(x)) for x in distinct.tolist()])
        if len(m) and not self._is_free:
            values += self._corrections(distinct)
        return np.asarray(2 * values[which])

    def _corrections(self, m: Integers) -> Reals:
        """Between a few m they are smooth, and beyond those they fall as 1/ω²."""
        last = self._extent().last_plane // 4
        powers = np.arange(np.log(last / _EVERY) / np.log(_RATIO) + 1)
        nodes = np.union1d(np.arange(_EVERY), np.rint(_EVERY * _RATIO**powers).astype(int))
        is_direct = np.isin(m, nodes).all() or (len(m) <= _EVERY and m[-1] <= last)
        self._add([x for x in (m if is_direct else nodes).tolist() if x not in self._of_vertex])
        if is_direct:
            return np.array([self._of_vertex[x] for x in m.tolist()])
        static, *others = (self._of_vertex[x] * max(x, 1) ** 2 for x in nodes.tolist())
        spline = scipy.interpolate.CubicSpline(np.log(nodes[1:]), others)
        return np.where(m, spline(np.log(m.clip(1, nodes[-1]))) / m.clip(min=1.0) ** 2, static)

    def _add(self, wanted: Sequence[int]) -> None:
        """The terms of a negative plane are the conjugates of those of its positive one."""
        (last, _), reach = self._extent(), 2 * self._extent().reach
        by_plane: dict[int, dict[int, float]] = {}
        for m in wanted if self._theory.closing is not Closing.NONE else ():
            rule = Panels(0, last + 1, (0, m))
            for plane, weight in zip(rule.nodes.tolist(), rule.weights, strict=True):
                by_plane.setdefault(plane, {})[m] = weight * (2 if plane else 1)
        with start_workers(default_threads()) as workers:
            rules = {m: Panels(-reach - m, reach, (0, -m)) for m in wanted}
            found = workers.run({f"{m}": partial(self._ends, m, x) for m, x in rules.items()})
            ends = {m: found[f"{m}"] for m in wanted}
            tasks = {f"{x}": partial(self._of_plane, ends, x, own) for x, own in by_plane.items()}
            parts = workers.run(tasks).values()
            direct = workers.run({f"{m}": partial(self._direct, m, ends[m]) for m in wanted})
        self._of_vertex |= {m: direct[f"{m}"] - sum(x.get(m, 0) for x in parts) for m in wanted}

    def _of_plane(
        self, ends: Mapping[int, Ends], plane: int, weights: Mapping[int, float]
    ) -> dict[int, float]:
        reach, found = self._extent().reach, dict.fromkeys(weights, 0.0)
        for direction in {CHANNELS[r].direction for r in self._theory.channels}:
            legs = {}
            for m, weight in weights.items():
                rule = Panels(-reach - plane, reach - m, (0, -m, -plane, -m - plane))
                n = rule.nodes
                n2 = n + plane if direction == HOLE else -n - m - plane - 1
                legs[m] = Legs(n, n2, weight * rule.weights)
            for m, value in zip(legs, self._crossed(direction, plane, legs, ends), strict=True):
                found[m] += value
        return found

    @abstractmethod
    def _bubble(self, m: int, rule: Panels) -> float:
        """That of one spin."""

    @abstractmethod
    def _ends(self, m: int, rule: Panels) -> Ends: ...

    @abstractmethod
    def _direct(self, m: int, ends: Ends) -> float:
        """What the ladder of its own channel adds for one spin."""

    @abstractmethod
    def _crossed(
        self, direction: int, plane: int, legs: Mapping[int, Legs], ends: Mapping[int, Ends]
    ) -> list[float]:
        """For each m, the real part of Σ a Φ a with the Φ of those channels on that plane."""


def whole_rule(m: int) -> Panels:
    return Panels(-m - FAR, FAR, (0, -m))
