"""The optical conductivity from the bubble, which lacks all corrections of the vertex.

σ(Ω) = 2π ⟨v_k² ∫ dω A(k, ω) A(k, ω + Ω) [f(ω) - f(ω + Ω)]/Ω⟩

The integral is a correlation of the weights in equal bins of ω. A quasiparticle that is narrower
than a few bins gives a Drude peak that they blur, so its Lorentzian takes the place of that blur.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy  # it loads its FFTs at their first use

from qttparquet._models.model import Model, interaction_of
from qttparquet._problems.lattice.electrons.real_axis import LatticeAxis
from qttparquet._problems.lattice.results.current import bonds_of_current, velocities
from qttparquet._results.real_axis.cells import Cells, linear_mean
from qttparquet._support.types import Reals, Values

_BINS = 8192
_NARROW, _NEAR = 8, 64
"""In bins: the half width up to which a peak is blurred by 0.1%, and the Ω up to which it is."""
_WINDOW = 512
"""Bins on each side of such a peak, beyond which its tails add nothing to the blur."""
_SHARPEST, _GROWTH = 1e-11, 1.03
"""In bins, the least Ω that is resolved; and the ratio of each further one to the last."""


def of_lattice(axis: LatticeAxis, direction: Reals, cells: Cells) -> Reals:
    model, whole = axis.response.propagator.model, axis.response.whole
    squares = velocities(bonds_of_current(model.lattice, direction), whole.shape).ravel() ** 2
    weights = np.bincount(whole.momenta.labels.ravel(), squares) / len(squares)

    def inverses(z: Values) -> Iterator[Values]:
        return (axis.inverse_green(z, k) for k in axis.each_momentum())

    return bubble_conductivity(
        model, axis.energies + axis.propagator.hartree, weights, inverses, cells
    )


def bubble_conductivity(
    model: Model,
    centres: Reals,
    weights: Reals,
    inverses: Callable[[Values], Iterator[Values]],
    cells: Cells,
) -> Reals:
    """With a row for each member. On a grid it is the mean over each cell.

    Each state has its Hartree energy in `centres`, its share of ⟨v²⟩ in `weights`, and gives its
    1/G in turn.
    """
    reach = 2 * np.abs(centres).max() + 2 * interaction_of(model).strength + 10 / model.beta
    edges, step = Cells(np.linspace(-reach, reach, _BINS + 1)), 2 * reach / _BINS

    near = np.geomspace(_SHARPEST, _NEAR, math.ceil(math.log(_NEAR / _SHARPEST, _GROWTH)))
    shifts = np.union1d(near, np.arange(_BINS))
    products, sharpening = np.zeros((1, _BINS + 1), complex), np.zeros((1, len(shifts)))
    for weight, of_state in zip(weights, inverses(edges.z), strict=True):
        inverse = edges.causal(of_state) / step
        masses, places = _binned(inverse)
        filled = scipy.special.expit(-model.beta * (step * places - reach))
        holes, electrons = (scipy.fft.rfft(masses * x, 2 * _BINS) for x in (1 - filled, filled))
        products = products + weight * electrons.conj() * holes
        sharpening = sharpening + weight * _unblurring(inverse, filled, shifts)
    binned = scipy.fft.irfft(products, 2 * _BINS)[:, :_BINS]
    rates = np.array([np.interp(shifts, np.arange(_BINS), x) for x in binned]) + sharpening
    # f(ω) - f(ω + Ω) = f(ω) [1 - f(ω + Ω)] [1 - exp(-βΩ)], whose last factor has no 0/0.
    factor = 2 * np.pi * model.beta * scipy.special.exprel(-model.beta * step * shifts) / step
    return np.array([_on(cells, step * shifts, factor * x) for x in rates.clip(min=0)])


def _binned(inverse: Values) -> tuple[Reals, Reals]:
    """The weight in each bin and its centre of mass, from 1/G at the edges; all in bins."""
    low, high = inverse[:, :-1], inverse[:, 1:]
    mean, slope = linear_mean(low, high), np.where(high == low, 1, high - low)
    masses = -mean.imag.clip(max=0) / np.pi
    moments = -((1 - low * mean) / slope).imag / np.pi
    return masses, np.arange(_BINS) + (moments / np.where(masses, masses, 1)).clip(0, 1)


def _unblurring(inverse: Values, filled: Reals, shifts: Reals) -> Reals:
    """For each narrow pole of G, the correlation of its Lorentzian less that of its bins."""
    found, near = np.zeros((len(inverse), len(shifts))), shifts[shifts <= _NEAR]
    for member, at in np.argwhere((inverse.real[:, :-1] < 0) & (inverse.real[:, 1:] >= 0)):
        slope = inverse[member, at + 1] - inverse[member, at]
        pole, residue = -inverse[member, at] / slope, (1 / slope).real
        if not 0 < (width := -pole.imag) < _NARROW:
            continue
        masses = np.diff(np.arctan((np.arange(-_WINDOW, _WINDOW + 1) - pole.real) / width)) / np.pi
        blurred = np.correlate(masses, masses[:-_NEAR])
        width = 2 * max(width, _SHARPEST / (_GROWTH - 1))
        change = width / np.pi / (near**2 + width**2) - np.interp(near, range(_NEAR + 1), blurred)
        f = filled[member, at]
        found[member, : len(near)] += residue**2 * f * (1 - f) * change
    return found


def _on(cells: Cells, omega: Reals, values: Reals) -> Reals:
    """An even function, which is linear between these ω ≥ 0."""
    if not cells.is_grid:
        return np.asarray(np.interp(np.abs(cells.omega), omega, values, right=0))
    below = scipy.integrate.cumulative_trapezoid(values, omega, initial=0)

    def integral(end: Reals) -> Reals:
        x = np.abs(end).clip(max=omega[-1])
        at = np.searchsorted(omega, x, "right") - 1
        rest = (x - omega[at]) * (values[at] + np.interp(x, omega, values)) / 2
        return np.asarray(np.sign(end) * (below[at] + rest))

    means = (integral(cells.high) - integral(cells.low)) / (cells.high - cells.low)
    return means.clip(min=0)
