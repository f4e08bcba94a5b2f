"""The quantics train of a vertex, however a solution holds it."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from qttparquet._domain.axes import OF_VERTEX
from qttparquet._domain.box import Box
from qttparquet._domain.probes import cube, probes_of_trains
from qttparquet._engines.tensor import Truncation
from qttparquet._engines.trains.cross import CrossEngine
from qttparquet._support.types import Points, Values
from qttparquet._support.workers import default_threads, start_workers
from qttparquet.qtt import QTT, ToleranceWarning
from qttparquet.qtt._train import wrap

_CHECKS, _BEYOND_CHECKS = 20_000, 1.5
"""Points that no sweep has seen; and the largest error anywhere over that at them."""
_TOL_PER_THRESHOLD = 12
"""The errors of all bonds add up to about eight thresholds."""
_ATTEMPTS = 3
"""Each with half the threshold. The second is rare."""


def train_of(vertex: Callable[[Points], Values], R: int, tol: float) -> QTT:
    """`tol` is in units of its largest value."""
    box = Box(R)
    drawn = probes_of_trains(np.random.default_rng(1), _CHECKS, R - 1)
    points = box.wrap(np.hstack([cube(4), drawn]))
    values = vertex(points)
    size = float(np.abs(values).max()) or 1.0
    engine = CrossEngine(box, is_complex=np.iscomplexobj(values), max_bond=None)
    sampled = engine.sample(lambda *indices: vertex(np.array(indices)), box.axes(OF_VERTEX))
    with start_workers(default_threads()) as workers:
        for attempt in range(_ATTEMPTS):
            threshold = tol * size / _TOL_PER_THRESHOLD / 2**attempt
            truncation = Truncation(f"attempt {attempt}", threshold, denoise=True, is_input=True)
            (tensor,) = workers.run({"train": partial(engine.store, sampled, truncation)}).values()
            error = _BEYOND_CHECKS * float(np.abs(tensor(points) - values).max()) / size
            if error <= tol:
                break
    if error > tol:
        message = f"tol = {tol:g} was not met: the relative error is about {error:.1e}"
        warnings.warn(message, ToleranceWarning, stacklevel=3)
    return wrap(tensor.train, tensor.grid, error)
