"""The spectra of an impurity with a semicircular bath, to second order in U."""

import numpy as np
from scipy.signal import fftconvolve


def semicircle(bath, z):
    return 2 * bath.V**2 / (z + np.sqrt(z - bath.D) * np.sqrt(z + bath.D))


def golden_rule(solution, omega):
    """Im Σ and Im χ, on an even grid about zero that holds three times the band."""
    model, z, step = solution.model, omega + 1e-12j, omega[1] - omega[0]
    level = solution.level + model.U * solution.density / 2
    bare = -(1 / (z - level - semicircle(model.bath, z))).imag / np.pi
    filled = bare * (1 - np.tanh(model.beta * omega / 2)) / 2
    empty = bare - filled

    def folded(first, second):
        return step * fftconvolve(first, second, "same")

    pairs = folded(empty, filled[::-1])
    rates = folded(pairs, empty) + folded(pairs[::-1], filled)
    return -np.pi * model.U**2 * rates, np.pi * (pairs - pairs[::-1])
