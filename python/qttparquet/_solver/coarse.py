"""Corrects each cycle on trains by the solution on a small asymptotic core.

The modes that converge slowly lie at low frequencies, where a dense cycle takes milliseconds. With
R for the values on the core, and cycles f on trains and g on the core, this solves

    y = g(y) + R f(x) - g(R x)

and adds y - R f(x) to f(x). That vanishes at a solution, so the core's own error does not enter.
It is the full approximation scheme of Brandt, Math. Comp. 31, 333 (1977).
"""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from qttparquet._convergence.mixing import AndersonMixing
from qttparquet._domain.box import core_reaching
from qttparquet._engines.tensor import StoredTensor, Tensor, Truncation, stored
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.channels import CHANNELS
from qttparquet._parquet.state import SIGMA, Draft, State
from qttparquet._parquet.symmetries import Symmetries
from qttparquet._problems.base import Problem, Thresholds
from qttparquet._results.request import Request
from qttparquet._solver.cycle_map import CycleMap, on_core
from qttparquet._support.types import Reals
from qttparquet._support.workers import Workers

_REACH, _LEAST_REACH = 6, 1
"""Of the core's ν, in units of |U|: the aim, and the least that still holds the slow modes."""
_SMALLEST_CORE, _LARGEST_CORE = 16, 48
"""On the largest, a correction takes about as long as a loose cycle on trains."""
_BOX_PER_CORE = 16
"""So that the box holds the long axis, along which the parts of a vertex are read off."""
_INNER_RESIDUAL = 0.02
"""Over that of the trains, which no cycle lowers by as much."""
_LOOSEST_RESIDUAL = 1e-3
"""In units of U; so the first correction is the solution on the core."""
_MOST_CYCLES = 150
"""The first correction starts from nothing; later ones take about ten."""
_CUT, _CUT_OF_STATE = 3e-3, 0.4
"""Of the correction's size, and of the state's threshold: finer details would be lost anyway."""
_CUT_OF_SIGMA = 0.02
"""Of the state's threshold; rank is cheap for Σ."""
_NOISE = 4
"""In thresholds: as far as cuts alone take a tail of Φ from its symmetry in n and n'."""
_STRONG_VERTEX = 4
"""In units of U. Modes were seen to grow in the tails only well above it, near a divergence."""
_FADING = 0.4
"""The outer share of the core in which a correction falls to zero. An edge would cost rank."""


