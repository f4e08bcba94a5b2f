"""The density that goes with a level, or the level that goes with a density."""

from collections.abc import Callable

import numpy as np

from qttparquet._models.model import Model, given_level, hartree_U


def filling(model: Model, density: Callable[[float], float], step: float) -> tuple[float, float]:
    """The density and level + U·density/2, of which `density` is a function on the scale `step`."""
    if (target := model.density) is not None:
        return target, rising_root(lambda energy: target - density(energy), 0, step)
    level, U = given_level(model), hartree_U(model)
    assert level is not None
    # Attractive U may give three roots. A search from half filling finds the stable one.
    found = rising_root(lambda guess: guess - density(level + U * guess / 2), 1, 1)
    return found, level + U * found / 2


def bare_level(model: Model, density: float, hartree_level: float) -> float:
    given = given_level(model)
    return hartree_level - hartree_U(model) * density / 2 if given is None else given


def rising_root(
    function: Callable[[float], float], start: float, step: float, resolution: float = 0
) -> float:
    """Of a function that rises through zero, on the side of `start` that its sign points to."""
    from scipy.optimize import brentq  # a quarter of the import time, and idle at half filling

    sign = np.sign(function(start))
    for doubling in range(200):
        end = start - sign * step * 2.0**doubling
        if function(end) * sign <= 0:
            xtol = resolution or 1e-15 * step
            return float(brentq(function, start, end, xtol=xtol, maxiter=500)) if sign else start
    raise ValueError("no level gives that density")
