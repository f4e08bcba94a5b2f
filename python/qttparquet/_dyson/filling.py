"""The density that goes with a level, or the level that goes with a density."""

from collections.abc import Callable

import numpy as np

from qttparquet._models.model import Model, given_level, interaction_of


def filling(
    model: Model, density: Callable[[float], float], step: float, in_hartree: float | None
) -> tuple[float, float]:
    """The density, and the level plus the Hartree term.

    `density` is a function of that sum, on the scale `step`. The Hartree term has the density
    `in_hartree`, or else the one that is found.
    """
    if (target := model.density) is not None:
        return target, rising_root(lambda energy: target - density(energy), 0, step)
    level, hartree = given_level(model), interaction_of(model).hartree
    assert level is not None
    if in_hartree is not None:
        return density(level + hartree(in_hartree)), level + hartree(in_hartree)
    # Attractive U may give three roots. A search from half filling finds the stable one.
    found = rising_root(lambda guess: guess - density(level + hartree(guess)), 1, 1)
    return found, level + hartree(found)


def bare_level(model: Model, density: float, hartree_level: float) -> float:
    given = given_level(model)
    return hartree_level - interaction_of(model).hartree(density) if given is None else given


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