class CoarseCorrection:
    def __init__(
        self, request: Request, irreducible: Irreducible, fine: Symmetries, workers: Workers
    ) -> None:
        self._cycle = _DrivenCycle(request, irreducible, workers)
        self._fine, self._engine, self._workers = fine, fine.engine, workers
        fine.reads_transposed = True

    @classmethod
    def if_it_helps(
        cls, request: Request, irreducible: Irreducible, problem: Problem, workers: Workers
    ) -> Self | None:
        model, settings, engine = request.model, request.settings, problem.engine
        is_free = isinstance(settings.mixing, AndersonMixing) and settings.max_bond is None
        # A Λ of the user's may lack the symmetry under time reversal, and a small box does.
        is_reversible = engine.has_mirror and irreducible.given is None
        if problem.symmetries is None or settings.engine != "cross":
            return None
        most = min(_LARGEST_CORE, engine.box.size // _BOX_PER_CORE)
        reaches = 0 < _LEAST_REACH * abs(model.U) < most * np.pi / model.beta
        if not (is_free and is_reversible and most >= _SMALLEST_CORE and reaches):
            return None
        core = core_reaching(_REACH * abs(model.U), model.beta, _SMALLEST_CORE, most)
        return cls(on_core(request, core), irreducible, problem.symmetries, workers)

    def __call__(self, state: State, draft: Draft, thresholds: Thresholds) -> Draft | None:
        """None if the core has no solution nearby; the trains are then left to themselves."""
        relative, sizes = thresholds.relative, thresholds.sizes
        is_strong = sizes.vertex > _STRONG_VERTEX * abs(self._cycle.model.U)
        noise = _NOISE * relative * sizes.vertex if is_strong else np.inf
        found = self._cycle.correction(state, draft, noise)
        if found is None:
            self._fine.reads_transposed = False
            return None
        change, size = found
        cut = max(_CUT_OF_STATE * relative * sizes.vertex, _CUT * size)
        tasks: dict[str, Callable[[], Tensor]] = {
            r: partial(self._add, draft[r], change[r], _truncation(r, cut))
            for r in CHANNELS
            if r not in self._fine.twins
        }
        of_sigma = _truncation(SIGMA, _CUT_OF_SIGMA * relative * sizes.sigma)
        tasks[SIGMA] = partial(self._add_to_sigma, draft[SIGMA], change[SIGMA], of_sigma)
        return self._fine.with_twins(self._workers.run(tasks))

    def _add(self, phi: Tensor, change: StoredTensor, truncation: Truncation) -> Tensor:
        fine = self._fine
        part = fine.interpolate_part(lambda *indices: change(np.array(indices)), truncation)
        return fine.view(self._engine.exact_sum(stored(fine.part(phi)), part))

    def _add_to_sigma(self, sigma: Tensor, change: StoredTensor, truncation: Truncation) -> Tensor:
        return self._engine.exact_sum(stored(sigma), self._engine.adopt(change, 1, truncation))


def _truncation(name: str, threshold: float) -> Truncation:
    return Truncation(f"correction {name}", threshold, denoise=True)


class _DrivenCycle(CycleMap):
    """A cycle on the core plus a constant, kept symmetric in n and n'.

    A ladder that reads Φ transposed would have false solutions that are not.
    """

    def __init__(self, request: Request, irreducible: Irreducible, workers: Workers) -> None:
        super().__init__(request, irreducible, workers)
        assert self._problem.symmetries is not None
        self._symmetries, self._workers = self._problem.symmetries, workers
        self._symmetries.reads_transposed = True
        self._drive = self.zero

    def __call__(self, vector: Reals) -> Reals:
        return self._symmetric(super().__call__(vector) + self._drive)

    def correction(self, state: State, draft: Draft, noise: float) -> tuple[State, float] | None:
        """With its largest value."""
        old, new = self._restricted(state), self._restricted(draft)
        self._drive = new - super().__call__(old)
        residual = _INNER_RESIDUAL * np.abs(new - old).max() / abs(self.model.U)
        found = self.fixed_point(
            self._symmetric(old), min(residual, _LOOSEST_RESIDUAL), _MOST_CYCLES
        )
        if found is None:
            return None
        symmetric = self._symmetric(new)
        even, odd = self._state(found - symmetric), self._state(symmetric - new)
        change = {**even, **{r: self._faded(even[r], odd[r], noise) for r in CHANNELS}}
        return change, float(np.abs(self._vector(change)).max())

    def _faded(self, even: StoredTensor, odd: StoredTensor, noise: float) -> StoredTensor:
        """Their sum. The odd one is mostly noise, which says nothing of the tails and stays in K3.

        What stands out of it is a mode that, near a vertex divergence, would grow in the tails.
        """
        engine, grid = self._engine, self._engine.grid
        parts, rest = engine.filled(even), engine.filled(odd)
        tail, tail_prime = (x * (np.abs(x) > noise) for x in (rest.K2, rest.K2_prime))
        K2, K2_prime = parts.K2 + tail, parts.K2_prime + tail_prime
        K3 = parts.K3 + rest.K3 + (rest.K2 - tail)[:, :, np.newaxis]
        K3 += (rest.K2_prime - tail_prime)[:, np.newaxis]
        m = grid.m[:, np.newaxis]
        of_n = _fade((grid.n + 0.5 + m / 2) / (grid.size / 2)) * grid.is_used
        of_both = of_n * _fade(m / grid.reach)
        K3 = K3 * of_both[:, :, np.newaxis] * of_n[:, np.newaxis]
        return engine.vertex(parts._replace(K2=K2 * of_both, K2_prime=K2_prime * of_both, K3=K3))

    def _restricted(self, state: Draft) -> Reals:
        engine, exact = self._engine, partial(Truncation, threshold=0)

        def split(r: str) -> StoredTensor:
            return engine.split(lambda *indices: state[r](np.array(indices)))

        sigma = partial(engine.adopt, stored(state[SIGMA]), 1, exact(SIGMA))
        tasks = self._symmetries.tasks(split, exact) | {SIGMA: sigma}
        return self._vector(self._workers.run(tasks))

    def _symmetric(self, vector: Reals) -> Reals:
        engine, state = self._engine, self._state(vector)
        images = {r: engine.vertex(engine.filled(state[r]).transposed()) for r in CHANNELS}
        return (vector + self._vector({**state, **images})) / 2


def _fade(x: Reals) -> Reals:
    """1 in the middle and 0 from |x| = 1 on."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((1 - np.abs(x)) / _FADING, 0, 1)) ** 2)
