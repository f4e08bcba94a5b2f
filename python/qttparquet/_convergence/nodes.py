"""How many nodes the cones get, and what their error is."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qttparquet._convergence.failure import Cause, Failure
from qttparquet._convergence.settings import Settings
from qttparquet._domain.cones import scale_of
from qttparquet._parquet.propagator import Propagator
from qttparquet._support.memory import memory_limit
from qttparquet._support.types import Reals

FEWEST_NODES, NODES_PER_STEP, _MOST_NODES = 8, 4, 64
"""A step lowers the error three- to twentyfold, so the move that it makes exceeds what is left."""
_ROUGH_INPUT = 0.3
"""Of the error. A smaller part from the bath and from Λ is not what keeps a run from `tol`."""
_NODES_OF_NO_SCALE, _COARSE_TOL = 8, 2e-3
"""With one more for each factor e of the scale, the error is a few per cent at strong coupling."""


def with_cones(settings: Settings, hartree: Propagator) -> Settings:
    """The fewest nodes, on the scales of a model."""
    scale = scale_of(hartree.beta, hartree.U, hartree.largest_green)
    return replace(settings, nodes=FEWEST_NODES, scale=scale)


def refinements(settings: Settings) -> int:
    """How often the cones of these settings have been refined."""
    assert settings.nodes is not None
    return (settings.nodes - FEWEST_NODES) // NODES_PER_STEP


def coarse_cones(settings: Settings, hartree: Propagator) -> Settings:
    """Enough to tell two solutions apart, and to follow one."""
    rough = with_cones(settings.rough("cones", _COARSE_TOL), hartree)
    assert rough.scale is not None
    return replace(
        rough, nodes=max(FEWEST_NODES, round(_NODES_OF_NO_SCALE + math.log(rough.scale)))
    )


class Measurement(NamedTuple):
    """What the solution at one size showed, in the units of `tol`."""

    move: float | None
    """From the solution at the size before, if there is one."""
    input_error: float
    """From what that size cannot hold of the bath and of Λ."""
    observables: Reals


class NodeCounts:
    """The sizes of the cones, from coarse to fine."""

    def __init__(self, settings: Settings, own_error: float) -> None:
        """`own_error` is what no more nodes remove."""
        self.settings, self._own_error = settings, own_error
        self.measured: dict[int, Measurement] = {}
        """By size, in rising order."""

    @property
    def is_measured(self) -> bool:
        return bool(self._errors())

    def at(self, size: int) -> Settings:
        return replace(self.settings, nodes=size)

    def error(self, size: int) -> float:
        """That of the last size that was measured; before any, the vertex itself."""
        return self._errors()[-1] + self._own_error if self.is_measured else 1

    def after(self, size: int, memory: Callable[[int], float]) -> int | Failure:
        """The next size, or why none will do. `memory` gives the bytes that a size takes."""
        tol, following = self.settings.tol, size + NODES_PER_STEP
        reached = (
            f"{size} nodes on cones leave an error of {self.error(size):.1e} for tol = {tol:g}"
        )
        if memory(following) > memory_limit() / 2:  # the last size is still held
            return Failure(Cause.UNRESOLVED, f"{reached}, and more do not fit in memory")
        # A rough input shows soon. The moves are uneven, and tell a rate only over more steps.
        of_input = [x.input_error for x in self.measured.values()]
        is_rough = of_input[-1] > _ROUGH_INPUT * self.error(size)
        cause = Cause.UNRESOLVED if is_rough else Cause.OUT_OF_NODES
        if self._is_hopeless(of_input, 2, size):
            return Failure(Cause.UNRESOLVED, f"{reached}, and more gain too little")
        if self._is_hopeless(self._errors(), 4, size):
            return Failure(cause, f"{reached}, and more gain too little")
        return following if following <= _MOST_NODES else Failure(cause, reached)

    def _is_hopeless(self, errors: list[float], steps: int, size: int) -> bool:
        """Whether the most nodes would miss `tol`. An error falls as exp(-c √nodes)."""
        if len(errors) <= steps or errors[-1] <= self.settings.tol:
            return False
        fall = errors[-1] / max(errors[-1 - steps], errors[-1])
        first, last, most = map(math.sqrt, (size - steps * NODES_PER_STEP, size, _MOST_NODES))
        return bool(errors[-1] * fall ** ((most - last) / (last - first)) > self.settings.tol)

    def _errors(self) -> list[float]:
        return [x.move + x.input_error for x in self.measured.values() if x.move is not None]
