"""One cycle on a small asymptotic core, as a function of a real vector."""

from dataclasses import replace

import numpy as np

from qttparquet._convergence.control import Tuning
from qttparquet._convergence.mixing import AndersonMixing, Mixer, Observed
from qttparquet._engines.asymptotic.engine import AsymptoticEngine
from qttparquet._models.irreducible import Irreducible
from qttparquet._parquet.state import Draft, State
from qttparquet._problems import problem_type
from qttparquet._problems.base import Thresholds
from qttparquet._results.record import Record
from qttparquet._results.request import Request
from qttparquet._support.types import Reals, Values
from qttparquet._support.workers import Workers

_MIXING = AndersonMixing(weight=0.7, depth=24)
"""So deep a history acts like Newton's method, and reaches unstable solutions too."""
_SKETCH = 509
"""The mixer sees a vector folded to this length: far above its depth, and a prime."""
_RUNAWAY = 1e3
"""A residual of this many U leads nowhere."""
_KRYLOV_STEPS = 20
"""The few eigenvalues on the right stand apart from the rest, and have two digits by then."""
_DIFFERENCE = 1e-6
"""In units of U: rounding and curvature both leave six digits of a derivative."""


def on_core(request: Request, core: int) -> Request:
    settings = replace(request.settings, engine="asymptotic", max_bond=None, window=None)
    return replace(request, settings=settings.with_core(core))


class CycleMap:
    def __init__(self, request: Request, irreducible: Irreducible, workers: Workers) -> None:
        self.model = request.model
        self._request = request
        self._problem = problem_type(self.model)(request, irreducible, 0, workers)
        assert isinstance(self._problem.engine, AsymptoticEngine)
        self._engine = self._problem.engine
        self._empty = self._problem.first_state()
        monitor = self._problem.monitor
        self._exact = Thresholds(_DIFFERENCE, 0, monitor.sizes(monitor.read(self._empty)))
        self._ends = np.cumsum([self._engine.flattened(x).size for x in self._empty.values()])
        self.zero = self._vector(self._empty)

    def __call__(self, vector: Reals) -> Reals:
        draft, combine = self._problem.step(self._state(vector), self._exact)
        # With real vertices, a draft leaves the pairing channels to be filled in.
        is_whole = self._engine.is_complex
        return self._vector(draft if is_whole else combine([(1, draft)], _DIFFERENCE))

    def fixed_point(self, guess: Reals, residual: float, most_cycles: int) -> Reals | None:
        """`residual` is in units of U."""
        mixer: Mixer[Reals] = Mixer(_MIXING)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], guess.size)
        folds, unit = np.arange(guess.size) % _SKETCH, abs(self.model.U)
        for _ in range(most_cycles):
            image = self(guess)
            if (change := np.abs(image - guess).max()) <= residual * unit:
                return guess
            if not change < _RUNAWAY * unit:
                return None
            old, new = (Observed(x, np.bincount(folds, signs * x)) for x in (guess, image))
            guess = np.asarray(sum(weight * x for weight, x in mixer.propose(old, new)))
        return None

    def eigenvalues(self, vector: Reals) -> Values:
        """The outer ones of the Jacobian, by Arnoldi's method.

        ARPACK would restart until each has converged, at several times the cycles.
        """
        image, step = self(vector), _DIFFERENCE * abs(self.model.U)
        first = np.random.default_rng(0).normal(size=vector.size) * vector
        basis = (first / np.linalg.norm(first))[np.newaxis]
        images = np.zeros((0, vector.size))
        for _ in range(_KRYLOV_STEPS):
            images = np.vstack([images, (self(vector + step * basis[-1]) - image) / step])
            fresh = images[-1] - (basis @ images[-1]) @ basis
            fresh -= (basis @ fresh) @ basis
            basis = np.vstack([basis, fresh / np.linalg.norm(fresh)])
        return np.linalg.eigvals(basis[:-1] @ images.T)

    def record(self, vector: Reals, tuning: Tuning) -> Record:
        """For a run to start from."""
        correlators = self._problem.correlators(self._state(vector))
        return Record(self._request, *correlators, (), tuning, converged=True)

    def _vector(self, state: Draft) -> Reals:
        numbers = [self._engine.flattened(state[name]) for name in self._empty]
        return np.concatenate(numbers).view(np.float64)

    def _state(self, vector: Reals) -> State:
        numbers = vector.view(complex if self._engine.is_complex else float)
        pieces = zip(self._empty.items(), np.split(numbers, self._ends[:-1]), strict=True)
        return {name: self._engine.unflattened(x, empty.axes) for (name, empty), x in pieces}
