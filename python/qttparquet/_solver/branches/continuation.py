"""Follows one solution along a path of models, in steps too short to jump to another."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qttparquet._solver.cycle_map import CycleMap
from qttparquet._support.types import Reals

RESIDUAL = 1e-4
"""In units of U: a thousandth of the distance between two solutions that can be told apart."""
COLD_CYCLES = 150
"""From nothing, the hardest models that converged at all took about a hundred."""
_WARM_CYCLES = 50
"""A step that needs more is better halved."""
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 1 / 8, 1 / 5, 1 / 128
"""Of the path. Where a shorter one fails too, the solution turns back or is out of reach."""
_JUMP = 0.04
"""Of the largest value: by more, a step on one branch does not miss its forecast."""
_MOST_STEPS = 40
"""An easy path takes six, and one that passes near another solution about twenty."""


class Reached(NamedTuple):
    share: float
    """Of the path."""
    cycle: CycleMap
    solution: Reals


def follow(path: Callable[[float], CycleMap], start: Reals | None = None) -> Reached | None:
    """From 0 as far towards 1 as it goes; None if there is no solution to begin with."""
    cycle = path(0)
    solution = cycle.fixed_point(cycle.zero if start is None else start, RESIDUAL, COLD_CYCLES)
    if solution is None:
        return None
    last, step, slope = Reached(0, cycle, solution), _FIRST_STEP, None
    for _ in range(_MOST_STEPS):
        share = min(1, last.share + step)
        cycle, length = path(share), share - last.share
        forecast = last.solution if slope is None else last.solution + length * slope
        solution = cycle.fixed_point(forecast, RESIDUAL, _WARM_CYCLES)
        may_be_shorter = length / 2 >= _SHORTEST_STEP
        if solution is None or (
            slope is not None and may_be_shorter and _jumped(solution, forecast)
        ):
            if not may_be_shorter:
                break
            step = length / 2
            continue
        slope, last = (solution - last.solution) / length, Reached(share, cycle, solution)
        if share == 1:
            break
        step = min(np.sqrt(2) * step, _LONGEST_STEP)
    return last


def _jumped(solution: Reals, forecast: Reals) -> bool:
    return bool(np.abs(solution - forecast).max() > _JUMP * np.abs(solution).max())
