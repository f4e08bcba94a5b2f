"""A causal function on the real axis, from its values at Matsubara frequencies.

    f(z) = ∫ ρ(x) dx/(z - x)  for Σ,        χ(z) = ∫ ρ(x) x dx/(x - z),        with ρ ≥ 0

A rational fit by the AAA algorithm (Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40,
A1494) guesses ρ well, but may make it negative. So it serves as the prior of a positive fit. That
is the first of several *members*. The others have coarser fits with random bumps for their priors,
or none, and data that are moved within their error. Their spread is what the data leave open.
"""

import warnings

import numpy as np
import scipy  # it loads its interpolation at the first use

from qttparquet._results.real_axis.entropy import most_entropy
from qttparquet._results.real_axis.grid import real_grid
from qttparquet._support.types import Reals, Values

_COARSENESS = (1, 1, 1, 4, 4, 16, 16, 0, 0)
"""For each member, the tolerance of its rational fit over the error; zero for none."""
MEMBERS = len(_COARSENESS)
_LEAST_ERROR = 1e-6
"""Relative. The nodes on the real axis hold a sharp peak no better."""
_LEFT_OF_SUMS = 1e-7
"""Of the static χ. One that vanishes at ω ≠ 0, as that of a conserved charge, has this noise."""
_REACH = 40
"""Of the nodes, over the width of ρ."""
_BUMP_WIDTH, _BUMP_HEIGHT = 0.35, 0.1
"""Of a prior: relative to the distance from ω = 0, and in its logarithm."""
_FLOOR = 2e-2
"""The share of a featureless prior, so that the fit may put weight anywhere."""
_SLACK = 10
"""Of the errors in the positive fit. Its hundred data share theirs, and so count as few."""
_MOST_PIVOTS = 100_000
_MOST_POLES = 16
"""No data of that error tell more."""


class Continuation:
    def __init__(self, frequencies: Reals, typical: Reals, errors: Reals) -> None:
        """For a function of these moduli. It is a χ if the first frequency is zero."""
        self._frequencies, self._is_chi = frequencies, frequencies[0] == 0
        lowest, moments = (
            frequencies[frequencies > 0][0],
            typical * frequencies ** (1 + self._is_chi),
        )
        width = max(frequencies[(moments >= moments.max() / np.sqrt(2)).argmax()], lowest)
        reach = _REACH * 2 ** np.ceil(np.log2(width))  # rounded, so that momenta share their nodes
        self.grid = grid = real_grid(lowest / (1 + self._is_chi) / 2, reach)
        self._unit = typical[0] if self._is_chi else moments.max()
        least = _LEAST_ERROR * typical + self._is_chi * _LEFT_OF_SUMS * typical[0]
        self._errors = np.maximum(errors, least)
        self._featureless = grid.widths / (1 + (grid.nodes / width) ** 2) ** 2
        self._featureless /= self._featureless.sum()
        self._at_data, random = (
            grid.kernel(1j * frequencies, self._is_chi),
            np.random.default_rng(0),
        )
        bumps = _BUMP_HEIGHT * _smooth_noise(grid.stretched / _BUMP_WIDTH, random).real
        self._bumps = np.exp((bumps + bumps[:, ::-1]) / np.sqrt(2) if self._is_chi else bumps)
        # The error of a solver is smooth, and so does not average out.
        moves = _smooth_noise(np.arcsinh(frequencies / lowest), random) / 2
        self._moves = self._errors * (moves.real if self._is_chi else moves)

    def fit(self, values: Values) -> tuple[Reals, float]:
        """The weights of each member; and the factor by which the errors had to grow for that."""
        weights, misfit = self._fit(values, 1)
        return (self._fit(values, misfit)[0], misfit) if misfit > _SLACK / 3 else (weights, 1)

    def sharpest(self, values: Values, factor: float) -> Reals:
        """Further members, for a function that need not be smooth: a few δ that fit the data."""
        errors = factor * self._errors
        kernel = _stacked(self._at_data.T / errors).T
        data = _stacked((values + factor * self._moves) / errors)
        return np.array([scipy.optimize.nnls(kernel, x, maxiter=_MOST_PIVOTS)[0] for x in data])

    def _fit(self, values: Values, factor: float) -> tuple[Reals, float]:
        """For that many times the errors; and by how many of those the first member misses."""
        guesses = {x: self._guess(values, factor * x) for x in {*_COARSENESS} - {0}}
        priors = np.array([guesses.get(x, self._featureless) for x in _COARSENESS]) * self._bumps
        errors = _SLACK * factor * self._errors
        kernel = _stacked(self._at_data.T * self._unit / errors).T
        data = _stacked((values + factor * self._moves) / errors)
        weights = most_entropy(kernel, data, priors + _FLOOR * self._featureless)
        return self._unit * weights, _SLACK * float(np.abs(kernel @ weights[0] - data[0]).max())

    def _guess(self, values: Values, coarseness: float) -> Reals:
        """A pole on the axis would fall between the nodes, so it is read from a little above."""
        z, (x, h) = 1j * self._frequencies, (self.grid.nodes, self.grid.widths)
        tolerance = coarseness * self._errors.max() / np.abs(values).max()
        if self._is_chi:  # ρ is that of (χ(0) - χ(z))/z
            z, values = z[1:], (values[0] - values[1:]) / z[1:]
        with warnings.catch_warnings(action="ignore"):  # of spurious poles, which the fit removes
            rational = scipy.interpolate.AAA(
                z, values, rtol=tolerance, max_terms=_MOST_POLES, clean_up=False
            )
            density = np.nan_to_num(rational(x + 2j * h) - 2 * rational(x + 1j * h)).imag / np.pi
        weights = (density * h / self._unit).clip(min=0, max=1)
        return np.asarray((weights + weights[::-1]) / 2 if self._is_chi else weights)


def _smooth_noise(x: Reals, random: np.random.Generator) -> Values:
    """For each member, of size 1 and correlated over 1. The first has none, and then come pairs."""
    centres = np.arange(x[0] - 1, x[-1] + 2)
    heights = random.normal(size=(MEMBERS // 2, len(centres), 2)) @ [1, 1j]
    signed = np.kron(heights, [[1], [-1]])
    return np.asarray(
        np.vstack([0 * heights[0], signed]) @ np.exp(-((x - centres[:, np.newaxis]) ** 2))
    )


def _stacked(values: Values) -> Reals:
    return np.hstack([values.real, values.imag])
